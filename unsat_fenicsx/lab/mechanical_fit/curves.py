"""Any mechanical law from whole test curves, by replaying each test in the element driver."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pydantic

from unsat_fenicsx import spec
from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.files.messages import option
from unsat_fenicsx.lab.element import ElementFailure, ElementTest, Specimen
from unsat_fenicsx.lab.element.plots import LABELS
from unsat_fenicsx.lab.element.stages import ElementStage
from unsat_fenicsx.lab.estimation import Array, Unknown
from unsat_fenicsx.lab.mechanical_fit.measurements import Measurements, Reading, Source
from unsat_fenicsx.lab.mechanical_fit.observations import (
    Observations,
    Series,
    Values,
    fit_jointly,
    fixed_values,
    rms,
    with_values,
)
from unsat_fenicsx.lab.mechanical_fit.result import MechanicalFit, conclude
from unsat_fenicsx.lab.parameters import declared_limits, numeric_fields
from unsat_fenicsx.laws import MechanicalLaw, Soil, Umat
from unsat_fenicsx.spec import Spec

ROW_LIMIT = 2000
_HISTORY = ("preconsolidation", "ocr", "preload", "yield_suction", "void_ratio")
_VOLUME = ("specific_volume", "void_ratio", "volumetric_strain")


def _is_restraint(stage: ElementStage, key: str) -> bool:
    """A strain held at zero while something else moves, which nobody tabulates."""
    moving = [name for name, x in stage.targets.items() if any(x) or not name.endswith("strain")]
    return bool(moving) and key not in moving


class _Replay:
    """A test whose targets are the measured ones, so that it gives a state for each row."""

    def __init__(self, test: ElementTest, data: Measurements, nominal_strains: bool) -> None:
        self.test, self.data = test, data
        numbers = [len(test.stages)]
        if data.has("stage"):
            listed = data.read()["stage"]
            ordered = np.isin(np.diff(listed, prepend=listed[0]), (0, 1)) & (listed % 1 == 0)
            rule = f"must count up through the test's stages, 1 to {len(test.stages)}"
            data.columns["stage"].require(ordered & (listed <= len(test.stages)), rule)
            numbers = sorted({int(number) for number in listed} - {0}) or numbers
        self.stages = [test.stages[number - 1] for number in numbers]
        self.driven = [
            data.need(key)
            for stage in self.stages
            for key in stage.targets
            if not _is_restraint(stage, key) or data.has(key)
        ]
        self.compared = self._find_responses()
        self.table = data.read(signed_suction=True)
        count = len(self.table[self.driven[0]])
        if count > ROW_LIMIT:
            raise InputError(f"{data.path}: has more than the limit of {ROW_LIMIT} rows; thin them")
        self.compared = [key for key in self.compared if np.ptp(self.table[key]) > 1e-7]
        if not self.compared:
            raise InputError(
                f"{data.path}: has no measured response among {data.table.listing}; name one "
                f"with, for example, {option('column', 'q=2')}"
            )
        for key in self.table if nominal_strains else ():
            if key.endswith("strain"):
                data.columns[key].require(self.table[key] < 1, "leaves no specimen; correct it")
                self.table[key] = -np.log1p(-self.table[key])
        self.stage_of_row = self.table.get("stage", np.full(count, numbers[0]))
        self.numbers = numbers
        self._last: tuple[Values, dict[str, Array]] | None = None

    @property
    def greatest_suction(self) -> float:
        """Of those at the start, among the targets and in the table."""
        initial = self.test.initial
        found = [initial.suction or 0.0, -(initial.water_pressure or 0.0)]
        tables: list[Mapping[str, Any]] = [self.table, *(x.targets for x in self.test.stages)]
        for columns in tables:
            found += [*columns.get("suction", []), *(-x for x in columns.get("water_pressure", []))]
        return float(max(found))

    def _find_responses(self) -> list[str]:
        """One column from each group of quantities that tell the same."""
        paths = {stage.path for stage in self.stages}
        groups: list[tuple[str, ...]] = [("q", "axial_stress"), _VOLUME, ("axial_strain",)]
        if paths <= {"isotropic", "oedometer"}:
            groups = [("axial_stress", "p"), (*_VOLUME, "axial_strain")]
        if "oedometer" in paths:
            groups.append(("radial_stress",))
        if any(stage.drainage != "drained" for stage in self.stages):
            groups.append(("suction", "water_pressure", "p_effective", "p"))
        always_driven = set.intersection(*[set(stage.targets) for stage in self.stages])
        responses = [group for group in groups if not always_driven & set(group)]
        return list(dict.fromkeys(key for x in responses if (key := self.data.has(*x))))

    def simulate(self, law: MechanicalLaw, values: Values, division: int) -> dict[str, Array]:
        """The response at each row. `division` multiplies the steps; zero adapts them instead."""
        stages, origin = list(self.test.stages[: self.numbers[-1]]), dict[str, float]()
        ends, first = [0], 0
        for number, stage in enumerate(stages, start=1):
            rows = self.stage_of_row == number
            steps, changes = stage.steps, {}
            legs = max(map(len, stage.targets.values()))
            if rows.any():
                steps, legs = math.ceil(steps * legs / rows.sum()), int(rows.sum())
                share = max(map(len, stage.targets.values())) / legs
                changes = {
                    k: (self.table[k][rows] - origin.get(k, 0)).tolist()
                    if k in self.driven
                    else [0.0] * legs
                    for k in stage.targets
                }
                changes["duration"] = stage.duration * share
                origin = {k: x[rows][-1] for k, x in self.table.items() if k.endswith("strain")}
            steps *= max(division, 1)
            stages[number - 1] = stage.model_copy(update=changes | {"steps": steps})
            ends += [ends[-1] + steps * leg for leg in range(1, legs + 1)]
            if number < self.numbers[0]:
                first = len(ends) - 1
        soil = self.test.soil.model_copy(update={"mechanical": law})
        initial = with_values(self.test.initial, {k: values[k] for k in _HISTORY if k in values})
        changed = {"soil": soil, "initial": initial, "stages": stages, "adaptive": not division}
        history = self.test.model_copy(update=changed).run().history
        picked = [0] * int((self.stage_of_row == 0).sum()) + ends[first + 1 :]
        columns = {key: history.get(key, history["p"]) for key in self.compared}
        return {
            key: x[picked] - (x[ends[first]] if key.endswith("strain") else 0.0)
            for key, x in columns.items()
        }

    def predict(self, key: str, law: MechanicalLaw, values: Values, _: Array) -> Array:
        """Fixed steps keep the response smooth in the parameters; extrapolation keeps it close."""
        if self._last is None or self._last[0] != values:
            coarse, fine = (self.simulate(law, values, division) for division in (1, 2))
            self._last = dict(values), {name: 2 * fine[name] - coarse[name] for name in fine}
        return self._last[1][key]


def fit_curves(
    tests: Sequence[tuple[ElementTest, Source]],
    free: Sequence[str],
    *,
    soil: Soil | None = None,
    fix: Mapping[str, float | str] | None = None,
    nominal_strains: bool = False,
    **reading: Any,
) -> MechanicalFit:
    """Fit the `free` parameters of the tests' soil, or of `soil`, starting from its values.

    Each test comes with the measurements of its last stage, or of those in a column `stage`.
    Strains count from the start of the measurements, and are logarithmic unless `nominal_strains`.
    `reading` holds the options for tables, such as `stress_unit` or `column={"q": 3}`.
    """
    if not tests:
        raise InputError("there is nothing to fit: give a test and its measurements")
    if soil is None and any(test.soil != tests[0][0].soil for test, _ in tests):
        raise InputError(f"the tests have different soils; choose one with {option('soil')}")
    soil = soil or tests[0][0].soil
    replays = [
        _Replay(
            test.replace(soil=soil),
            Measurements(source, Reading.from_table(reading)),
            nominal_strains,
        )
        for test, source in tests
    ]
    law: Any = soil.mechanical
    owners: dict[str, Spec] = dict.fromkeys(numeric_fields(type(law)), law)
    if isinstance(law, Umat):
        owners |= dict.fromkeys(law.numbered_properties(), _as_numbers(law.numbered_properties()))
    owners |= dict.fromkeys(_HISTORY, tests[0][0].initial)
    units = {name: type(owner).unit_of(name) or "-" for name, owner in owners.items()}
    fixed = fixed_values(fix, units)
    if not free:
        raise InputError(f"name the parameters to fit with {option('free')}: {', '.join(owners)}")
    guess = {name: _starting_value(name, owners, fixed) for name in free}
    suction = max(each.greatest_suction for each in replays)
    unknowns = [_unknown(name, type(owners[name]), x, suction) for name, x in guess.items()]
    observations = _observe(replays)
    settings = {"starts": 2, "step": 1e-5, "tolerance": 1e-7}
    found = fit_jointly(observations, with_values(law, fixed), unknowns, fixed, guess, **settings)
    values = fixed | found.parameters
    warnings = [x for each in replays for x in _doubts(each, with_values(law, values), values)]
    strains = [x for each in replays for k, x in each.table.items() if k.endswith("strain")]
    if not nominal_strains and any(np.abs(x).max() > 0.05 for x in strains):
        warnings.append(
            "strains are read as logarithmic; if they are changes over the initial size, "
            f"use {option('nominal_strains')}"
        )
    return conclude(soil, observations, [found], fixed, units, warnings, [])


def _as_numbers(values: Values) -> Spec:
    """A table that declares these numbers, with no unit and no bounds."""
    declared: dict[str, Any] = {name: (float, spec.number("-", name)) for name in values}
    return pydantic.create_model("Numbers", __base__=Spec, **declared)(**values)


def _starting_value(name: str, owners: dict[str, Spec], fixed: Values) -> float:
    if name not in owners:
        raise InputError(f"cannot free the {unknown('parameter', name, owners)}")
    if name in fixed:
        raise InputError(f"{name} is both free and fixed: keep one")
    if (value := getattr(owners[name], name)) is None:
        place = "first test's [initial]" if isinstance(owners[name], Specimen) else "soil"
        raise InputError(f"{name} has no value to start from: give it one in the {place}")
    return float(value)


def _unknown(name: str, owner: type[Spec], value: float, suction: float) -> Unknown:
    """Within the field's own bounds, and likely to be near the starting value."""
    low, high, positive = declared_limits(owner, name)
    if positive:
        return Unknown(name, (value / 2, value * 2), (low, high), log=True)
    # Zero has no size to go by, and a range far too wide makes the other parameters look vague.
    usual = {"1/kPa": 1 / max(suction, 1.0), "-": 0.1}.get(owner.unit_of(name) or "-", 10.0)
    width = abs(value) / 2 or min((high - low) / 10, usual)
    return Unknown(name, (max(value - width, low), min(value + width, high)), (low, high))


