# docker build --platform linux/amd64 -t unsat-fenicsx .
# docker run --rm unsat-fenicsx unsat run demos/pressuremeter.toml
# See docs/installing.md for keeping the results, for MPI, and for stopping a run.

# The wheels of DOLFINx and Gmsh exist for x86-64 only, so an ARM host must emulate it.
FROM --platform=linux/amd64 debian:trixie-slim

# Forms and laws are compiled at run time, so the compiler stays. Gmsh links to the rest.
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
        ca-certificates gcc libc6-dev python3-dev python3-venv \
        libgl1 libglu1-mesa libgomp1 libxcursor1 libxft2 libxinerama1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home --uid 1000 unsat \
    && install --directory --owner unsat /opt/unsat-fenicsx /opt/cache

USER unsat
WORKDIR /opt/unsat-fenicsx
ENV PATH=/opt/unsat-fenicsx/.venv/bin:$PATH
ENV LANG=C.UTF-8 XDG_CACHE_HOME=/opt/cache MPLCONFIGDIR=/opt/cache/matplotlib

COPY --chown=unsat . .
RUN PIP_NO_CACHE_DIR=1 ./launch python -m pip check

# Warm the caches. Their keys hold the instruction set, so a processor that differs from the
# builder's compiles afresh; that, and `docker run --user`, is why anyone may write there.
RUN for demo in pressuremeter terzaghi infiltration; do \
        unsat run demos/$demo.toml --out /tmp/warm/$demo || exit 1; \
    done \
    && rm -r /tmp/warm \
    && chmod -R a+rwX /opt/cache

CMD ["unsat", "--help"]
