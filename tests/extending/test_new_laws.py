import os
import tomllib

import numpy as np
import pytest
from extension_demos import PLUGIN, plugin_imported
from material_points import ISOTROPIC, Points, invariants
from mpi_helper import run_cli
from scipy.optimize import brentq

import unsat_fenicsx as unsat
from unsat_fenicsx import laws


@pytest.fixture(scope="module")
def demo():
    with plugin_imported() as loaded:
        yield loaded


def triaxial_q():
    """q at an axial strain of 5%, from the yield condition and the flow rule on that path."""
    saturation = 0.4 * (1 + 20**2.5) ** -0.6 + 0.6 * (1 + 0.125**2.5) ** -0.6

    def axial_strain(q):
        shear = (np.hypot(q, 1) - 1.2 * (50 + 100 * saturation + q / 3) - 10) / 1000
        return q / 20_000 + shear * (1 - 0.2 / 3)

    return brentq(lambda q: axial_strain(q) - 0.05, 1, 1000)


def test_the_element_driver_gives_the_closed_form(demo):
    assert demo.TRIAXIAL.run()["q"][-1] == pytest.approx(triaxial_q(), rel=1e-5)


def test_the_fits_recover_the_parameters(demo):
    retention, mechanical = demo.calibrate()
    true = {"coarse_share": 0.4, "coarse_entry": 5, "fine_entry": 800, "n": 2.5}
    assert retention.parameters == pytest.approx(true, rel=0.03)
    assert mechanical.parameters["slope"] == pytest.approx(1.2, rel=0.03)
    assert mechanical.parameters["hardening_modulus"] == pytest.approx(1000, rel=0.1)


def test_the_jacobian_is_exact(demo):
    assert unsat.jacobian_error(unsat.Case.read(PLUGIN / "triaxial.toml")) < 1e-5


@pytest.mark.parametrize("components", [4, 6])
def test_random_increments_obey_the_law_and_have_exact_tangents(demo, components):
    random, count = np.random.default_rng(1), 2000
    points = Points(unsat.Soil(mechanical=demo.CONE), ["stress"], components=components)
    state = points.state(count, stress=100 * ISOTROPIC[:components], plastic_shear_strain=0.0)
    strain = random.normal(size=(count, components)) * 10 ** random.uniform(-4, -1.5, (count, 1))
    new = points.step(state, strain)
    status = new["status"][:, 0]
    p, q, shear = invariants(new["stress"])
    plastic = new["plastic_shear_strain"][:, 0]
    excess = np.hypot(q, 1) - 1.2 * p - 10 - 1000 * plastic
    trial_p, _, trial_shear = invariants(strain)
    trial_p, trial_shear = 100 + 50_000 * trial_p, 20_000 / 1.3 * trial_shear

    assert (status[trial_p > 0] != 2).all()  # only returns from beyond the apex may fail
    assert (excess[status == 0] < 1e-8).all()
    yielded = status == 1
    assert yielded.sum() > count / 4
    assert excess[yielded] == pytest.approx(0, abs=1e-7)
    radial = shear * (1 + 30_000 / 1.3 * plastic / q)[:, None, None]
    assert radial[yielded] == pytest.approx(trial_shear[yielded], abs=1e-6)
    dilation = 0.2 * plastic * np.hypot(q, 1) / q
    assert p[yielded] == pytest.approx((trial_p + 50_000 / 3 * dilation)[yielded], abs=1e-5)
    assert points.tangent_errors(state, strain)[status != 2].max() < 1e-4


def test_a_yield_function_alone_gives_associated_perfect_plasticity():
    class Mises(laws.LinearElastic):
        def update(self, strain, point):
            return laws.implicit_return(
                strain,
                point,
                elasticity=self.elastic_increment,
                yield_function=lambda stress, _: laws.deviator_stress(stress) / 30 - 1,
            )

    soil = unsat.Soil(mechanical=Mises(youngs_modulus=1e4, poissons_ratio=0.25))
    points = Points(soil, components=4)
    new = points.step(points.state(2, stress=50 * ISOTROPIC[:4]), [[0, 0, 0, 0.1], [0, 0, 0, 0]])
    assert new["stress"] == pytest.approx(np.array([[50, 50, 50, 30 / 3**0.5], [50, 50, 50, 0]]))
    assert new["status"][:, 0].tolist() == [1, 0]


def test_a_case_file_finds_the_laws_by_their_entry_point_on_two_ranks(tmp_path, monkeypatch):
    arguments = ["run", PLUGIN / "triaxial.toml", "--set", "output.report=false"]
    project = tomllib.loads((PLUGIN / "pyproject.toml").read_text())["project"]
    ((group, entries),) = project["entry-points"].items()
    record = tmp_path / "my_soil_laws-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: my-soil-laws\nVersion: 1.0\n")
    lines = [f"[{group}]", *(f"{name} = {module}" for name, module in entries.items())]
    (record / "entry_points.txt").write_text("\n".join(lines))
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path), str(PLUGIN)]))

    done = run_cli(2, *arguments, "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    history = np.loadtxt(tmp_path / "out" / "history.csv", delimiter=",", skiprows=1)
    assert history[-1, 1] - 50 == pytest.approx(triaxial_q(), rel=1e-5)
