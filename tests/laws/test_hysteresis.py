"""The hysteretic law is checked by its properties: no published values are at hand."""

import numpy as np
import pytest
from example_laws import RETENTION, soil_with
from material_points import ISOTROPIC, Points

from unsat_fenicsx.laws import Point

pytestmark = pytest.mark.filterwarnings("error")
LAW = RETENTION["hysteretic"]


def main_curves(s, e=1.0):
    x = s * e**2
    return [(1 + (x / omega) ** (0.5 / m)) ** -m for omega, m in ((40, 0.35), (150, 0.25))]


def follow(suctions, void_ratios=1.0, law=LAW):
    old, path = None, []
    for s, e in zip(*np.broadcast_arrays(np.array(suctions, float), void_ratios), strict=True):
        path.append(law.saturation(Point(suction=s, void_ratio=e, old=old)))
        old = Point(suction=s, void_ratio=e, saturation=path[-1])
    return np.array(path)


def test_it_starts_on_the_chosen_main_curve_and_stays_on_it():
    s = np.geomspace(1, 1e4, 30)
    assert follow([0, *s])[1:] == pytest.approx(main_curves(s)[1])
    assert follow(s[::-1], law=LAW.replace(start="wetting")) == pytest.approx(
        main_curves(s[::-1])[0]
    )


@pytest.mark.parametrize("beta", [0.3, 1, 5])
def test_random_paths_stay_between_the_main_curves_and_never_move_the_wrong_way(beta):
    rng = np.random.default_rng(4)
    s = 10 ** rng.uniform(-2, 5, (40, 200)) * (rng.random((40, 200)) < 0.9)
    e = rng.uniform(0.5, 1.5, s.shape)
    path, (lower, upper) = (
        follow(s, e, LAW.replace(beta_drying=beta, beta_wetting=beta)),
        main_curves(s, e),
    )
    assert ((path > lower - 1e-12) & (path < upper + 1e-12)).all()
    assert (np.diff(path, axis=0) * np.sign(np.diff(s * e**2, axis=0)) < 1e-12).all()
    assert (path[s == 0] == 1).all()


def test_paths_are_continuous_at_reversals():
    path = follow([500, 500 - 1e-6, 100, 100 + 1e-6])
    assert path[[1, 3]] == pytest.approx(path[[0, 2]], abs=1e-8)
    lower, upper = main_curves(100)
    assert lower + 0.01 < path[2] < upper - 0.01


def test_scanning_curves_tend_to_the_main_curves():
    assert 1 - follow([500, 0.1])[-1] == pytest.approx(1 - main_curves(0.1)[0], rel=0.01)
    assert follow([500, 50, 1e5])[-1] == pytest.approx(main_curves(1e5)[1], rel=1e-6)


def test_the_result_does_not_depend_on_the_size_of_the_steps():
    fine = follow([*np.linspace(500, 60, 40), *np.linspace(60, 300, 40)])
    assert fine[[39, -1]] == pytest.approx(follow([500, 60, 300])[1:])


def test_a_given_initial_saturation_is_kept_within_the_main_curves():
    points, (lower, upper) = Points(soil_with(retention=LAW), components=4), main_curves(100)
    for suction, given, expected in [
        (100, 0.75, 0.75),
        (100, 0.1, lower),
        (100, 1, upper),
        (0, 0.8, 1),
    ]:
        state = points.start(100 * ISOTROPIC[:4], suction, saturation=given)
        assert state["saturation"].item() == pytest.approx(expected)


def test_a_residual_saturation_scales_every_path_towards_it():
    s = [0, 30, 800, 50, 400, 5, 1e12, 100, 0]
    path = follow(s, law=LAW.replace(residual_saturation=0.2))
    assert path == pytest.approx(0.2 + 0.8 * follow(s))
    assert path[[0, -1]].tolist() == [1, 1]
