"""NumPy's functions on a law's tensors, against the same functions on numbers."""

import numpy as np
import pytest
import scipy.linalg
from material_points import ISOTROPIC, Points, tensors
from scipy.spatial.transform import Rotation
from traced_laws import ELASTICITY, soil_of

from unsat_fenicsx import InputError, laws
from unsat_fenicsx.kernels import Kernel, Parameters, derivative, kernel, variables
from unsat_fenicsx.laws.tensors import from_components, to_components

VECTOR = np.array([0.3, -0.5, 0.8])


def in_place(s):
    total = s.copy()
    total += s * s
    total *= s[0, 0]
    return total


FUNCTIONS = {
    "maximum": lambda s: np.maximum(s, 0),
    "minimum": lambda s: np.minimum(s[0, 1], s),
    "where": lambda s: np.where((s > 0.1) & ~(s > 1.5), s**2, -s),
    "where by a scalar": lambda s: np.where(s[0, 1] > 0, s, np.eye(3)),
    "clip": lambda s: np.clip(s, 0.1, 1.5) + np.clip(s, None, 1.2),
    "exp": np.exp,
    "abs": lambda s: np.abs(s) + abs(+s) + np.sign(s) + np.fabs(s),
    "hyperbolic": lambda s: np.sinh(s) + 2 * np.cosh(s) + np.arcsinh(s),
    "inverse hyperbolic": lambda s: np.arctanh(s / 9) + np.arccosh(2 + s * s),
    "cbrt": lambda s: np.cbrt(s - 0.7),
    "base two": lambda s: np.exp2(s) + np.log2(9 + s) + np.logaddexp(s, 0.4) + 2.0**s,
    "steps": lambda s: np.floor(s + 0.3) + 2 * np.ceil(s + 0.3) + np.heaviside(s, 0.5),
    "others": lambda s: np.copysign(s, s - 0.6) + np.reciprocal(9 + s) + np.fmax(s, 0.2),
    "interp": lambda s: np.interp(s, [-1, 0.5, 2.5], [3, 1, 2]),
    "in place": in_place,
    "det": np.linalg.det,
    "inv": np.linalg.inv,
    "solve": lambda s: np.linalg.solve(s, VECTOR),
    "of two by two": lambda s: np.linalg.inv(s[:2, :2]) * np.linalg.det(s[:2, :2]) ** 2,
    "norm": lambda s: np.linalg.norm(s) + np.linalg.norm(s, axis=0),
    "products": lambda s: np.matmul(s, s) + np.dot(s, np.outer(VECTOR, s @ VECTOR)),
    "power": lambda s: np.linalg.matrix_power(s, 3),
    "trace": lambda s: np.trace(np.exp(s) @ s.T),
    "einsum": lambda s: np.tanh(np.einsum("ij,kl,kl->ij", s, np.eye(3), s)),
    "tensordot": lambda s: np.sqrt(np.tensordot(s, s)),
    "reductions": lambda s: np.max(s) + s.min(axis=0) + np.mean(s) + np.sum(np.exp(np.diag(s))),
    "any": lambda s: np.where(np.any(s < -0.2) | (s > -0.05).all(), 1.0, 2.0),
    "sort": lambda s: np.sort(s[0]),
    "eigvalsh": np.linalg.eigvalsh,
}


def traced(functions, components=6):
    """A kernel with each function's values, and its slopes by the tensor's components."""
    row = variables(components)
    outputs = {}
    for name, function in functions.items():
        values = np.asarray(function(from_components(row)), dtype=object).ravel()
        outputs[name] = list(values)
        outputs[f"d {name}"] = list(np.array([derivative(values, x) for x in row]).T.flat)
    return lambda rows: Kernel({"s": row}, outputs, Parameters())({"s": rows}, len(rows))


def check(found, name, reference, rows, tolerance=1e-6):
    def values(at):
        return np.array([np.ravel(reference(x)) for x in tensors(at)])

    shifts = 1e-6 * np.eye(rows.shape[1])
    slopes = np.stack([(values(rows + x) - values(rows - x)) / 2e-6 for x in shifts], axis=-1)
    assert found[name] == pytest.approx(values(rows), rel=1e-8, abs=1e-8)
    assert found[f"d {name}"].reshape(slopes.shape) == pytest.approx(slopes, 1e-6, tolerance)


ROWS = 2 * ISOTROPIC + np.random.default_rng(0).uniform(-0.6, 0.6, (9, 6))


