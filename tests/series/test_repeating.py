"""A climate that repeats."""

import datetime

import numpy as np
import pytest
from records import DAY, excerpt, rain

import unsat_fenicsx as unsat
from unsat_fenicsx.conditions import Climate, Pressure
from unsat_fenicsx.conditions.curves import Schedule

YEAR = 365.25 * DAY


def year_of_rain(year, years=1):
    first = datetime.date(year, 1, 1)
    caught = np.random.default_rng(year).integers(0, 20, (first.replace(year + years) - first).days)
    rows = (f"{first + datetime.timedelta(day)},{x}\n" for day, x in enumerate(caught))
    return "Date,Rain (mm)\n" + "".join(rows), caught


@pytest.mark.parametrize("year", [2023, 2024])
@pytest.mark.parametrize("skipped", [0, 31])
def test_a_year_of_rain_repeats_whole(save, year, skipped):
    text, caught = year_of_rain(year)
    start = datetime.date(year, 1, 1) + datetime.timedelta(skipped)
    found = rain(save(text), DAY, 1000, repeat="1 year", start=start)
    assert found == pytest.approx(np.tile(caught, 3)[skipped : skipped + 1000])


def test_a_longer_record_repeats_from_its_start(save):
    text, caught = year_of_rain(2021, years=3)
    found = rain(save(text), DAY, 730, repeat="365 day", start="2022-01-01")
    assert found == pytest.approx(np.tile(caught[365:730], 2))


def test_monthly_means_by_number(save):
    path = save("Month,Rain (mm)\n" + "".join(f"{month},{month % 5}\n" for month in range(1, 13)))
    found = rain(path, YEAR / 12, 36, time_unit="month", repeat="1 year")
    assert found == pytest.approx([1, 2, 3, 4, 0, 1, 2, 3, 4, 0, 1, 2] * 3)


def test_levels_run_on_from_the_last_row_to_the_first(save):
    found = excerpt(save("t (day),p (kPa)\n0,10\n1,30\n2,20\n"), 9 * DAY, "kPa", repeat="3 day")
    at = np.interp(DAY * np.array([2.5, 4, 8.5, 9]), found.times, found.values)
    assert at == pytest.approx([15, 30, 15, 10])


def test_a_record_must_fill_its_period(save):
    with pytest.raises(unsat.InputError, match="lasts 48 h, so it cannot repeat every 3 days"):
        rain(save("t (day),Rain (mm)\n0,1\n1,2\n"), DAY, 9, repeat="3 day")


def test_a_table_of_seasons_gives_each_year_its_rain():
    seasons = {"times": [0, "3 month"], "values": ["800 mm/year", 0], "interpolation": "step"}
    schedule = Schedule(Climate(on="top", rain=seasons | {"repeat": "1 year"}).rain, 10 * YEAR)
    for year in range(10):
        assert YEAR * schedule.over(year * YEAR, (year + 1) * YEAR) == pytest.approx(0.2)
    assert 9.25 * YEAR in schedule.breaks()


@pytest.mark.parametrize("rows", [([1, 3], [0, 8]), ([1, 3, 5], [0, 8, "0 MPa"])])
def test_a_table_wraps_round_on_both_sides(rows):
    value = Pressure(on="top", value=unsat.Table(times=rows[0], values=rows[1], repeat=4)).value
    assert [Schedule(value, 20).over(0, time) for time in (0, 4, 19, 20)] == [4, 4, 8, 4]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"times": [0, 5], "values": [0, 1], "repeat": 4}, "span more than the 4 s"),
        ({"times": [0, 4], "values": [0, 1], "repeat": 4}, "its value must be the first"),
        ({"times": [0, 1], "values": [0, 1], "repeat": 2}, "over 2,000,000 values"),
    ],
)
def test_tables_that_cannot_repeat(table, message):
    with pytest.raises(unsat.InputError, match=message):
        Schedule(Pressure(on="top", value=table).value, YEAR)
