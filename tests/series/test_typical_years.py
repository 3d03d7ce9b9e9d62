"""Typical years, whose months come from different years. All values are synthetic."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from records import DAY, HOUR, excerpt, rain

from unsat_fenicsx.errors import InputError

YEARS = [1988, 1996, 1990, 1980, 1986, 1989, 1981, 2001, 2003, 1980, 1994, 1980]
EPW_TOP = """\
LOCATION,SYNTHETIC,-,XXX,Made up,000000,50.0,5.0,1.0,10.0
DESIGN CONDITIONS,0
TYPICAL/EXTREME PERIODS,0
GROUND TEMPERATURES,1,.5,,,,3.1,2.9,4.0,5.6,9.9,13.3,15.8,16.6,15.3,12.5,8.8,5.4
HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0
COMMENTS 1,"Synthetic, with a comma"
COMMENTS 2,
DATA PERIODS,1,{},Data,Sunday, 1/ 1,12/31
"""
TMY3_TOP = """\
000000,"SYNTHETIC",XX,-5.0,36.0,-80.0,200
Date (MM/DD/YYYY),Time (HH:MM),Dry-bulb (C),Lprecip depth (mm),Lprecip quantity (hr)
"""


def hours(first, count):
    """The year, month, day and hour from 1 to 24 of each row."""
    starts = [datetime(2001, *first) + timedelta(hours=i) for i in range(count)]
    return [(YEARS[x.month - 1], x.month, x.day, x.hour + 1) for x in starts]


def epw_row(stamp, minute, temperature, depth="0.0,1.0"):
    middle = "1.0,80,100000,0,1400,290,0,0,0,0,0,0,0,200,3.0,5,5,20.0,500,9,999999999,0,0.05,0,88,0"
    return f"{','.join(map(str, stamp))},{minute},?9?9,{temperature},{middle},{depth}\n"


def epw(stamps, depths=None):
    """The temperature is the row's number, in thousandths of a degree."""
    rows = [epw_row(x, 60, i / 1000, (depths or {}).get(i, "0,1")) for i, x in enumerate(stamps)]
    return EPW_TOP.format(1) + "".join(rows)


def tmy3(stamps, depths=None):
    rows = [
        f"{month:02}/{day:02}/{year},{hour:02}:00,{i / 1000},{(depths or {}).get(i, '0,1')}\n"
        for i, (year, month, day, hour) in enumerate(stamps)
    ]
    return TMY3_TOP + "".join(rows)


both = pytest.mark.parametrize(("write", "column"), [(epw, 7), (tmy3, "Dry-bulb")])


@both
def test_the_months_of_a_year_run_on_and_repeat(save, caplog, write, column):
    path = save(write(hours((1, 1), 8760)))
    found = excerpt(path, 400 * DAY, "K", column=column, repeat="1 year")
    at = np.array([0, 744, 1416, 8759, 8760, 9000])
    expected = 273.15 + at % 8760 / 1000
    assert np.interp(at * HOUR, found.times, found.values) == pytest.approx(expected, abs=1e-6)
    assert f"{found.origin + timedelta(59):%m-%d %H}" == "03-01 01"
    assert not caplog.text and not found.about_rows


@both
@pytest.mark.parametrize("year", [1990, 2023, 2024])
def test_the_year_of_the_start_is_of_no_account(save, write, column, year):
    path = save(write(hours((2, 28), 48)))
    found = excerpt(path, HOUR, "K", column=column, start=f"{year}-03-01 01:00")
    assert np.interp(0, found.times, found.values) == pytest.approx(273.15 + 0.024, abs=1e-6)


def test_a_start_after_new_year(save):
    path = save(epw(hours((12, 31), 48)))
    found = excerpt(path, HOUR, "K", column=7, start="2024-01-01 01:00")
    assert np.interp(0, found.times, found.values) == pytest.approx(273.15 + 0.024, abs=1e-6)


@pytest.mark.parametrize(("write", "gap"), [(epw, "999,99"), (tmy3, "-9900,-9900")])
def test_rain_ends_its_hours(save, write, gap):
    path = save(write(hours((1, 31), 30), {0: "2.5,1", 23: gap, 24: gap, 25: "6,3", 28: gap}))
    expected = [2.5, *[0] * 22, 2, 2, 2]
    assert rain(path, HOUR, 26, start="2024-01-31") == pytest.approx(expected)
    assert "often absent or wrong" in excerpt(path, HOUR).about_file[0]
    with pytest.raises(InputError, match="marks a gap"):
        excerpt(path, 30 * HOUR)


def test_epws_code_for_a_missing_temperature(save):
    path = save(epw(hours((1, 1), 3)).replace(",0.001,", ",99.9,"))
    with pytest.raises(InputError, match=r"line 10.*'99.9' marks a gap"):
        excerpt(path, 2 * HOUR, "K", column="dry bulb temperature")


def test_epws_minutes_count_within_their_hour(save):
    rows = [epw_row(x, minute, 5.0) for x in hours((1, 1), 2) for minute in (30, "60.0")]
    found = excerpt(save(EPW_TOP.format(2) + "".join(rows)), HOUR, "K", column=7)
    assert f"{found.origin:%H:%M}" == "00:30"
    assert found.times.tolist() == [0, 1800, 3600, 5400]


def test_a_plain_table_of_a_typical_year_is_joined_with_a_warning(save):
    text = "time(UTC),T2m (C)\n20180131:2200,1\n20180131:2300,2\n20070201:0000,3\n20070201:0100,4"
    found = excerpt(save(text), 3 * HOUR, "K")
    assert found.times.tolist() == [0, HOUR, 2 * HOUR, 3 * HOUR]
    assert "read as one typical year" in found.about_file[0]


def test_a_mistyped_year_is_no_typical_year(save):
    days = ["2020-01-30", "2020-01-31", "2002-02-01", "2020-02-02", "2020-02-03"]
    path = save("Date,p (kPa)\n" + "".join(f"{day},1\n" for day in days))
    with pytest.raises(InputError, match=r"line 4.*not later"):
        excerpt(path, 4 * DAY, "kPa")
