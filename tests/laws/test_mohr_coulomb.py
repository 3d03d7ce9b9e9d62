import numpy as np
import pytest
from example_laws import MECHANICAL, soil_with
from material_points import ISOTROPIC, Points, tensors
from scipy.spatial.transform import Rotation

LAW, ISO = MECHANICAL["mohr-coulomb"], ISOTROPIC[:4]
TAN_30 = np.tan(np.pi / 6)


def net_circle(state):
    """The centre and the radius of the greatest Mohr circle."""
    minor, _, major = np.linalg.eigvalsh(tensors(state["stress"]))[0]
    return (major + minor) / 2, (major - minor) / 2


@pytest.mark.parametrize("components", [4, 6])
@pytest.mark.parametrize("relaxation_time", [None, 1.0])
def test_tangents_at_repeated_principal_stresses(components, relaxation_time):
    """Elastic states, both edges, the cut-off's face, edge and corners, and the apex."""
    rng = np.random.default_rng(5)
    single, double = rng.uniform(-0.02, 0.02, (2, 400))
    single[:40] = double[:40]
    principal = rng.permuted(np.stack([single, double, double], axis=1), axis=1)
    angles = rng.normal(size=(400, 3)) * [components == 6, components == 6, 1]
    axes = Rotation.from_rotvec(angles * rng.integers(2, size=(400, 1))).as_matrix()
    strain = (axes * principal[:, None] @ axes.transpose(0, 2, 1))[
        :, [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]
    ]
    soil = soil_with(mechanical=LAW.replace(relaxation_time=relaxation_time))
    points = Points(soil, ["stress"], components=components)
    state = points.state(400, stress=50 * ISOTROPIC[:components])
    assert 0.3 < points.step(state, strain[:, :components])["status"].mean() < 0.9
    assert points.tangent_errors(state, strain[:, :components]).max() < 1e-4


@pytest.mark.parametrize("maximum_suction", [None, 60])
@pytest.mark.parametrize("factor", [1.0, 1.6])
@pytest.mark.parametrize(
    ("route", "gain"),
    [
        ({}, lambda sr: sr * TAN_30),
        ({"suction_strength": "fredlund", "suction_friction_angle": 15}, lambda sr: 2 - 3**0.5),
        ({"suction_strength": "vanapalli-saturation"}, lambda sr: (sr - 0.1) / 0.9 * TAN_30),
        (
            {
                "suction_strength": "vanapalli-water-content",
                "residual_water_content": 0.1,
                "saturated_water_content": 0.52,
            },
            lambda sr: (sr / 2 - 0.1) / 0.42 * TAN_30,
        ),
    ],
)
def test_strength_from_suction_by_each_route(route, gain, factor, maximum_suction):
    law = LAW.replace(**route, maximum_suction=maximum_suction)
    points = Points(soil_with(mechanical=law), components=4, strength_factor=factor)
    new = points.step(points.state(stress=200 * ISO, suction=100), [0, 0, 0, 0.05])
    saturation = 0.1 + 0.9 * (1 + 2**1.6) ** -0.375
    cohesion = (10 + (maximum_suction or 100) * gain(saturation)) / factor
    (centre, radius), phi = net_circle(new), np.arctan(TAN_30 / factor)
    assert radius == pytest.approx(centre * np.sin(phi) + cohesion * np.cos(phi))
    assert law.includes_suction == bool(route)


def test_reduction_returns_stress_without_strain_and_acts_on_dilation_and_tension():
    stress = [[100, 300, 150, 0], [-4, 0, 0, 0]]
    reduced = Points(soil_with(mechanical=LAW), components=4, strength_factor=2.0)
    phi, psi = np.degrees(np.arctan(np.tan(np.radians([30, 10])) / 2))
    weak = LAW.replace(cohesion=5, friction_angle=phi, dilation_angle=psi, tensile_strength=2.5)
    expected = Points(soil_with(mechanical=weak), components=4).step(
        reduced.state(2, stress=stress)
    )
    new = reduced.step(reduced.state(2, stress=stress))
    assert (new["status"] == 1).all()
    assert new["stress"] == pytest.approx(expected["stress"])
    assert new["stress"][1, 0] == pytest.approx(-2.5)


def test_overstress_decays_with_the_relaxation_time():
    points = Points(
        soil_with(mechanical=LAW.replace(relaxation_time=50)), components=4, time_step=0.1
    )

    def overstress(state):
        centre, radius = net_circle(state)
        return radius - centre / 2 - 10 * np.cos(np.pi / 6)

    state = first = points.step(points.state(stress=100 * ISO), [0, 0, 0, 0.01])
    for _ in range(500):
        state = points.step(state)
    assert overstress(state) / overstress(first) == pytest.approx(np.exp(-1), rel=2e-3)


def test_the_yield_function_changes_sign_at_the_strength():
    points = Points(soil_with(mechanical=LAW), components=4)
    failure = 300 + 20 * 3**0.5
    stress = [[100, failure - 1, 100, 0], [100, failure + 1, 100, 0], [-4, 0, 0, 0], [-6, 0, 0, 0]]
    assert np.sign(points.start(stress, 0, 4)["yield_function"][:, 0]).tolist() == [-1, 1, -1, 1]


def test_plane_stress_works_with_no_tensile_strength():
    soil = soil_with(mechanical=LAW.replace(tensile_strength=0))
    points = Points(soil, ["stress"], components=4, plane_stress=True)
    state, strain = points.state(500), np.random.default_rng(7).normal(scale=1e-3, size=(500, 4))
    new = points.step(state, strain)
    assert (new["status"] < 2).all()
    assert np.isfinite(new["d_stress_d_strain"]).all()
    principal = np.linalg.eigvalsh(tensors(new["stress"]))
    np.testing.assert_allclose(principal[:, 0], 0, atol=1e-6)
    assert principal.max() == pytest.approx(20 * 3**0.5)
