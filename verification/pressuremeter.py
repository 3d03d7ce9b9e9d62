"""The pressuremeter analyses of Gallipoli (2000), chapter 7."""

import functools
from collections.abc import Iterator
from typing import Any

from verification.registry import Row, case
from verification.running import demo

INDEPENDENT = "Independent implementation"
STATE_SURFACE = {"model": "lloret-alonso", "b": 0.00534, "c": 0.554, "d": -0.00107}
LOAD = "stages.0.conditions.0.value"


def _wall(
    label: str,
    result: Any,
    expected: tuple[float, float],
    tolerances: tuple[float, float] = (0.4, 4),
    published: tuple[str, str] = ("", ""),
) -> Iterator[Row]:
    computed = 100 * result.history["cavity_strain"][-1], result.history["wall_suction"][-1]
    for i, name in enumerate(("cavity strain (%)", "wall suction (kPa)")):
        yield Row(
            f"{label}: {name}",
            computed[i],
            expected[i],
            INDEPENDENT,
            absolute=tolerances[i],
            published=published[i],
        )


def _balances(label: str, result: Any) -> Iterator[Row]:
    for fluid in ("water", "air"):
        error = result.summary[f"{fluid}_balance_error"]
        yield Row(f"{label}: {fluid} balance error", error, 0, "Conservation", absolute=1e-8)


@functools.cache
def _standard() -> Any:
    return demo("pressuremeter")


@case()
def standard() -> Iterator[Row]:
    result = _standard()
    yield from _wall("Standard", result, (11.1, 225.5), published=("11 to 12", "about 220"))
    air_pressure = result.history["wall_air_pressure"][-1]
    yield Row("Standard: wall air pressure (kPa)", air_pressure, 2.1, INDEPENDENT, absolute=0.2)
    yield from _balances("Standard, with mesh updating", result)
    iterations = result.summary["newton_iterations"] / result.summary["steps"]
    yield Row("Standard: Newton iterations a step", iterations, 0, "At most 4", absolute=4)


@case()
def fixed_mesh() -> Iterator[Row]:
    result = demo("pressuremeter", {"physics.update_mesh": False})
    yield from _wall("No mesh updating", result, (9.7, 224.8), published=("about the same", ""))
    yield from _balances("No mesh updating", result)


@case(slow=True)
def state_surface() -> Iterator[Row]:
    result = demo("pressuremeter", {"soils.soil.retention": STATE_SURFACE})
    yield from _wall("State surface, set 1", result, (14.7, 138), (0.7, 6), ("27% larger", "falls"))


@case(slow=True)
def loading_rates() -> Iterator[Row]:
    fast, slow = (demo("pressuremeter", {"stages.0.duration": time}) for time in (90, 9e6))
    yield from _wall("In 90 s", fast, (10.6, 227.0), published=("nearly undrained", ""))
    air_pressure = fast.history["wall_air_pressure"][-1]
    yield Row("In 90 s: wall air pressure (kPa)", air_pressure, 8.5, INDEPENDENT, relative=0.1)
    yield from _wall("In 9e6 s", slow, (12.0, 201.2), published=("nearly drained", ""))


@case(slow=True)
def overconsolidated() -> Iterator[Row]:
    changes = {
        "initial.net_stress": [80, 100, 80],
        "initial.preconsolidation": 38.8,
        "conditions.4.value": 80,
        LOAD: {"start": 80, "end": 280},
    }
    yield from _wall(
        "OCR 2", demo("pressuremeter", changes), (11.6, 222), published=("about 14", "")
    )


@case()
def large_expansion() -> Iterator[Row]:
    result = demo("pressuremeter", {f"{LOAD}.end": 280})
    yield from _wall("+220 kPa", result, (40.7, 245), (3, 8), ("not reached", ""))


@case(slow=True)
def probe_body() -> Iterator[Row]:
    """The thesis finds that neither the body's condition nor its length matters at mid-height."""
    reference = 100 * _standard().history["cavity_strain"][-1]
    variants = {
        "Stress-controlled body": demo(
            "pressuremeter", {"conditions.3": {"type": "pressure", "on": "body", "value": 60}}
        ),
        "Probe of finite length": demo("pressuremeter_finite_probe"),
    }
    for label, result in variants.items():
        strain = 100 * result.history["cavity_strain"][-1]
        yield Row(
            f"{label}: cavity strain (%)",
            strain,
            reference,
            "The standard analysis",
            absolute=0.4,
            published="the same",
        )
