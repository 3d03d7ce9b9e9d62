"""Presets, refusals, and what `Material` adds to the laws."""

import numpy as np
import pytest
from example_laws import EXAMPLES, KAOLIN, MECHANICAL, RETENTION, soil_with
from material_points import ISOTROPIC, Points, step_kernel

from unsat_fenicsx import laws
from unsat_fenicsx.errors import InputError
from unsat_fenicsx.kernels import depends_on
from unsat_fenicsx.laws.history import SoilHistory
from unsat_fenicsx.laws.material import Material, Status

ISO = ISOTROPIC[:4]
FREDLUND = MECHANICAL["mohr-coulomb"].replace(suction_strength="fredlund", suction_friction_angle=9)


def test_a_preset_can_be_changed_in_part():
    soil = laws.Soil(preset="speswhite-kaolin", mechanical={"poissons_ratio": 0.3})
    assert soil.mechanical == KAOLIN.mechanical.replace(poissons_ratio=0.3, shear_modulus=None)
    assert laws.Soil.from_table(soil.to_table()) == soil


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        *(
            ({"mechanical": law, "effective_stress": "bishop"}, "suction would count twice")
            for law in (
                FREDLUND,
                *map(MECHANICAL.get, ("barcelona", "wheeler-sivakumar", "state-surface")),
            )
        ),
        ({"retention": RETENTION["wheeler"], "mechanical": FREDLUND}, "reads the preconsolidation"),
        ({"air_permeability": {"model": "mualem", "dry": 1}}, "needs m unless"),
        (
            {
                "retention": {"model": "van-genuchten", "alpha": 0.1, "n": 2, "m": 1},
                "water_permeability": {"model": "mualem", "saturated": 1},
            },
            "needs m below 1",
        ),
        ({"effective_stress": "masin"}, "needs pore_size_index"),
        (
            {
                "retention": RETENTION["brooks-corey"],
                "effective_stress": laws.Aitchison(air_entry=20, alpha=0.3),
            },
            "would jump from 20 to 6 kPa",
        ),
        ({"preset": "perl-clay"}, "did you mean 'pearl-clay'"),
    ],
)
def test_combinations_that_make_no_sense_are_refused(keys, reason):
    with pytest.raises(InputError, match=reason):
        laws.Soil(**keys)


@pytest.mark.parametrize(
    ("name", "changes", "reason"),
    [
        ("mechanical:barcelona", {"r": 0.1}, "below r × lambda_0"),
        ("mechanical:barcelona", {"lambda_s": 0.01}, "greater than kappa_s"),
        ("mechanical:modified-cam-clay", {"kappa": 0.3}, "less than lambda_0"),
        ("mechanical:state-surface", {"shear_modulus": 1}, "not both"),
        ("mechanical:mohr-coulomb", {"dilation_angle": 31}, "must not exceed"),
        ("mechanical:mohr-coulomb", {"cohesion": 0, "friction_angle": 0}, "no strength"),
        ("mechanical:mohr-coulomb", {"suction_friction_angle": 9}, "has no effect unless"),
        ("mechanical:mohr-coulomb", {"suction_strength": "fredlund"}, "needs suction_friction"),
        ("mechanical:wheeler-sivakumar", {"critical_volumes": [2, 2]}, "has 2 entries"),
        ("mechanical:wheeler-sivakumar", {"suctions": [1, 2, 3, 4]}, "begin with 0"),
        ("mechanical:wheeler-sivakumar", {"kappa": 0.125}, "critical_volume_slopes must"),
        ("retention:table", {"saturations": [0.9, 0.7, 0.8, 0.5]}, "do after 20 kPa"),
        ("retention:table", {"saturations": [99, 92, 70, 50]}, "not percentages"),
        ("retention:table", {"suctions": [0, 1, 2, 3]}, "1 at zero suction"),
        ("retention:table", {"suctions": [1, 1, 2, 3]}, "no repeats"),
        ("retention:table", {"suctions": [], "saturations": []}, "at least two"),
        ("retention:wheeler", {"intercepts": [0.1, 0.2, 0.3, 0.4]}, "no air at zero suction"),
        ("retention:hysteretic", {"omega_wetting": 200}, "would rise above"),
        ("water_permeability:table", {"values": [1, 0.5, 0.1, 0]}, "log scale"),
        ("water_permeability:table", {"saturations": [0, 1]}, "exactly one of"),
        ("air_permeability:table", {"values": [1, 0.2, 0]}, "must not fall"),
        ("effective_stress:table", {"saturations": [0.2, 1, 0.6]}, "in order"),
        ("effective_stress:kohgo", {"critical_suction": 10}, "at least air_entry"),
    ],
)
def test_parameters_that_make_no_sense_are_refused(name, changes, reason):
    key, tag = name.split(":")
    with pytest.raises(InputError, match=reason):
        EXAMPLES[key][tag].replace(**changes)


@pytest.mark.parametrize("tag", [tag for tag, law in RETENTION.items() if not law.reads_stress])
def test_only_the_hysteretic_law_remembers_the_last_step(tag):
    material = Material(soil_with(retention=RETENTION[tag]), laws.Fluids(), rigid=True)
    remembered = [material.old[f"old_{name}"][0] for name in ("saturation", "water_pressure")]
    reads = any(depends_on(material.outputs["saturation"], x) for x in remembered)
    assert reads == (tag == "hysteretic")


def test_flow_alone_refuses_retention_that_reads_stress():
    material = Material(soil_with(retention=RETENTION["lloret-alonso"]), laws.Fluids(), rigid=True)
    with pytest.raises(InputError, match="reads stress"):
        step_kernel(material)


def test_hardening_is_ignored_by_a_law_without_it_but_a_mistyped_variable_is_not():
    material = Material(soil_with(), laws.Fluids())
    assert "preconsolidation" not in material.start_kernel(SoilHistory(preconsolidation=9)).outputs
    with pytest.raises(InputError, match="unknown internal variable 'damage'"):
        material.start_kernel(SoilHistory(variables={"damage": 0.1}))


def test_stored_water_air_weight_and_total_stress():
    points = Points(soil_with(), components=4)
    new = points.step(points.state(2, stress=100 * ISO), 0.0, [50, -20])
    sr = np.array([0.1 + 0.9 * 2**-0.375, 1])
    assert new["water"][:, 0] == pytest.approx(sr)
    assert new["air"][:, 0] == pytest.approx(1 - 0.98 * sr)
    assert new["weight"][:, 0] == pytest.approx((2.65 + sr) * 9.81)
    assert new["stress"][:, 0] == pytest.approx([100 - 50 * sr[0], 120])


@pytest.mark.parametrize("tag", MECHANICAL)
def test_closed_pores_and_bad_numbers_are_reported_as_failure(tag):
    points = Points(soil_with(mechanical=MECHANICAL[tag]), components=4)
    strain = [0.3 * ISO, np.nan * ISO, [0, 0, 0, np.inf]]
    assert (points.step(points.start(100 * ISO, 50, 3), strain)["status"] == Status.FAILED).all()


def test_a_start_at_which_the_law_implies_no_pores_is_reported_as_failure():
    points = Points(
        soil_with(mechanical=MECHANICAL["state-surface"], void_ratio=None), components=4
    )
    assert points.start(np.outer([100, 9000], ISO), 0, 2)["status"][:, 0].tolist() == [0, 2]
