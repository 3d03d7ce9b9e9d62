import numpy as np
import pytest
from example_laws import MECHANICAL, soil_with
from material_points import ISOTROPIC, Points

ISO, LAW = ISOTROPIC[:4], MECHANICAL["state-surface"]


def surface(p, s):
    return 1 - 4e-4 * p - 0.04 * np.log10(s) + 0.008 * np.log10(p) * np.log10(s)


def test_any_step_stays_on_the_published_surface():
    points = Points(soil_with(mechanical=LAW, void_ratio=None), components=4)
    state = points.start(100 * ISO, 300)
    assert state["void_ratio"].item() == pytest.approx(surface(100, 300))
    strain = np.log((1 + surface(100, 300)) / (1 + surface(700, 4))) / 3
    assert points.step(state, strain * ISO, 4)["stress"][0] == pytest.approx(700 * ISO)


@pytest.mark.parametrize("d", [0.02, -0.02])
@pytest.mark.parametrize("suction", [0, 1, 1000])
def test_it_is_stable_and_reversible_through_zero_stress_and_suction(d, suction):
    points = Points(soil_with(mechanical=LAW.replace(d=d)), components=4)
    strain = np.outer(np.linspace(-0.05, 0.05, 201), ISO)
    loaded = points.step(points.state(201, suction=50), strain, suction)
    assert (np.diff(loaded["stress"][:, 0]) > 0).all()
    assert loaded["stress"].min() < 0 < loaded["stress"].max()
    np.testing.assert_allclose(points.step(loaded, -strain, 50)["stress"], 0, atol=1e-8)
