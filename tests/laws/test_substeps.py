"""Laws in rate form, and updates that are retried in parts."""

import numpy as np
import pytest
from material_points import ISOTROPIC, Points, tensors
from scipy.integrate import solve_ivp
from small_cases import SILT, column
from traced_laws import (
    ELASTICITY,
    ExplicitKinematic,
    Hypoplastic,
    ImplicitKinematic,
    Kinematic,
    Relaxing,
    soil_of,
)

import unsat_fenicsx as unsat
from unsat_fenicsx import laws
from unsat_fenicsx.kernels import Kernel, Parameters, Symbol, derivative, kernel, loop
from unsat_fenicsx.lab import ElementTest, fit_curves
from unsat_fenicsx.laws.material import Status

SLOW = pytest.mark.slow
COUNT = 24


def increments(components, size, seed=0):
    random = np.random.default_rng(seed)
    lengths = np.geomspace(size / 100, size, COUNT)[:, None]
    return lengths * random.normal(size=(COUNT, components)), random.uniform(20, 300, COUNT)


@pytest.mark.parametrize("compiled", [True, False])
def test_nested_loops_have_first_and_second_derivatives(compiled, monkeypatch, tmp_path):
    if not compiled:
        monkeypatch.setattr(kernel, "c_compiler", lambda: None)
        monkeypatch.setenv("UNSAT_CACHE", str(tmp_path))
    x = Symbol()

    def repeated(times, start, change):
        def advance(count, value):
            return [count + 1, change(value)], count + 1 >= times

        return loop([0.0, start], advance, differentiable=True)[0][1]

    power = repeated(2, 1.0, lambda outer: repeated(3, outer, lambda inner: inner * x))
    slope = derivative(power, x)
    at = np.array([0.5, 1.0, 1.5, -2.0, 3.0])
    rows = {"y": [power, slope, derivative(slope, x)]}
    found = Kernel({"x": [x]}, rows, Parameters())({"x": at}, len(at))["y"]
    assert pytest.approx(np.array([at**6, 6 * at**5, 30 * at**4])) == found.T


@pytest.fixture(scope="module")
def relaxing():
    return Points(soil_of(Relaxing()), ["constitutive_stress", "dose"], components=3, time_step=1.5)


def test_strain_suction_and_time_advance_together(relaxing):
    strain, suction = increments(3, 0.01)
    state = relaxing.state(COUNT, stress=100 * ISOTROPIC[:3], suction=50)
    new = relaxing.step(state, strain, suction)
    p = 100 * np.exp(strain.sum(axis=1) / 0.01 - 1.5)
    assert new["constitutive_stress"][:, 0] == pytest.approx(p, rel=1e-5)
    assert new["dose"][:, 0] == pytest.approx(1.5**2 * (50 / 6 + suction / 3), rel=1e-5)
    assert relaxing.tangent_errors(state, strain, suction).max() < 1e-6


@SLOW
def test_the_result_has_no_jumps_where_the_substeps_change(relaxing):
    """ln p is linear in strain, so a jump would show in its second differences."""
    count = 100_001
    strain = np.linspace(-0.01, 0.04, count)[:, None] * [1, 0, 0]
    new = relaxing.step(relaxing.state(count, stress=100 * ISOTROPIC[:3]), strain)
    p = new["constitutive_stress"][:, 0]
    assert abs(np.diff(np.log(p), 2)).max() < 1e-8


@SLOW
def test_a_stiff_law_keeps_its_tangent():
    """Stability, and not accuracy, sets the lengths of several hundred substeps."""

    class Settling(Relaxing):
        def rates(self, point, step):
            gap = 100 + 1e4 * laws.trace(step.strain) - laws.mean(point.stress)
            return laws.StressUpdate(gap * step.time * laws.IDENTITY, {"dose": 0.0})

    points = Points(soil_of(Settling()), ["stress"], components=3, time_step=1500)
    strain, _ = increments(3, 0.002)
    state = points.state(COUNT, stress=20 * ISOTROPIC[:3], suction=10)
    new = points.step(state, strain)
    settled = 100 + 1e4 * strain.sum(axis=1)
    assert new["constitutive_stress"][:, 0] == pytest.approx(settled, rel=1e-4)
    assert points.tangent_errors(state, strain).max() < 1e-5


def test_a_step_that_cannot_finish_is_reported(relaxing):
    state = relaxing.state(3, stress=100 * ISOTROPIC[:3])
    strain = np.array([[0.001], [-3.0], [np.nan]]) * [1, 1, 1]
    soil = soil_of(Relaxing(limit=50))
    status = Points(soil, components=3).step(state, strain)["status"][:, 0]
    assert status.tolist() == [Status.ELASTIC, Status.FAILED, Status.FAILED]


def test_rates_must_name_every_variable():
    class Forgetful(Relaxing):
        def rates(self, point, step):
            return laws.StressUpdate(step.strain)

    with pytest.raises(unsat.InputError, match="must give a number for its variable 'dose'"):
        Points(soil_of(Forgetful()))


