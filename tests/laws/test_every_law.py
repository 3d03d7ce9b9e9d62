"""What every registered law must do, alone and in the harder compositions."""

import functools

import numpy as np
import pytest
from example_laws import EXAMPLES, MECHANICAL, RETENTION, SOILS, soil_with
from material_points import ISOTROPIC, Points

from unsat_fenicsx import laws
from unsat_fenicsx.laws.material import Status

COUNT = 200
TANGENTS = ("stress", "water", "air", "water_permeability", "air_permeability")
FAMILIES = {
    "mechanical": laws.MechanicalLaw,
    "retention": laws.RetentionLaw,
    "effective_stress": laws.EffectiveStressLaw,
    "water_permeability": laws.WaterPermeabilityLaw,
    "air_permeability": laws.AirPermeabilityLaw,
    "void_ratio_effect": laws.VoidRatioEffect,
}
CAM_CLAY, SURFACE = MECHANICAL["modified-cam-clay"], RETENTION["lloret-alonso"]
CASES = {name: (soil, {}) for name, soil in SOILS.items()}
for tag, law in MECHANICAL.items():
    CASES[f"{tag} in plane stress"] = soil_with(mechanical=law), {"plane_stress": True}
    CASES[f"{tag} in 3-D"] = soil_with(mechanical=law), {"components": 6}
    if "relaxation_time" in type(law).model_fields:
        CASES[f"viscous {tag}"] = soil_with(mechanical=law.replace(relaxation_time=2)), {}
CASES |= {
    "Sr from stress, and stress from Sr": (soil_with(mechanical=CAM_CLAY, retention=SURFACE), {}),
    "Sr from hardening, and hardening from Sr": (
        soil_with(mechanical=CAM_CLAY, retention=RETENTION["wheeler"], void_ratio=None),
        {},
    ),
    "Sr from stress, and strength from Sr": (
        soil_with(
            mechanical=MECHANICAL["mohr-coulomb"].replace(suction_strength="vanapalli-saturation"),
            retention=SURFACE,
        ),
        {},
    ),
    "barcelona with every option": (
        soil_with(
            mechanical=MECHANICAL["barcelona"].replace(
                lambda_s=0.08, extension_ratio=0.75, tensile_strength=3, flow_factor=0.4
            )
        ),
        {},
    ),
    "fredlund-xing with a residual": (
        soil_with(
            retention=RETENTION["fredlund-xing"].replace(residual_saturation=0.2),
            effective_stress="bolzon",
        ),
        {},
    ),
    "masin throughout": (soil_with(retention=RETENTION["masin"], effective_stress="masin"), {}),
}
every_case = pytest.mark.parametrize("name", CASES)


@functools.cache
def started(name):
    """Points at rest, a fifth of them saturated, and a strain and a suction to take them to."""
    soil, options = CASES[name]
    points, rng = Points(soil, TANGENTS, **{"components": 4} | options), np.random.default_rng(2)
    components = points.material.components
    suction = np.where(np.arange(COUNT) % 5, rng.uniform(1, 300, COUNT), -rng.uniform(1, 9, COUNT))
    stress = 100 * ISOTROPIC[:components]
    if options.get("plane_stress"):
        # With no total stress across the plane, pore pressure would put the skeleton in tension.
        stress, suction = [30, 25, 0, 0], abs(suction)
    state = points.start(stress, suction, COUNT)
    strain = rng.normal(scale=0.004, size=(COUNT, components))
    return points, state, strain, suction * rng.uniform(0.7, 1.3, COUNT)


@pytest.mark.parametrize("key", FAMILIES)
def test_every_registered_law_has_an_example(key):
    ours = {
        tag: law
        for tag, law in FAMILIES[key].members.items()
        if law.__module__.startswith("unsat_fenicsx.")
    }
    assert {tag: type(law) for tag, law in EXAMPLES[key].items()} == ours
    assert all(getattr(laws, law.__name__) is law for law in ours.values())


