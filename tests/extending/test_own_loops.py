"""The demos of a user's own loop, a restart and a regularised law."""

import numpy as np
import pytest
from extension_demos import load

import unsat_fenicsx as unsat


def test_the_pond_and_the_soil_hold_all_the_rain():
    demo = load("pond")
    coarse = demo.case.mesh.replace(parameters=demo.shape | {"refinement": 0.4})
    probes = demo.case.probes | {"water": unsat.Probe(quantity="stored_water")}
    _, depths, result = demo.fill_and_drain(demo.case.replace(mesh=coarse, probes=probes), 3 * 3600)
    rain = 0.03 * 6 * (1.2 * 4 + 2 * 4 + 3)
    pond = 3 * depths[-1] + depths[-1] ** 2
    assert pond + np.ptp(result.history["water"]) == pytest.approx(rain, rel=1e-6)
    assert depths.argmax() == 1 and 0 < depths[-1] < 0.7 * depths.max()


@pytest.mark.slow
def test_the_storm_starts_where_the_season_ended():
    demo = load("from_a_result")
    season = unsat.run(demo.case)
    storm = unsat.run(demo.storm_after(season))
    assert storm.history["suction"][0] == pytest.approx(season.history["suction"][-1], rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("cells", [50, 100, 200])
def test_the_band_softens_as_its_closed_form_says_on_any_mesh(cells):
    """In the band γp = g (1 + √2 cos x/l), out to 3πl/4, where g = (su0 − τ)/h."""
    demo = load("gradient_softening")
    slip_per_loss = demo.LENGTH * (3 * np.pi / 2 + 2) / 200
    expected = (60 * slip_per_loss - 0.015) / (slip_per_loss - 0.5 / 10_000)
    case = demo.on_mesh(cells)
    assert unsat.run(case).history["shear"][-1] == pytest.approx(expected, rel=0.01)
    assert unsat.jacobian_error(case, steps=60) < 1e-5
