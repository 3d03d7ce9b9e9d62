"""`unsat run` and `unsat check`."""

import contextlib
import gc
import logging
import re
import signal
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from unsat_fenicsx.cli import progress
from unsat_fenicsx.cli.options import Overrides, Overwrite
from unsat_fenicsx.cli.picture import Picture, write_picture
from unsat_fenicsx.errors import AnalysisError, InputError, in_context
from unsat_fenicsx.files.messages import logging_to
from unsat_fenicsx.launcher import (
    DOLFINX,
    HOW_TO_INSTALL,
    check_launcher,
    end_on_sigterm,
    load_dolfinx,
    refuse_open_mpi,
)
from unsat_fenicsx.parallel import all_or_abort, on_root, together

CaseFile = Annotated[Path, typer.Argument(metavar="CASE", help="The case file.")]


def start_dolfinx() -> Any:
    """The world communicator, or advice on installing what is missing."""
    refuse_open_mpi()
    try:
        world = load_dolfinx()
    except AnalysisError:
        raise
    except (ImportError, RuntimeError) as error:
        cause = str(error).splitlines()[0]
        raise AnalysisError(
            f"analyses need DOLFINx {DOLFINX}, which does not load: {cause}. {HOW_TO_INSTALL}"
        ) from None
    check_launcher(world)
    signal.signal(signal.SIGPIPE, signal.SIG_IGN)  # PETSc's handler would abort on `| head`
    end_on_sigterm()  # and it would report a crash
    return world


@contextlib.contextmanager
def _loading_for_good() -> Iterator[None]:
    """Spare the garbage collector the modules' objects, which live until the end."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextlib.contextmanager
def _prepared(path: Path, overrides: list[str] | None) -> Iterator[Any]:
    with _loading_for_good():
        world = start_dolfinx()
        from unsat_fenicsx.case.case import Case
        from unsat_fenicsx.case.running import Run

    handler: logging.Handler = logging.NullHandler() if world.rank else logging.StreamHandler()
    handler.setFormatter(logging.Formatter("warning: %(message)s"))
    with logging_to(handler), all_or_abort(world):
        with together(world):
            case = Case.read(path, overrides or ())
        with in_context(str(path)):
            prepared = Run(case)
        progress.introduce(prepared)
        yield prepared


def default_folder(base: Path, *, latest: bool) -> Path:
    """Of `base`, `base-run2`, `base-run3`...: the latest, or the next, which is made at once."""
    pattern = re.compile(rf"{re.escape(base.name)}(?:-run([1-9]\d*))?")
    found = (pattern.fullmatch(path.name) for path in base.parent.glob("*"))
    last = max((int(match[1] or 1) for match in found if match), default=0)
    number = last if latest else last + 1
    while True:
        path = base.with_name(f"{base.name}-run{number}") if number > 1 else base
        try:
            path.mkdir(parents=True, exist_ok=latest)
        except OSError:
            if not latest and path.exists():  # a job that started with this one was first
                number += 1
                continue
        return path


@contextlib.contextmanager
def _destination(out: Path | None, case: Path, latest: bool, comm: Any) -> Iterator[Path]:
    if out:
        yield out
        return
    base = Path("results", case.stem)
    made_parent = not base.parent.exists()
    folder = on_root(comm, lambda: default_folder(base, latest=latest))
    try:
        yield folder
    finally:
        if comm.rank == 0:
            with contextlib.suppress(OSError):  # only empty folders go
                folder.rmdir()
                if made_parent:
                    base.parent.rmdir()


def run(
    case: CaseFile,
    out: Annotated[
        Path | None,
        typer.Option(help="Folder for the results; a new one under results/ if omitted."),
    ] = None,
    overrides: Overrides = None,
    overwrite: Overwrite = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Continue from the checkpoint, if there is one yet.")
    ] = False,
) -> None:
    """Solve a case and write its results."""
    signal.signal(signal.SIGUSR1, lambda *_: None)  # it must not kill a run that is still starting
    with (
        _prepared(case, overrides) as prepared,
        _destination(out, case, overwrite or resume, prepared.comm) as folder,
    ):
        shown = len(prepared.analysis.warnings)
        try:
            with progress.progress(prepared) as observe:
                prepared.solve(folder, overwrite=overwrite, resume=resume, observe=observe)
        except (InputError, AnalysisError) as error:
            if not str(error).startswith(str(folder)):
                error.args = (f"{case}: {error}",)
            raise
        finally:
            if prepared.result.summary:
                progress.warn(prepared, shown)
                progress.conclude(prepared)


def check(case: CaseFile, overrides: Overrides = None, picture: Picture = None) -> None:
    """Check a case against its mesh, without solving it."""
    with _prepared(case, overrides) as prepared:
        progress.digest(prepared)
        if picture:
            write_picture(prepared, picture)
        progress.say(prepared, f"{case} is ready to run")
