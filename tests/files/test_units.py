"""Units as people spell them."""

import pytest

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.units import convert, is_common_unit, parse_quantity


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
        ("20 C", "K", 293.15),
        ("50 F", "K", 283.15),
    ],
)
def test_spellings(text, unit, value):
    assert parse_quantity(text, unit, head=True) == pytest.approx(value)


@pytest.mark.parametrize(
    "text", ["1,5 kPa", "1 mPa", "1 s", "1 kPa**9**9**9", "100 pF", "kPa", "1 500 kPa", "2 1/10 mm"]
)
def test_refusals(text):
    with pytest.raises(InputError):
        parse_quantity(text, "kPa", head=True)


@pytest.mark.parametrize(
    ("unit", "target", "value"),
    [
        ("0.1 mm", "mm", 0.1),
        ("0,1mm", "mm", 0.1),
        ("1/10 mm", "mm", 0.1),
        ("tenths of a millimetre", "mm", 0.1),
        ("hundredths of inches", "mm", 0.254),
        ("mm/10min", "mm/h", 6),
        ("mm per 15 minutes", "mm/h", 4),
        ("0.1 mm/(24 h)", "mm/day", 0.1),
        ("1e-9 m/s", "m/s", 1e-9),
        ("10^-6 m/s", "m/s", 1e-6),
        ("l/m2", "mm", 1),
        ("mm/h", "0.1 mm/30min", 5),
    ],
)
def test_units_with_numbers(unit, target, value):
    assert convert(1.0, unit, target) == pytest.approx(value)


def test_a_sensors_depth_in_a_header_is_no_unit():
    assert not any(map(is_common_unit, ["30 cm", "0.1 m", "1 m", "10 min", "100 kPa", "0 mm"]))
    assert all(map(is_common_unit, ["0.1 mm", "0.01 in", "mm/10min", "1/cm"]))
