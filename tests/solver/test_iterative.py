"""The block preconditioner finds the factorisation's answers, in few iterations."""

from pathlib import Path

import numpy as np
import pytest
from mpi_helper import run_script

import unsat_fenicsx as unsat
from unsat_fenicsx import conditions, laws
from unsat_fenicsx.files.toml import load

ROOT = Path(__file__).parents[2]
SUPPORTS = [conditions.Fixed(on="bottom"), conditions.Roller(on=["left", "right"])]
SILT = unsat.Soil(
    void_ratio=0.7,
    mechanical=laws.LinearElastic(youngs_modulus=1e4, poissons_ratio=0.3),
    retention=laws.VanGenuchten(alpha=0.02, n=1.6),
    water_permeability=laws.MualemWater(saturated=1e-7),
    air_permeability={"model": "brooks-corey", "dry": 1e-6, "floor": 1e-4},
)


def block(mode, n=6):
    """K0 stresses, then a strip load and rain that ponds, as far as the mode has them."""
    loads, probes = [], {}
    if not mode.startswith("flow"):
        loads += [*SUPPORTS, conditions.Pressure(on="strip", value=100)]
        probes["settlement"] = unsat.Probe(quantity="settlement", at=(0, 10))
    if mode != "drained":
        loads.append(conditions.Climate(on="top", rain="200 mm/day"))
        probes["water"] = unsat.Probe(quantity="water_pressure", at=(1, 8))
    if mode.endswith("air"):
        loads.append(conditions.AirPressure(on="top", value=0))
        probes["air"] = unsat.Probe(quantity="air_pressure", at=(1, 5))
    return unsat.Case(
        mesh=unsat.Mesh(geometry="block", parameters={"n": n}),
        physics=unsat.Physics(mode=mode, gravity=True),
        soils={"soil": SILT},
        initial=unsat.Initial(water_table=2, k0=0.5),
        stages=[unsat.Stage(duration=1e5, steps=2, conditions=loads)],
        probes=probes,
    )


def with_added_field():
    def follow_saturation(s, test):
        return (s.wetness - s.saturation) * test * s.dx

    return block("water").replace(
        equations=[unsat.Equation(field="wetness", terms=[follow_saturation])],
        probes={"wetness": unsat.Probe(quantity="wetness", at=(1, 9))},
    )


def hexahedra(n=4):
    """The block as a cube, held on its bottom and its four sides."""
    flat = block("water")
    held = conditions.Roller(on=["front", "back"])
    return flat.replace(
        mesh=unsat.Mesh(geometry="block", parameters={"n": n, "thickness": 10}),
        conditions=[held],
        initial=unsat.Initial(water_table=2, stress="gravity"),
        probes={
            "settlement": unsat.Probe(quantity="settlement", at=(0, 5, 10)),
            "water": unsat.Probe(quantity="water_pressure", at=(1, 5, 8)),
        },
    )


def embankment(*overrides):
    case = load(unsat.Case, ROOT / "benchmarks/embankment_3d.toml", overrides)
    return case.replace(solver=unsat.Solver())


CASES = {
    "water-air": lambda: block("water-air", n=16),  # fine enough for aggregates
    "water": lambda: block("water"),
    "drained": lambda: block("drained"),
    "flow": lambda: block("flow"),
    "flow-air": lambda: block("flow-air"),
    "added field": with_added_field,
    "hexahedra": hexahedra,
}


def solve(case, linear="iterative", **petsc):
    return unsat.run(case.replace(solver=unsat.Solver(linear=linear, petsc=petsc)))


def iterations_a_solve(result):
    return result.summary["linear_iterations"] / result.summary["newton_iterations"]


def compare(case, tolerance=1e-5):
    direct, iterative = solve(case, "direct"), solve(case)
    for name, values in direct.history.items():
        assert np.nanmax(abs(values)) > 0
        atol = tolerance * np.nanmax(abs(values))
        np.testing.assert_allclose(iterative.history[name], values, rtol=0, atol=atol, err_msg=name)
    assert iterations_a_solve(iterative) < 30
    expected = "field split" if case.physics.mode.startswith("flow") else "lean split"
    assert iterative.summary["methods"]["steps"] == [expected]
    assert iterative.summary["fallbacks"] == []


@pytest.mark.parametrize("name", [x for x in CASES if x != "hexahedra"])
def test_iterative_equals_direct(name):
    compare(CASES[name]())


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, 2])
def test_iterative_equals_direct_on_hexahedra(ranks):
    run_script(ranks, __file__, "hexahedra", timeout=900)


@pytest.mark.slow
def test_iterations_on_hexahedra_do_not_grow_with_the_mesh():
    coarse, fine = (iterations_a_solve(solve(hexahedra(n), ksp_rtol=1e-4)) for n in (5, 12))
    assert fine < min(1.5 * coarse, 30)


@pytest.mark.slow
def test_iterative_equals_direct_on_two_ranks():
    run_script(2, __file__, "water-air", "flow")


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_yielding_embankment_in_3d(ranks):
    run_script(ranks, __file__, "embankment", timeout=900)


@pytest.mark.slow
def test_strength_reduction():
    case = load(unsat.Case, ROOT / "demos/rain_slope.toml", ["mesh.parameters.refinement=0.3"])
    case = case.replace(stages=case.stages[:1], conditions=SUPPORTS)
    factors = [solve(case, x).history["factor_of_safety"][-1] for x in ("direct", "iterative")]
    assert factors[1] == pytest.approx(factors[0], rel=0.01)


@pytest.mark.slow
def test_undrained_iterations_do_not_grow_with_the_mesh():
    """Saturated soil loaded at once has no pressure block to speak of, but for fixed stress."""
    coarse, fine = (
        iterations_a_solve(solve(undrained(n), ksp_rtol=1e-6, ksp_max_it=100)) for n in (8, 26)
    )
    assert fine < min(1.5 * coarse, 30)


def undrained(n):
    loads = [*SUPPORTS, conditions.Pressure(on="strip", value=100)]
    return block("water", n).replace(
        physics=unsat.Physics(mode="water"),
        initial=unsat.Initial(water_pressure=500),
        stages=[unsat.Stage(duration=1e-3, steps=1, conditions=loads)],
    )


@pytest.mark.parametrize(
    "options",
    [
        {"pc_type": "lu", "pc_factor_mat_solver_type": "mumps"},
        {"pc_fieldsplit_type": "multiplicative"},
        {"pc_fieldsplit_schur_precondition": "a11"},
        {"fieldsplit_displacement_pc_type": "lu", "fieldsplit_pressures_pc_type": "lu"},
        {"fieldsplit_displacement_mg_levels_ksp_max_it": 4},
    ],
)
def test_petsc_options_override(options):
    case = block("water-air")
    default, changed = solve(case), solve(case, **options)
    assert changed.summary["linear_iterations"] != default.summary["linear_iterations"]
    assert changed.history["settlement"] == pytest.approx(default.history["settlement"], rel=1e-5)
    assert not changed.summary["warnings"]
    assert changed.summary["methods"]["steps"] == ["as solver.petsc says"]


if __name__ == "__main__":
    import sys

    for name in sys.argv[1:]:
        if name == "embankment":
            case = embankment("mesh.parameters.refinement=0.25", 'initial.stress="k0"')
            compare(case.replace(probes={k: v for k, v in case.probes.items() if v.at}))
        else:
            compare(CASES[name]())
