"""Dates that were saved as numbers."""

from datetime import UTC, datetime

import pytest
from records import DAY, HOUR, excerpt

from unsat_fenicsx.errors import InputError

DAYS = "44652,10\n44652.0416667,11\n44652.0833333,14\n"


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (f"Date,p (kPa)\n{DAYS}", {}),
        (f"Date,p (kPa)\n{DAYS}", {"time_unit": "day"}),
        (f"Date,p (kPa)\n{DAYS}", {"time_unit": "day", "start": "2022-04-01"}),
        (f"Time,p (kPa)\n{DAYS}", {"start": "2022-04-01"}),
        (f"TIMESTAMP,p\nTS,kPa\n{DAYS}", {}),
        ("Datum;p (kPa)\n" + DAYS.replace(",", ";").replace(".", ","), {}),
        ("Date,Time,p (kPa)\n44652,0,10\n44652,0.0416667,11\n44652,0.0833333,14", {}),
        ("Date,Time,p (kPa)\n44652,00:00,10\n44652,01:00,11\n44652,02:00,14", {}),
    ],
)
def test_a_spreadsheets_day_numbers(save, text, keys):
    found = excerpt(save(text), 2 * HOUR, "kPa", **keys)
    assert found.origin == datetime(2022, 4, 1)
    assert found.times.tolist() == [0, HOUR, 2 * HOUR]
    assert found.values.tolist() == [10, 11, 14]
    assert "day numbers, from 2022-04-01" in found.about_file[0]


@pytest.mark.parametrize("thousandths", ["", "000"])
def test_unix_times(save, thousandths):
    text = f"timestamp,p (kPa)\n1648771200{thousandths},10\n1648774800{thousandths},11"
    found = excerpt(save(text), HOUR, "kPa")
    assert found.origin == datetime(2022, 4, 1, tzinfo=UTC)
    assert found.times.tolist() == [0, HOUR]


@pytest.mark.parametrize("header", ["MESS_DATUM", "TIMESTAMP"])
def test_a_compact_date_with_a_decimal_point_is_no_unix_time(save, header):
    path = save(f"{header},p (kPa)\n199907011210.0,10\n199907011220.0,11")
    with pytest.raises(InputError, match="has no unit"):
        excerpt(path, 0.01, "kPa")


def test_elapsed_times_are_not_taken_for_dates_and_the_advice_leads_on(save):
    path = save(f"t (day),p (kPa)\n{DAYS}")
    with pytest.raises(InputError, match=r"count from zero.*day numbers.*option start"):
        excerpt(path, HOUR, "kPa")
    assert excerpt(path, HOUR, "kPa", start="2022-04-01").times[1] == HOUR
    with pytest.raises(InputError, match="holds numbers, not dates"):
        excerpt(save(f"t (s),p (kPa)\n{DAYS}"), HOUR, "kPa", start="2022-04-01")


def test_a_number_that_is_no_date_is_named(save):
    with pytest.raises(InputError, match=r"line 3.*'4' is not among a spreadsheet's"):
        excerpt(save("Date,p (kPa)\n44652,10\n4,11\n"), DAY, "kPa")
