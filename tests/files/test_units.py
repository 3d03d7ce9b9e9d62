"""Units as people spell them."""

import pytest

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.units import parse_quantity


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("2 KPA", "kPa", 2),
        ("2 mpa", "kPa", 2000),
        ("2 MN/m²", "kPa", 2000),
        ("1 m of water", "kPa", 9.80665),
        ("2 pF", "kPa", 9.81),
        ("0.0981 /cm", "1/kPa", 1),
        ("8.64 MM/DAY", "m/s", 1e-7),
        ("8.64 mm d⁻¹", "m/s", 1e-7),
        ("3.6 mm per hr", "m/s", 1e-6),
        ("2 H", "s", 7200),
        ("0.3 cm3/cm3", "-", 0.3),
        ("30 vol%", "-", 0.3),
        ("1.5 Mg/m3", "kg/m^3", 1500),
        ("30°", "degree", 30),
    ],
)
def test_spellings(text, unit, value):
    assert parse_quantity(text, unit, head=True) == pytest.approx(value)


@pytest.mark.parametrize("text", ["1,5 kPa", "1 mPa", "1 s", "1 kPa**9**9**9", "100 pF", "kPa"])
def test_refusals(text):
    with pytest.raises(InputError):
        parse_quantity(text, "kPa", head=True)
