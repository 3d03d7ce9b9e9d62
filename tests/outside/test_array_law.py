"""Laws on arrays, at points and in element tests."""

import numpy as np
import pytest
from example_laws import RETENTION
from material_points import ISOTROPIC, Points, tensors
from outside_laws import EYE, LAME, MODULUS, SHEAR, ArrayElastic, ArrayKinematic, hooke

from unsat_fenicsx import InputError, lab, laws

COUNT = 40
STRAIN = np.random.default_rng(0).normal(0, 3e-3, (COUNT, 6))


def points_of(law, retention=None, **options):
    soil = laws.Soil(mechanical=law, void_ratio=0.7, retention=retention or laws.Saturated())
    return Points(soil, ("stress",), **options)


def stepped(law, **options):
    points = points_of(law, **options)
    return points.step(points.state(COUNT, stress=10 * ISOTROPIC, suction=50), STRAIN, 60)


def element_test(law, **stage):
    soil = laws.Soil(mechanical=law, void_ratio=0.7)
    return lab.ElementTest(soil=soil, initial={"net_stress": 100}, stages=[{"steps": 4} | stage])


def test_it_gets_all_points_at_once_and_its_tangents_are_differenced():
    sizes = []

    class Counted(ArrayElastic):
        def update_all(self, strain, points):
            sizes.append(len(strain))
            return super().update_all(strain, points)

    new = stepped(Counted(coupling=0.4))
    assert tensors(new["stress"]) == pytest.approx(6 * EYE + hooke(tensors(STRAIN)))
    stiffness = LAME * np.outer(ISOTROPIC, ISOTROPIC) + 2 * SHEAR * np.eye(6)
    assert abs(new["d_stress_d_strain"] - stiffness.ravel()).max() < 1e-7 * MODULUS
    assert abs(new["d_stress_d_water_pressure"] - 0.4 * ISOTROPIC).max() < 1e-6
    assert sizes == [COUNT] * (1 + 6 + 1)


def test_a_given_tangent_takes_the_place_of_differences():
    stiffness = np.random.default_rng(1).uniform(0, 1e3, (3, 3, 3, 3))
    stiffness += stiffness.transpose(1, 0, 2, 3)
    calls = []

    class Anisotropic(laws.ArrayLaw):
        def update_all(self, strain, points):
            calls.append(len(strain))
            change = np.einsum("ijkl,nkl->nij", stiffness, strain)
            return laws.StressUpdate(points.old.stress + change)

        def tangent(self, strain, points):
            return stiffness

    points = points_of(Anisotropic())
    state = points.state(COUNT, suction=50)
    points.step(state, STRAIN)
    assert calls == [COUNT]
    assert points.tangent_errors(state, STRAIN).max() < 1e-6


def test_differences_turn_back_where_the_law_ends():
    points = points_of(ArrayElastic(limit=hooke(np.diag([0, 1e-3, 0])[None])[0, 1, 1] + 1e-9))
    new = points.step(points.state(), [0, 1e-3, 0, 0, 0, 0])
    assert new["d_stress_d_strain"][0, 7] == pytest.approx(LAME + 2 * SHEAR)


@pytest.mark.slow
def test_an_element_test_follows_a_tensor_variable_there_and_back():
    law = ArrayKinematic(yield_stress=50, hardening=1000)
    result = element_test(law, path="triaxial", axial_strain=[0.02, 0.0]).run()
    slope = 1 / (1 / MODULUS + 1 / 1000)
    peak = 50 + slope * (0.02 - 50 / MODULUS)
    assert result["q"][[4, 8]] == pytest.approx([peak, peak - 100 - slope * (0.02 - 0.01)])
    assert result["back_yy"][4] == pytest.approx(2 / 3 * (peak - 50))


@pytest.mark.slow
def test_a_fit_changes_the_numbers_that_the_law_sees():
    stresses = np.linspace(110, 200, 6)
    measured = {"axial_stress [kPa]": stresses, "axial_strain [-]": (stresses - 100) / 13_461.54}
    test = element_test(ArrayElastic(modulus=7000), path="oedometer", axial_stress=200)
    fit = lab.fit_curves([(test, measured)], ["modulus"])
    assert fit.parameters["modulus"] == pytest.approx(MODULUS, rel=1e-5)


