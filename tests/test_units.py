import numpy as np
import pytest

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.units import convert, parse_quantity


@pytest.mark.parametrize(
    ("text", "target", "expected"),
    [
        ("15 min", "s", 900),
        ("8.64 mm/day", "m/s", 1e-7),
        ("1.3MPa", "kPa", 1300),
        (" −2e-1  bar ", "kPa", -20),
        ("18 kN/m3", "kN/m^3", 18),
        ("18 kN/m³", "kN/m^3", 18),
        ("2 g cm^-3", "kg/m^3", 2000),
        ("1 cm s-1", "m/s", 0.01),
        ("0.5 1/MPa", "1/kPa", 5e-4),
        ("2 MPa⁻¹", "1/kPa", 2e-3),
        ("30°", "degree", 30),
        ("1 rad", "degree", 180 / np.pi),
        ("35 %", "-", 0.35),
        ("12", "kPa", 12),
    ],
)
def test_quantities_as_people_write_them(text, target, expected):
    assert parse_quantity(text, target) == pytest.approx(expected)


def test_a_head_of_water_stands_for_pressure_only_where_allowed():
    assert parse_quantity("200 cm", "kPa", head=True) == pytest.approx(19.62)
    assert parse_quantity("0.0981 /cm", "1/kPa", head=True) == pytest.approx(1)
    with pytest.raises(InputError, match="use a unit convertible to kPa"):
        parse_quantity("200 cm", "kPa")


def test_arrays_convert():
    assert convert(np.array([1.0, 2]), "h", "s") == pytest.approx([3600, 7200])


@pytest.mark.parametrize(
    ("text", "target", "reason"),
    [
        ("kPa", "kPa", "not a quantity"),
        ("1,5 kPa", "kPa", "not a quantity"),
        ("nan", "-", "not a quantity"),
        ("3 kPaa", "kPa", "not a known unit"),
        ("2 * 3 kPa", "kPa", "not a known unit"),
        ("1 m**9**9", "m", "not a known unit"),
        ("3 m", "-", "use a plain number"),
        ("30 %", "degree", "use a unit convertible to degree"),
        ("30 degree", "-", "use a plain number"),
        ("0.5 rad", "%", "wrong unit"),
        ("3 rad/s", "1/s", "wrong unit"),
    ],
)
def test_bad_quantities_are_refused(text, target, reason):
    with pytest.raises(InputError, match=reason):
        parse_quantity(text, target)
