"""Laws from outside in whole analyses."""

import numpy as np
import pytest
from example_laws import RETENTION
from extension_demos import load
from mpi_helper import run_script
from outside_laws import FOLDER, LAME, MODULUS, RATIO, SHEAR, ArrayElastic, ArrayKinematic, routine
from scipy.optimize import brentq
from small_cases import SILT, column

import unsat_fenicsx as unsat
from unsat_fenicsx import laws

pytestmark = pytest.mark.slow

CONSTRAINED = LAME + 2 * SHEAR
CONSTANT = laws.ConstantWater(saturated=1e-6)
DRAINED = {"mode": "drained"}
LOAD = {"type": "pressure", "on": "top", "value": {"start": 0, "end": 100}}
WETTING = {"type": "water-pressure", "on": "top", "value": {"start": -30, "end": -10}}


class TracedElastic(laws.MechanicalLaw):
    """The twin of the routine `umat` and of `ArrayElastic`."""

    @property
    def includes_suction(self):
        return True

    def update(self, strain, point):
        squeeze = LAME * laws.trace(strain) - 0.4 * (point.suction - point.old.suction)
        return laws.StressUpdate(point.old.stress + squeeze * laws.IDENTITY + 2 * SHEAR * strain)


def case_of(law, *conditions, soil=None, **changes):
    return column(*conditions, soils={"soil": SILT | {"mechanical": law} | (soil or {})}, **changes)


def settlement(case):
    return unsat.run(case).history["settlement"][-1]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"physics": {"section": "plane-stress"}},
        {"soil": {"retention": RETENTION["lloret-alonso"], "water_permeability": CONSTANT}},
        {"stage": {"steady": True}},
    ],
    ids=["plane strain", "plane stress", "retention reads stress", "steady"],
)
def test_coupled_runs_match_the_traced_law_and_have_exact_jacobians(changes):
    expected = settlement(case_of(TracedElastic(), LOAD, WETTING, **changes))
    for law in (routine("umat", 0.4), ArrayElastic(coupling=0.4)):
        case = case_of(law, LOAD, WETTING, **changes)
        assert settlement(case) == pytest.approx(expected, rel=1e-6)
        assert "stage" in changes or unsat.jacobian_error(case) < 1e-5


def test_differences_give_the_jacobian_of_a_yielding_routine():
    law = routine("kinematic", 0, 10, 500, tangent="differences")
    assert unsat.jacobian_error(case_of(law, LOAD, WETTING)) < 1e-5
    assert unsat.jacobian_error(case_of(law.replace(tangent="routine"), LOAD, WETTING)) > 1e-2


@pytest.mark.parametrize("kind", [1, 2], ids=["PNEWDT", "NaN"])
def test_a_step_that_the_routine_refuses_is_cut(kind):
    result = unsat.run(case_of(routine("faulty", 0, kind, 1e-3), LOAD, physics=DRAINED))
    settlements = np.asarray(result.history["settlement"])
    assert settlements[-1] == pytest.approx(100 / CONSTRAINED)
    assert np.diff(settlements).max() <= 1e-3


@pytest.mark.parametrize(
    ("law", "words"),
    [
        (lambda: routine("faulty", 0, 3, 50), "'faulty' of routines.so returned NaN"),
        (lambda: routine("faulty", 0, 4, 50), "called STOP or XIT"),
        (lambda: ArrayElastic(limit=50), "the law ArrayElastic returned NaN"),
    ],
)
def test_a_run_that_stops_names_the_fault(law, words):
    with pytest.raises(unsat.AnalysisError, match=words):
        unsat.run(case_of(law(), LOAD, physics=DRAINED))


def test_a_users_exception_reaches_the_user():
    with pytest.raises(ZeroDivisionError, match="my own mistake"):
        unsat.run(case_of(ArrayElastic(limit=50, raises=True), LOAD, physics=DRAINED))


def test_a_parameter_may_vary_with_position():
    class Layered(laws.Umat):
        modulus: float = laws.number("kPa", "E", gt=0)

    def modulus(position):
        return np.where(position[1] < 0.5, MODULUS, 2 * MODULUS)

    umat = Layered(library=routine().library, modulus=modulus, properties=[RATIO, 0, 0, 0])
    for law in (umat, ArrayElastic(modulus=modulus)):
        assert settlement(case_of(law, LOAD, physics=DRAINED)) == pytest.approx(75 / CONSTRAINED)