@pytest.fixture(scope="module", params=[pytest.param("c", marks=pytest.mark.slow), "python"])
def everything(request, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "python":
            patch.setattr(kernel, "c_compiler", lambda: None)
            patch.setenv("UNSAT_CACHE", str(tmp_path_factory.mktemp("empty")))
        return traced(FUNCTIONS)(ROWS)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_values_and_slopes_are_those_of_numpy(name, everything):
    check(everything, name, FUNCTIONS[name], ROWS)


def repeated(components):
    """Isotropic and triaxial tensors, in the axes and turned from them."""
    principal = [np.diag(x) for x in ([2.0, 2, 2], [1.0, 2, 1], [2.0, 1, 2], [1.0, 1, 2])]
    turn = Rotation.from_rotvec([0.3, -0.4, 0.5] if components == 6 else [0, 0, 0.5]).as_matrix()
    turned = [turn @ x @ turn.T for x in principal]
    return np.array([to_components(x, components) for x in principal + turned])


def cubes_by_lode_angle(s):
    """tr s³ of the deviator, by way of the angle."""
    shear = laws.deviator(s)
    q = laws.deviator_stress(s)
    angle = np.arccos(np.clip(13.5 * np.linalg.det(shear) / np.maximum(q, 1e-9) ** 3, -1, 1))
    return 2 / 9 * q**3 * np.cos(angle)


@pytest.mark.parametrize("components", [4, pytest.param(6, marks=pytest.mark.slow)])
def test_slopes_hold_where_principal_values_repeat(components):
    def gradient(s):
        energy = np.exp(np.linalg.eigvalsh(s)).sum()
        slopes = [derivative(energy, x) for x in to_components(s, components)]
        return from_components([x if i < 3 else x / 2 for i, x in enumerate(slopes)])

    pairs = {
        "sum": (
            lambda s: np.exp(np.linalg.eigvalsh(s)).sum(),
            lambda s: scipy.linalg.expm(s).trace(),
        ),
        "log": (lambda s: laws.map_principal(lambda *x: [*map(np.log, x)], s), scipy.linalg.logm),
        "gradient": (gradient, scipy.linalg.expm),
        "lode": (
            cubes_by_lode_angle,
            lambda s: np.trace(np.linalg.matrix_power(laws.deviator(s), 3)),
        ),
    }
    rows = np.vstack([repeated(components), ROWS[:, :components]])
    found = traced({name: x for name, (x, _) in pairs.items()}, components)(rows)
    for name, (_, reference) in pairs.items():
        check(found, name, reference, rows, tolerance=1e-4)


@pytest.mark.slow
def test_a_yield_surface_of_principal_stresses_has_an_exact_tangent():
    class Hosford(laws.LinearElastic):
        def yield_function(self, stress, point):
            a, b, c = np.linalg.eigvalsh(stress) / 50
            return (((a - b) ** 6 + (b - c) ** 6 + (a - c) ** 6) / 2) ** (1 / 6) - 1

        def update(self, strain, point):
            return laws.implicit_return(
                strain, point, elasticity=self.elastic_increment, yield_function=self.yield_function
            )

    points = Points(soil_of(Hosford(**ELASTICITY)), ["stress"], components=4)
    strain = 0.01 * np.vstack([repeated(4)[1:4], np.random.default_rng(1).normal(size=(9, 4))])
    state = points.state(len(strain), stress=100 * ISOTROPIC[:4], suction=10)
    new = points.step(state, strain)
    assert np.ptp(new["stress"][:3, :3], axis=1) == pytest.approx(50)
    assert new["status"].max() == 1
    assert points.tangent_errors(state, strain).max() < 1e-4


def own_array(s):
    return np.array([[s[0, 0], 0.0], [0.0, s[1, 1]]])


def into_floats(s):
    total = np.zeros((3, 3))
    total += s
    return total


@pytest.mark.parametrize(
    ("mistake", "remedy"),
    [
        (np.linalg.eigh, "laws.map_principal"),
        (np.linalg.svd, "eigvalsh"),
        (np.argmax, "np.where"),
        (np.spacing, "it can use"),
        (lambda s: np.linalg.norm(s, 1), "omit ord"),
        (lambda s: np.linalg.det(s[0]), "one square matrix"),
        (lambda s: np.linalg.eigvalsh(s[:2, :2]), "one 3 × 3 tensor"),
        (lambda s: np.linalg.det(own_array(s)), "laws.array"),
        (lambda s: np.exp(own_array(s)), "laws.array"),
        (lambda s: np.maximum(own_array(s), 0), "laws.array"),
        (into_floats, "a = a \\+ b"),
    ],
)
def test_what_cannot_be_traced_is_told_the_remedy(mistake, remedy):
    class Mistaken(laws.MechanicalLaw):
        def update(self, strain, point):
            return laws.StressUpdate(point.old.stress + mistake(strain))

    with pytest.raises(InputError, match=remedy):
        Points(soil_of(Mistaken()))