def _observe(replays: list[_Replay]) -> list[Observations]:
    """Group the curves by what they measure and what drives them."""
    groups: dict[tuple[str, str], list[Series]] = {}
    for number, replay in enumerate(replays, start=1):
        label = replay.data.path.stem if replay.data.from_file else f"test {number}"
        for key in replay.compared:
            across = next((x for x in reversed(replay.driven) if x != key), key)
            predict = functools.partial(replay.predict, key)
            series = Series(label, replay.table[across][:, None], replay.table[key], predict)
            groups.setdefault((across, key), []).append(series)
    keys = [key for _, key in groups]
    return [
        Observations(
            name=key if keys.count(key) == 1 else f"{key} against {across}",
            unit="kPa" if "kPa" in LABELS[key] else "-",
            axes=(LABELS[across], LABELS[key]),
            series=series,
            scatter=0.02 * max(np.ptp(x.measured) for x in series),
            log_axis="kPa" in LABELS[across]
            and all(0 < 8 * x.inputs.min() < x.inputs.max() for x in series),
            continuous=False,
        )
        for (across, key), series in groups.items()
    ]


def _doubts(replay: _Replay, law: MechanicalLaw, values: Values) -> list[str]:
    """Check the fit's fixed steps against a run with adaptive ones."""
    try:
        exact = replay.simulate(law, values, 0)
    except ElementFailure as failure:
        return [f"{replay.data.path}: in finer steps the fitted soil fails: {failure}"]
    for key, measured in ((key, replay.table[key]) for key in replay.compared):
        fitted = replay.predict(key, law, values, measured)
        if rms(fitted - exact[key]) > max(rms(fitted - measured) / 2, 0.005 * np.ptp(measured)):
            return [f"{replay.data.path}: the size of the steps affects {key}; use more steps"]
    return []