@pytest.mark.parametrize("name", SOILS)
def test_a_soil_survives_being_written_as_a_table(name):
    assert laws.Soil.from_table(SOILS[name].to_table()) == SOILS[name]


@every_case
def test_tangents_match_finite_differences(name):
    points, state, strain, suction = started(name)
    assert points.tangent_errors(state, strain, suction).max() < 1e-4


@every_case
def test_states_are_admissible(name):
    points, state, strain, suction = started(name)
    assert state["yield_function"].max() < 1e-9
    for target in (suction, 0 * suction, suction + 2000):
        new = points.step(state, strain, target)
        assert (new["status"] != Status.FAILED).all()
        assert all(np.isfinite(rows).all() for rows in new.values())
        assert ((new["saturation"] >= 0) & (new["saturation"] <= 1 + 1e-14)).all()
        assert (new["water_permeability"] >= 0).all() and (new["air_permeability"] > 0).all()
        if points.material.plane_stress:
            np.testing.assert_allclose(new["stress"][:, 2], 0, atol=1e-6)


@every_case
def test_a_step_that_changes_nothing_keeps_the_state(name):
    points, state, _, _ = started(name)
    new = points.step(state)
    for row in ("stress", *points.material.state):
        np.testing.assert_allclose(new[row], state[row], rtol=1e-7, atol=1e-6, err_msg=row)


@every_case
def test_the_response_is_continuous_at_saturation(name):
    points, state, strain, _ = started(name)
    below, at, above = (points.step(state, strain, np.full(COUNT, s)) for s in (-1e-7, 0, 1e-7))
    np.testing.assert_allclose(at["saturation"], 1, atol=1e-14)
    for row in TANGENTS:
        for side in (below, above):
            np.testing.assert_allclose(
                side[row], at[row], atol=1e-4 * abs(at[row]).max(), err_msg=row
            )


def test_a_circular_composition_satisfies_both_laws():
    points, state, strain, suction = started("Sr from stress, and stress from Sr")
    new, suction = points.step(state, strain, suction), np.maximum(suction, 0)
    total, saturation = new["stress"][:, :3].mean(axis=1), new["saturation"][:, 0]
    expected = 1 - np.tanh(SURFACE.b * suction) * (SURFACE.c + SURFACE.d * total)
    np.testing.assert_allclose(saturation, expected, rtol=1e-10)
    effective = new["constitutive_stress"][:, :3].mean(axis=1)
    np.testing.assert_allclose(
        (effective - total)[suction > 0], (saturation * suction)[suction > 0]
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [x for x in SOILS if x.startswith(("retention", "water", "air"))])
def test_hydraulic_laws_are_monotone_on_plain_arrays_and_agree_with_their_kernels(name):
    soil, suction = SOILS[name], np.append(0, np.logspace(-6, 6.5, COUNT - 1))
    points, *_ = started(name)
    compiled = points.start(100 * ISOTROPIC[:4], suction, COUNT)
    known = {
        "suction": suction,
        "void_ratio": np.ones(COUNT),
        "retention": soil.retention,
        "net_mean_stress": 100.0,
        "variables": {key: compiled[key][:, 0] for key in soil.mechanical.variables},
    }
    saturation = soil.retention.saturation(laws.Point(**known)) + 0 * suction
    point = laws.Point(**known, saturation=saturation)
    water, air = (
        law.relative(point) + 0 * suction
        for law in (soil.water_permeability, soil.air_permeability)
    )
    assert saturation[0] == 1 and water[0] == pytest.approx(1)
    for falling in (saturation, water, 1 - air):
        assert (np.diff(falling) <= 1e-15).all() or soil.retention.tag == "wheeler"
        assert falling.min() >= 0
    np.testing.assert_allclose(compiled["saturation"][:, 0], saturation, atol=1e-12)
    np.testing.assert_allclose(compiled["water_permeability"][:, 0], 1e-8 * water, atol=1e-16)