@pytest.mark.slow
def test_an_element_test_that_stops_names_the_nan():
    with pytest.raises(lab.ElementFailure, match="the law ArrayElastic returned NaN"):
        element_test(ArrayElastic(limit=170), path="oedometer", axial_stress=200).run()


@pytest.mark.parametrize(
    ("update", "words"),
    [
        (lambda strain, points: strain, "must return a StressUpdate"),
        (lambda strain, points: laws.StressUpdate(strain, {"x": 0}), "variables that it lists"),
        (lambda strain, points: laws.StressUpdate(strain[0]), r"must be \(40, 3, 3\)"),
        (lambda strain, points: laws.StressUpdate(np.float32(strain)), "single precision"),
        (lambda strain, points: points.saturation, 'add "saturation" to its `reads`'),
    ],
)
def test_mistakes_are_named(update, words):
    class Mistaken(ArrayElastic):
        def update_all(self, strain, points):
            return update(strain, points)

    with pytest.raises(InputError, match=f"the law Mistaken.*{words}"):
        stepped(Mistaken())


@pytest.mark.slow
def test_it_reads_an_added_field():
    class Salted(laws.ArrayLaw):
        reads = ("salt",)

        def update_all(self, strain, points):
            change = points.fields["salt"] ** 2 - points.old.fields["salt"]
            return laws.StressUpdate(points.old.stress + change[:, None, None] * EYE)

    kernel = points_of(Salted(), fields=["salt"]).kernel
    given = dict.fromkeys(kernel.inputs, 0.0) | {"salt": 3.0, "old_salt": 2.0, "old_void_ratio": 1}
    new = kernel(given)
    assert new["stress"][0] == pytest.approx(7 * ISOTROPIC)
    assert new["d_stress_d_salt"][0] == pytest.approx(6 * ISOTROPIC)


class Softened(laws.ArrayLaw):
    """Stiffer when dry."""

    reads = ("saturation",)

    def update_all(self, strain, points):
        return laws.StressUpdate(points.old.stress + hooke(strain, MODULUS / points.saturation))


class TracedSoftened(laws.MechanicalLaw):
    def update(self, strain, point):
        change = LAME * laws.trace(strain) * EYE + 2 * SHEAR * strain
        return laws.StressUpdate(point.old.stress + change / point.saturation)


@pytest.mark.slow
@pytest.mark.parametrize("plane_stress", [False, True])
def test_it_is_called_within_the_loops_for_saturation_and_thickness(plane_stress):
    options = {"plane_stress": plane_stress, "components": 4}
    found = []
    for law in (Softened(), TracedSoftened()):
        points = points_of(law, RETENTION["lloret-alonso"], **options)
        state = points.start([100, 100, 0, 0], 50, COUNT)
        found.append(points.step(state, 0.1 * STRAIN[:, :4], 60))
    assert not found[0]["status"].any()
    for name in ("stress", "saturation", "d_stress_d_strain", "d_stress_d_water_pressure"):
        assert abs(found[0][name] - found[1][name]).max() < 1e-5 * abs(found[1][name]).max()


@pytest.mark.slow
def test_jax_gives_the_stress_and_its_tangent():
    jax = pytest.importorskip("jax")
    jax.config.update("jax_enable_x64", True)

    def stress_after(strain, stress, kappa):
        volume = jax.numpy.trace(strain)
        growth = jax.numpy.trace(stress) / 3 * jax.numpy.expm1(volume / kappa)
        return stress + growth * EYE + 2 * SHEAR * (strain - volume / 3 * EYE)

    stresses = jax.jit(jax.vmap(stress_after, (0, 0, None)))
    tangents = jax.jit(jax.vmap(jax.jacfwd(stress_after), (0, 0, None)))

    class Logarithmic(laws.ArrayLaw):
        kappa: float = laws.number("-", "κ*", gt=0)

        def update_all(self, strain, points):
            return laws.StressUpdate(stresses(strain, points.old.stress, self.kappa))

        def tangent(self, strain, points):
            return tangents(strain, points.old.stress, self.kappa)

    law = Logarithmic(kappa=0.01)
    result = element_test(law, path="isotropic", p=400).run()
    assert result.final["volumetric_strain"] == pytest.approx(0.01 * np.log(4))
    points = points_of(law)
    assert points.tangent_errors(points.state(COUNT, stress=50 * ISOTROPIC), STRAIN).max() < 1e-6
