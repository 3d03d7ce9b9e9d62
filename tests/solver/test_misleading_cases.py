"""Small cases in which a careless solver gives a wrong number with no complaint."""

from pathlib import Path

import numpy as np
import pytest

import unsat_fenicsx as unsat

CASES = Path(__file__).parent / "misleading_cases"
slow = pytest.mark.slow


def read(name, changes=None):
    return unsat.Case.read(CASES / f"{name}.toml", changes or {})


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("load_limits_snap", {"reaction": 100 * (5.9 - 3.1)}),
        ("inner_section_reads_zero", {"upstream": 1e-5, "section": 1e-5}),
        ("hexes", {"Q": 1e-6, "water": 0.5}),
        ("drain_axi", {"base": np.log(5) / 0.2, "top": np.log(5) / 0.2}),
        ("still_air", {"air_in": 0.0}),
    ],
)
def test_the_closed_form_is_met(name, expected):
    result = unsat.run(read(name))
    assert {key: result.history[key][-1] for key in expected} == pytest.approx(expected, rel=1e-7)
    assert result.summary["warnings"] == []


def test_a_dredged_bed_heaves_as_its_unloading_line_says():
    """Along it, dv = −κ dp/p; with no sideways strain, p falls by (1 + ν) / 3(1 − ν) of σv."""
    depths, buoyant = np.linspace(1.01, 5, 4000), 1.65 / 2 * 9.81
    before = buoyant * depths * (1 + 2 * 0.7) / 3
    swelling = 0.03 * np.log(before / (before - buoyant * 1.3 / 2.1)) / 2
    heave = -unsat.run(read("dredge")).history["settlement"]
    # The floor of the bulk modulus stiffens the top half metre, which then yields a little.
    assert heave[-1] == pytest.approx(np.trapezoid(swelling, depths), rel=0.15)
    assert heave[-1] == pytest.approx(0.023, abs=0.0005)
    assert np.diff(heave).min() > 0


@pytest.mark.parametrize("steps", [1, pytest.param(4, marks=slow)])
def test_a_steady_stage_is_drained(steps):
    drained = {"physics.mode": "drained", "stages.0.steady": False, "stages.0.steps": 100}
    steady, stepped = (
        unsat.run(read("steady", x)).history["settlement"][-1]
        for x in ({"stages.0.steps": steps}, drained)
    )
    assert steady == pytest.approx(stepped, rel=0.005)


def test_a_flux_under_a_prescribed_pressure_is_said_to_act_nowhere():
    (warning,) = unsat.check(read("rain_overridden"))
    assert "stages[0].conditions[0] acts nowhere" in warning
    assert "held by conditions[0]" in warning


def test_critical_state_soil_with_no_stress_is_named_and_still_runs():
    (warning,) = unsat.run(read("barcelona_zero_stress")).summary["warnings"]
    assert "'soil' starts with no stress" in warning
    assert "net_stress" in warning
    assert unsat.check(read("barcelona_zero_stress", {"initial.net_stress": 5})) == []


def factors(name, changes=None):
    result = unsat.run(read(name, changes))
    found = result.history["factor" if name == "sandy_slope" else "fos"]
    return found[np.isfinite(found)], result.summary["warnings"]


@slow
@pytest.mark.parametrize("method", ["associated", "davis"])
def test_the_factor_settles_with_the_mesh_and_ignores_the_fifth_digit(method):
    coarse, fine, nudged = (
        factors("sandy_slope", {"solver.safety": method} | changes)[0][0]
        for changes in (
            {},
            {"mesh.parameters.refinement": 2},
            {"soils.soil.mechanical.friction_angle": 30.001},
        )
    )
    assert coarse == pytest.approx(fine, rel=0.02)
    assert coarse == pytest.approx(nudged, rel=0.005)


@slow
def test_half_the_strength_gives_half_the_factor():
    half = {"cohesion": 2, "friction_angle": np.degrees(np.arctan(np.tan(np.radians(30)) / 2))}
    full, _ = factors("sandy_slope")
    weak, (warning,) = factors(
        "sandy_slope", {f"soils.soil.mechanical.{key}": float(x) for key, x in half.items()}
    )
    assert weak == pytest.approx(full / 2, rel=0.005)
    assert weak[0] < 1
    assert "cannot stand" in warning


@slow
def test_barcelona_fill_is_as_safe_as_its_mohr_coulomb_twin():
    (barcelona, warnings), (twin, _) = factors("fos_barcelona"), factors("fos_mc_twin")
    assert barcelona == pytest.approx(twin, rel=0.03)
    assert barcelona[-1] == pytest.approx(1.50, rel=0.05)
    assert warnings == []