def test_an_update_that_fails_is_retried_in_parts():
    class Timid(laws.MechanicalLaw):
        """Euler's step of dp = 100 p dεv, which gives up beyond a strain of 0.001."""

        variables = {"time": "s", "drying": "kPa"}

        def attempt(self, strain, point):
            old, volume = point.old, laws.trace(strain)
            sums = {
                "time": old.variables["time"] + point.time_step,
                "drying": old.variables["drying"] + point.suction - old.suction,
            }
            return laws.StressUpdate(old.stress * (1 + 100 * volume), sums, False, volume < 0.001)

        def update(self, strain, point):
            return laws.retry_in_substeps(strain, point, self.attempt, halvings=4)

    points = Points(soil_of(Timid()), ["stress"], components=3, time_step=7.0)
    volume = np.array([0.0009, 0.0015, 0.007, 0.015, 0.017])
    parts = np.array([1, 2, 8, 16])
    state = points.state(5, stress=100 * ISOTROPIC[:3], suction=10)
    strain = volume[:, None] * [1, 0, 0]
    new = points.step(state, strain, np.full(5, 40))
    p = 100 * (1 + 100 * volume[:4] / parts) ** parts
    assert new["constitutive_stress"][:4, 0] == pytest.approx(p)
    assert new["time"][:4] == pytest.approx(7)
    assert new["drying"][:4] == pytest.approx(30)
    assert new["status"][:, 0].tolist() == [0, 0, 0, 0, Status.FAILED]
    assert points.tangent_errors(state, strain, np.full(5, 40))[:4].max() < 1e-6


@SLOW
def test_the_general_return_can_be_retried():
    class Retried(ImplicitKinematic):
        def update(self, strain, point):
            def attempt(part, at):
                done = super(Retried, self).update(part, at)
                small = np.linalg.norm(part) < 0.01
                return laws.StressUpdate(
                    done.stress, done.variables, converged=done.converged & small
                )

            return laws.retry_in_substeps(strain, point, attempt)

    strain, _ = increments(4, 0.02)
    retried = Points(soil_of(Retried(**ELASTICITY)), ["stress"], components=4)
    whole = Points(soil_of(Kinematic(**ELASTICITY)), components=4)
    state = whole.state(COUNT, stress=100 * ISOTROPIC[:4], suction=10)
    assert retried.step(state, strain)["stress"] == pytest.approx(
        whole.step(state, strain)["stress"]
    )
    assert retried.tangent_errors(state, strain).max() < 1e-5


def by_scipy(law, stress, strain, suction, drying):
    def rate(share, flat):
        return law.change(flat.reshape(3, 3), strain, suction + share * drying, drying).ravel()

    return solve_ivp(rate, (0, 1), stress.ravel(), "DOP853", rtol=1e-11, atol=1e-11).y[:, -1]


@SLOW
@pytest.mark.parametrize("components", [4, 6])
def test_hypoplasticity_agrees_with_scipy(components):
    law = Hypoplastic()
    points = Points(soil_of(law), ["stress"], components=components)
    strain, suction = increments(components, 0.003)
    stress = np.array([100, 150, 110, 10, -5, 8.0])[:components]
    state = points.state(COUNT, stress=stress, suction=100)
    new = points.step(state, strain, suction)
    start = tensors(stress[None])[0]
    for found, increment, end in zip(tensors(new["stress"]), tensors(strain), suction, strict=True):
        expected = by_scipy(law, start, increment, 100, end - 100)
        assert np.linalg.norm(found.ravel() - expected) < 1e-5 * np.linalg.norm(expected)
    assert points.tangent_errors(state, strain, suction).max() < 1e-4


@SLOW
def test_explicit_plasticity_finds_the_yield_surface():
    """From the axis of the cylinder the path is radial, so one radial return is exact."""
    explicit = Points(soil_of(ExplicitKinematic(**ELASTICITY)), ["stress"], components=4)
    exact = Points(soil_of(Kinematic(**ELASTICITY)), ["stress"], components=4)
    strain, _ = increments(4, 0.03)
    state = exact.state(COUNT, stress=100 * ISOTROPIC[:4], suction=10)
    for increment in (strain, -2 * strain):
        found, expected = explicit.step(state, increment), exact.step(state, increment)
        assert set(expected["status"][:, 0]) == {Status.ELASTIC, Status.YIELDING}
        for name in ("status", "stress", "back_stress_xy"):
            assert found[name] == pytest.approx(expected[name], abs=1e-3)
        state = found
    turned, _ = increments(4, 0.03, seed=1)
    assert explicit.tangent_errors(state, turned).max() < 1e-4
    fine = state
    for _ in range(5000):
        fine = exact.step(fine, turned / 5000)
    assert explicit.step(state, turned)["stress"] == pytest.approx(fine["stress"], abs=0.02)


