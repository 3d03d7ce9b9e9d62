import numpy as np
import pytest
from extension_demos import load

import unsat_fenicsx as unsat
from unsat_fenicsx import conditions, laws

demo = load("absolute_flux")
STRAIN, HEIGHT = 0.05, 0.025


def squeezed(version, youngs_modulus=1e7):
    """A stiff, all but impermeable sample, whose points move down by STRAIN × their height."""
    soil = unsat.Soil(
        void_ratio=1,
        mechanical=laws.LinearElastic(youngs_modulus=youngs_modulus, poissons_ratio=0),
        retention=laws.Gardner(alpha=0.002),
        water_permeability=laws.ConstantWater(saturated=1e-20),
    )
    top = conditions.Displacement(on="top", y=unsat.Ramp(start=0, end=-0.05 * STRAIN))
    return demo.case.replace(
        mesh=unsat.Mesh(geometry="sample", parameters={"cells_x": 1, "cells_y": 24}),
        equations=demo.VERSIONS[version],
        soils={"soil": soil},
        initial=unsat.Initial(net_stress=0, suction={"heights": [0, 0.05], "values": [100, 700]}),
        conditions=[conditions.Roller(on=["left", "right", "bottom"]), top],
        stages=[unsat.Stage(duration=1, steps=20)],
        solver=unsat.Solver(scheme="bdf2"),
        probes={"suction": unsat.Probe(quantity="suction", at=(0, HEIGHT))},
    )


@pytest.mark.parametrize("version", ["absolute", "compensated"])
@pytest.mark.slow
def test_each_wrong_balance_follows_its_characteristics(version):
    """Both leave Sr behind as the soil moves; the first also keeps n Sr where e Sr is right."""
    e = 2 * np.exp(-STRAIN) - 1
    shrinkage = 0.5 / (e / (1 + e)) if version == "absolute" else 1 / e
    suction = 100 + 12_000 * HEIGHT * np.exp(-STRAIN) - np.log(shrinkage) / 0.002
    assert unsat.run(squeezed(version)).history["suction"][-1] == pytest.approx(suction, abs=0.2)


@pytest.mark.parametrize("version", ["absolute", "compensated"])
def test_the_jacobian_is_exact(version):
    # Soft, or rounding in the stresses would swamp their change with suction.
    assert unsat.jacobian_error(squeezed(version, youngs_modulus=1e4)) < 1e-5


@pytest.mark.slow
def test_the_errors_in_kaolin_rank_as_in_the_thesis():
    """Gallipoli (2000), 6.2: compensating removes much of the error, and leaves suction low."""
    cases = [demo.case.replace(equations=equations) for equations in demo.VERSIONS.values()]
    right, absolute, compensated = (unsat.run(case).history["top"][-1] for case in cases)
    assert 0 < right - compensated < abs(absolute - right) / 10
    assert max(unsat.jacobian_error(case, steps=10) for case in cases) < 1e-5
