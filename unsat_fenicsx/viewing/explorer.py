"""The fields at the output times, as data of a bounded size for the page's script."""

import base64
import contextlib
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.viewing.cells import Floats
from unsat_fenicsx.viewing.curves import spread
from unsat_fenicsx.viewing.frame import Frame
from unsat_fenicsx.viewing.levels import colour_levels, is_uniform, palette
from unsat_fenicsx.viewing.markup import labelled
from unsat_fenicsx.viewing.patches import ARROWS, Patch, Visible
from unsat_fenicsx.viewing.timeline import Timeline

BUDGET = 1_450_000
"""The two-byte numbers that a page may hold."""
MOST_TIMES = 400
_PER_NODE, _PER_FIELD, _PER_ARROW = 18, 40, 4
"""The numbers taken by a node's position, triangles and sides; a field's scale; and an arrow."""
_FEW_NODES = 2000
"""The lesser quantities go before the mesh is thinned below this."""
_LEFT_OUT = ("specific_volume",)
_NO_VALUE = 65535

type Source = Callable[[], Frame]


def explorer(
    sources: Sequence[Source],
    summary: Mapping[str, Any],
    main: Sequence[str],
    units: Mapping[str, str],
) -> dict[str, Any] | None:
    """The `main` quantities head the list. Only one whole frame is in memory at a time."""
    window = summary["case"]["output"]["window"]
    shown = [sources[index] for index in spread(len(sources), MOST_TIMES)]
    counts: dict[int, tuple[int, int]] = {}
    frames: list[tuple[Source, int]] = []
    offered: list[str] = []
    for source in shown:
        with contextlib.suppress(InputError):  # a resumed run's earlier files may be gone
            frame = source()
            key = zlib.crc32(frame.cells.tobytes(), zlib.crc32(frame.points.tobytes()))
            if key not in counts:
                counts[key] = Visible(frame, window).node_counts()
            frames.append((source, key))
            offered += [x for x in frame if x not in (*offered, *_LEFT_OUT)]
    if not any(corners for _, corners in counts.values()):
        return None
    needed = [x for x in offered if x == "water_pressure" or x.startswith("displacement_")]
    main = [name for name in dict.fromkeys(main) if name in offered]
    choices = (main, offered), (main, needed), (main[:3], needed)
    lists = [[*dict.fromkeys([*first, *sorted(others)])] for first, others in choices]
    names, fine, most = _detail([*counts.values()], len(frames), lists)
    patches = {
        key: Patch(Visible(source(), window), fine=fine, most=most)
        for key, source in {key: source for source, key in frames}.items()
    }
    timeline, samples = Timeline(summary), _Samples()
    packed = [
        _frame(source(), patches[key], names, timeline, samples) | {"mesh": [*patches].index(key)}
        for source, key in frames
    ]
    cuts = {
        "The mesh is thinned to keep this file small.": any(x.is_thinned for x in patches.values()),
        "Only the main quantities fit in this file.": names is not lists[0],
        f"It shows {len(frames)} of the {len(sources)} output times.": len(frames) < len(sources),
    }
    return {
        "meshes": [*map(_mesh, patches.values())],
        "frames": packed,
        "quantities": [*samples.quantities(names, main, units)],
        "window": window,
        "phreatic": "phreatic line" if summary["case"]["physics"]["gravity"] else "zero pressure",
        "cuts": " ".join(text for text, applies in cuts.items() if applies),
    }


def _detail(
    meshes: Sequence[tuple[int, int]], frames: int, lists: Sequence[list[str]]
) -> tuple[list[str], bool, int]:
    """Which of ever shorter lists fits, whether mid-side nodes do, and the most nodes a frame."""
    every_node, corners = map(max, zip(*meshes, strict=True))

    def room(names: list[str]) -> int:
        fixed = frames * (_PER_FIELD * len(names) + _PER_ARROW * min(corners, ARROWS))
        return (BUDGET - fixed) // (len(names) * frames + _PER_NODE * len(meshes))

    if every_node <= room(lists[0]):
        return lists[0], True, every_node
    names = next((x for x in lists if room(x) >= min(corners, _FEW_NODES)), lists[-1])
    return names, False, room(names)