@SLOW
def test_a_law_in_rate_form_is_tested_and_fitted():
    def oedometer(law):
        stages = [{"path": "oedometer", "axial_strain": 0.004, "steps": 4}]
        return ElementTest(soil=soil_of(law), initial={"net_stress": 100}, stages=stages)

    true = Hypoplastic(stiffness=0.7)
    strains = np.linspace(0, 0.004, 5)
    stresses = [by_scipy(true, 100 * np.eye(3), np.diag([0, x, 0]), 0, 0)[4] for x in strains]
    assert oedometer(true).run()["axial_stress"] == pytest.approx(stresses, rel=1e-5)
    measured = {"axial_strain": strains, "axial_stress": np.array(stresses)}
    fit = fit_curves([(oedometer(Hypoplastic()), measured)], ["stiffness"])
    assert fit.parameters["stiffness"] == pytest.approx(0.7, rel=1e-4)


@SLOW
@pytest.mark.parametrize("section", ["plane-stress", "axisymmetric"])
def test_explicit_plasticity_in_the_solver(section):
    """Uniaxial stress: σ = Y + (ε − Y/E) E H / (E + H)."""
    squeeze = {"type": "displacement", "on": "top", "y": {"start": 0, "end": -0.02}}
    case = unsat.Case(
        mesh={"geometry": "column", "parameters": {"cells_y": 2}},
        physics={"mode": "drained", "section": section},
        soils={"soil": soil_of(ExplicitKinematic(**ELASTICITY))},
        conditions=[{"type": "roller", "on": ["left", "bottom"]}],
        stages=[{"duration": 1, "steps": 3, "conditions": [squeeze]}],
        probes={"stress": {"quantity": "stress_yy", "at": [0, 0.5]}},
    )
    expected = 50 + (0.02 - 50 / 9000) * 9000 * 3000 / 12000
    assert unsat.run(case).history["stress"][-1] == pytest.approx(expected, rel=1e-5)
    assert unsat.jacobian_error(case) < 1e-5


@SLOW
def test_hypoplasticity_under_a_footing_converges_without_cuts():
    load = {
        "type": "pressure",
        "on": unsat.Box(x=(0, 0.05), y=1),
        "value": {"start": 0, "end": 150},
    }
    case = unsat.Case(
        mesh={"geometry": "column", "parameters": {"width": 0.2, "cells_x": 4, "cells_y": 12}},
        physics={"mode": "drained"},
        soils={"soil": soil_of(Hypoplastic())},
        initial={"net_stress": 100},
        conditions=[
            {"type": "roller", "on": ["left", "right", "bottom"]},
            {"type": "pressure", "on": "top", "value": 100},
        ],
        stages=[{"duration": 1, "steps": 5, "conditions": [load]}],
        probes={"settlement": {"quantity": "settlement", "at": [0, 1]}},
    )
    result = unsat.run(case)
    assert result.summary["step_cuts"] == result.summary["regularisation"]["steps"] == 0
    assert result.summary["newton_iterations"] <= 5 * 5
    assert np.all(np.diff(result.history["settlement"]) > 0)


@SLOW
def test_hypoplasticity_in_plane_stress():
    """The thickness is found for the step as a whole, along which the strain rate is steady."""

    class Effective(Hypoplastic):
        """Suction confines it, as sand has no strength with a free face."""

        @property
        def includes_suction(self):
            return False

    law = Effective()
    points = Points(soil_of(law), ["stress"], components=4, plane_stress=True)
    strain, _ = increments(4, 0.003)  # each far longer than the finite differences' own step
    start = np.array([110.0, 120, 100, 10])
    state = points.state(COUNT, stress=start, suction=100)
    new = points.step(state, strain)
    assert not new["status"].any()
    assert new["stress"][:, 2] == pytest.approx(0, abs=1e-6)
    assert points.tangent_errors(state, strain).max() < 1e-4
    strain[:, 2] = np.log(2 / (1 + new["void_ratio"][:, 0])) - strain[:, 0] - strain[:, 1]
    for found, increment in zip(tensors(new["constitutive_stress"]), tensors(strain), strict=True):
        expected = by_scipy(law, tensors(start[None])[0], increment, 100, 0)
        assert np.linalg.norm(found.ravel() - expected) < 1e-5 * np.linalg.norm(expected)


@SLOW
def test_a_law_in_rate_form_is_coupled_to_flow():
    """Wetted with no room to swell, the soil ends with σ ∝ (s + 100)^−0.3 whatever the path."""
    wetting = {"type": "water-pressure", "on": "all", "value": {"start": -200, "end": -20}}
    lid = {"type": "roller", "on": "top"}
    case = column(
        wetting,
        lid,
        soils={"soil": SILT | {"mechanical": Hypoplastic()}},
        initial={"net_stress": 100, "suction": 200},
        probes={"p": {"quantity": "p", "at": [0, 0.5]}},
    )
    assert unsat.run(case).history["p"][-1] == pytest.approx(100 * (300 / 120) ** 0.3, rel=1e-5)
    from_the_top = case.stages[0].replace(conditions=[wetting | {"on": "top"}, lid])
    assert unsat.jacobian_error(case.replace(stages=[from_the_top])) < 1e-5