def cycle(law, **unloading):
    """To a strain of 2% and back, between rollers."""
    stages = [
        {
            "duration": 1,
            "steps": 4,
            "conditions": [{"type": "displacement", "on": "top", "y": {"start": 0, "end": end}}],
        }
        for end in (-0.02, 0.02)
    ]
    stages[1] |= unloading
    probes = {"q": {"quantity": "q", "at": [0.05, 0.5]}}
    return case_of(law, physics=DRAINED, stages=stages, probes=probes)


def q_after_cycle(yield_stress=50, hardening=1000):
    slope = hardening / (3 * SHEAR + hardening)
    return yield_stress * (1 - slope)


def kinematic_laws():
    return [
        routine("kinematic", 0, 50, 1000, tangent="differences"),
        ArrayKinematic(yield_stress=50, hardening=1000),
    ]


@pytest.mark.parametrize("which", [0, 1], ids=["Umat", "ArrayLaw"])
def test_a_checkpoint_keeps_the_state(tmp_path, which):
    case = cycle(kinematic_laws()[which])
    unsat.run(case.replace(stages=case.stages[:1]), tmp_path)
    steps = []
    resumed = unsat.run(case, tmp_path, resume=True, on_step=steps.append)
    assert len(steps) <= 5
    assert resumed.history["q"][-1] == pytest.approx(q_after_cycle())


def test_a_stage_that_changes_the_soil_keeps_the_state_of_the_same_routine():
    law = kinematic_laws()[0]
    soil = SILT | {"mechanical": law, "specific_gravity": 2.7}
    q = unsat.run(cycle(law, soils={"soil": soil})).history["q"]
    assert q[-1] == pytest.approx(q_after_cycle())


def test_an_updated_mesh_turns_the_state_by_drot():
    shear = {"type": "displacement", "on": "top", "x": {"start": 0, "end": 0.3}, "y": 0}
    changes = {
        "mesh": {"geometry": "column", "parameters": {"width": 1, "cells_y": 2}},
        "conditions": [{"type": "fixed", "on": "bottom"}],
        "physics": DRAINED | {"update_mesh": True},
        "stages": [{"duration": 1, "steps": 10, "conditions": [shear]}],
        "probes": {"q": {"quantity": "q", "at": [0.5, 0.4]}},
    }
    umat, array = kinematic_laws()
    by_drot, by_solver = (
        unsat.run(column(soils={"soil": SILT | {"mechanical": law}}).replace(**changes)).history
        for law in (umat.replace(suction=None), array)
    )
    assert by_drot["q"][-1] > 100
    assert by_drot["q"] == pytest.approx(by_solver["q"], rel=1e-5)


class Reduced(laws.Umat):
    reducible = True

    def props(self, point):
        *elastic, strength, hardening = self.properties
        return [*elastic, strength / point.strength_factor, hardening]


def test_strength_reduction_needs_a_law_that_reduces_its_strength():
    changes = {
        "conditions": [{"type": "roller", "on": ["left", "bottom"]}],
        "physics": DRAINED | {"section": "axisymmetric"},
        "stage": {"safety": True},
    }
    plain = routine("kinematic", 0, 150, 0, tangent="differences")
    with pytest.raises(unsat.InputError, match="needs a soil with a strength"):
        case_of(plain, LOAD, **changes)
    for law in (Reduced(**dict(plain)), ArrayKinematic(yield_stress=150, hardening=0)):
        result = unsat.run(case_of(law, LOAD, **changes))
        assert result.summary["factors_of_safety"][-1][1] == pytest.approx(1.5, rel=0.01)


def test_ranks_agree_and_none_hangs_when_only_some_have_the_law():
    umat, array, nan, raised = run_script(2, FOLDER / "on_ranks.py").splitlines()
    assert [float(umat), float(array)] == pytest.approx([100 / CONSTRAINED] * 2, rel=1e-4)
    assert "returned NaN" in nan
    assert "my own mistake" in raised


def test_the_demo_heaves_as_its_closed_form_does():
    swelling = 0.02 * np.log((400 + 100) / (20 + 100))

    def excess_stress(heave):
        return 50 * np.exp((swelling - heave) / 0.01) - 4 / 3 * 3000 * heave - 50

    history = unsat.run(load("umat").case).history
    assert -history["settlement"][-1] == pytest.approx(brentq(excess_stress, 0, 0.1), rel=1e-3)
    assert history["swelling"][-1] == pytest.approx(swelling, rel=1e-3)