class _Samples:
    """The values at all times, by quantity and soil, for colour scales that hold throughout."""

    def __init__(self) -> None:
        self._values: dict[str, list[tuple[Floats, Any]]] = {}

    def add(self, name: str, values: Floats, soils: Any) -> None:
        self._values.setdefault(name, []).append((values, soils))

    def quantities(
        self, names: Sequence[str], main: Sequence[str], units: Mapping[str, str]
    ) -> Iterator[dict[str, Any]]:
        """Those that vary, or else the first."""
        present = [name for name in names if name in self._values]
        for name in present:
            values, soils = map(np.concatenate, zip(*self._values[name], strict=True))
            low, high = np.fmin.reduce(values), np.fmax.reduce(values)
            if name == present[0] or (low < high and not is_uniform(low, high)):
                yield {
                    "name": name,
                    "label": labelled(name, units.get(name, "-")),
                    "levels": colour_levels(
                        [values[soils == x] for x in np.unique(soils)]
                    ).tolist(),
                    "palette": palette(name)(np.linspace(0, 1, 9), bytes=True)[:, :3].tolist(),
                    "logarithmic": _is_logarithmic(name),
                    "main": name in main,
                }


def _is_logarithmic(name: str) -> bool:
    return name in ("water_permeability", "water_flux", "air_flux")


def _frame(
    frame: Frame, patch: Patch, names: Sequence[str], timeline: Timeline, samples: _Samples
) -> dict[str, Any]:
    fields = {}
    for name in (x for x in names if x in frame and len(patch.nodes)):
        values = frame[name][patch.nodes]
        values = np.linalg.norm(values, axis=1) if values.ndim > 1 else values
        if _is_logarithmic(name):
            values = np.log10(np.where(values > 1e-18, values, np.nan))
        samples.add(name, values, patch.soils)
        fields[name] = _quantised(values)
    return {"label": timeline.moment(frame.time), "fields": fields, "flow": _flow(frame, patch)}


def _flow(frame: Frame, patch: Patch) -> list[dict[str, Any]] | None:
    """The water's flux at the arrows, but not where it is the rounding of still water."""
    if "water_flux" not in frame.vectors or not len(nodes := patch.nodes[patch.arrows]):
        return None
    flux = frame["water_flux"][nodes]
    flows = np.linalg.norm(flux, axis=1) > 1e-7 * frame["water_permeability"][nodes]
    return [_bytes(x * flows, "<f4") for x in flux.T]


def _quantised(values: Floats) -> dict[str, Any]:
    """value = (code + offset) × step, so that zero stays exactly zero."""
    known = np.isfinite(values)
    low, high = (values[known].min(), values[known].max()) if known.any() else (0.0, 0.0)
    if known.all() and high - low <= 1e-7 * abs(high):
        return {"uniform": high}
    step = (high - low) / (_NO_VALUE - 3) or abs(high) or 1.0
    offset = np.round(low / step)
    codes = np.where(known, np.round(values / step) - offset, _NO_VALUE)
    return _bytes(codes, "<u2") | {"offset": offset, "step": step}


def _mesh(patch: Patch) -> dict[str, Any]:
    """Positions count from a corner, since single precision would blur a national grid's."""
    corner = patch.points.min(axis=0) if len(patch.nodes) else np.zeros(patch.points.shape[1])
    kind = "<u2" if len(patch.nodes) < 1 << 16 else "<u4"
    lists = ("triangles", "sides", "outline", "arrows")
    return {name: _bytes(getattr(patch, name), kind) for name in lists} | {
        "corner": corner.tolist(),
        "points": [_bytes(x, "<f4") for x in (patch.points - corner).T],
    }


def _bytes(array: Any, kind: str) -> dict[str, Any]:
    return {"type": kind[1:], "bytes": base64.b64encode(array.astype(kind).tobytes()).decode()}
