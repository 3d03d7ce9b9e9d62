"""Depths, running totals and rates deliver the water that the gauge caught, at the right time."""

import datetime
import re
from pathlib import Path

import numpy as np
import pytest
from records import DAY, HOUR, depths, excerpt, rain

from unsat_fenicsx.errors import InputError

INPUTS = Path(__file__).parent / "inputs"
HOURLY = {"column": "R1", "unit": "mm/h"}


@pytest.mark.parametrize(
    ("name", "keys", "interval", "expected"),
    [
        ("rain_hourly.csv", {}, HOUR, [2] * 24),
        ("rain_hourly.csv", {"unit": "mm/day"}, HOUR, [2] * 24),
        ("rain_hourly.csv", {"unit": "mm/day", "readings": "rate"}, DAY, [2]),
        ("rain_15min.csv", {}, HOUR, [4, 4]),
        ("rain_15min.csv", {"unit": "mm/15min"}, HOUR, [4, 4]),
        ("rain_cumulative.csv", {}, DAY, [5, 10, 3, 0, 0]),
        ("rain_cumulative.csv", {"unit": "mm/day"}, DAY, [5, 10, 3, 0, 0, 0]),
        ("rain_cest.csv", {}, HOUR, [0, 10, 4, 0]),
        ("rain_logger.csv", {"start": "2024-03-01"}, HOUR, [2, 3, 0]),
        ("tenths_of_mm/rain.txt", {"column": "RD", "unit": "0.1 mm/day"}, DAY, [1, 8.5, 0.5]),
        ("station_time_stamps/end_of_interval.csv", HOURLY, HOUR, [1, 2, 0.5]),
        ("station_time_stamps/hour_column.txt", HOURLY, HOUR, [1, 2, 0.5]),
        ("station_time_stamps/packed_hour.txt", HOURLY, HOUR, [1, 2, 0.5]),
        ("station_time_stamps/year_month_day.csv", {"unit": "mm"}, DAY, [1, 2, 0.5]),
    ],
)
def test_gauge_files(name, keys, interval, expected):
    assert rain(INPUTS / name, interval, len(expected), **keys) == pytest.approx(expected)


STAMPS = [
    ("Time", "%Y-%m-%d %H:%M"),
    ("Time", "%Y%m%d%H%M"),
    ("Time", "%d.%m.%Y %H:%M CET"),
    ("Date|Time", "%d %b %Y|%H:%M"),
    ("Year|Month|Day|Hour|Minute", "%Y|%m|%d|%H|%M"),
]


@pytest.mark.parametrize("seed", range(60))
def test_a_record_reads_alike_in_any_layout(save, seed):
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    minutes, count, lead = pick(5, 10, 15, 60, 180, 1440), random.integers(20, 40), pick(0, 3)
    caught = random.integers(0, 90, count) * (random.random(count) < 0.6) / 10
    kind, stamps = pick("rate", "depth", "cumulative"), pick("start", "end")
    unit, scale = pick(("mm", 1), ("0.1 mm", 10), ("in", 1 / 25.4))
    values, name, rows = caught * scale, "Rain", np.arange(count) + (stamps == "end")
    keys = {"stamps": stamps}
    if kind == "cumulative":
        values, name, rows = 70 + np.r_[0, values.cumsum()], "Cumulative", np.arange(count + 1)
    elif pick(True, False):  # dry rows left out
        listed = (values > 0) | np.isin(np.arange(count), [0, count - 1])
        values, rows, keys = values[listed], rows[listed], keys | {"interval": f"{minutes} min"}
    if kind == "rate":
        unit, values = pick((f"{unit}/{minutes}min", values), (f"{unit}/h", values * 60 / minutes))
    (header, spelling), (separator, mark) = pick(*STAMPS), pick(",.", ";,", "\t.")
    first, step = datetime.datetime(2024, 2, 28, 18), datetime.timedelta(minutes=minutes)
    lines = [
        f"{first + int(row) * step:{spelling}}|{f'{value:.9e}'.replace('.', mark)}"
        for row, value in zip(rows, values, strict=True)
    ][:: pick(1, 1, -1)]
    text = "\n".join([f"{header}|{name} ({unit})", *lines]).replace("|", separator)
    keys |= {"start": first + lead * step} if lead else {}
    found = rain(save(text), 60 * minutes, count - lead, **keys)
    assert found == pytest.approx(caught[lead:], abs=1e-5)


@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.parametrize("seed", range(10))
def test_depths_at_any_spacing_keep_their_sum(save, seed, stamps):
    random = np.random.default_rng(seed)
    spans = random.choice([1, 2, 3, 7, 40], 25, p=random.dirichlet([0.5] * 5))
    hours, caught = np.r_[0, spans.cumsum()], random.integers(0, 50, 26)
    first = datetime.datetime(2024, 1, 1)
    rows = [
        f"{first + datetime.timedelta(hours=int(hour))},{depth}\n"
        for hour, depth in zip(hours, caught, strict=True)
    ]
    path = save("Time,Rain (mm)\n" + "".join(rows))
    duration = HOUR * (hours[-1] + spans[0 if stamps == "end" else -1])
    found = excerpt(path, duration, stamps=stamps, gaps="hold")
    assert depths(found, duration, 1) == pytest.approx(caught.sum())
    assert not found.about_rows


def test_monthly_depths_fill_their_months(save):
    path = save("Year,Month,Rain (mm)\n2023,12,31\n2024,1,62\n2024,2,87\n")
    assert rain(path, DAY, 91) == pytest.approx([1] * 31 + [2] * 31 + [3] * 29)


def test_readings_at_uneven_times_end_their_intervals(save):
    path = save("t (h),Rain (mm)\n1,2\n3,2\n7,2\n")
    with pytest.raises(InputError, match=r'begins 60 min after time zero.*stamps = "end"'):
        rain(path, HOUR, 7)
    assert rain(path, HOUR, 7, stamps="end") == pytest.approx([2, 1, 1, 0.5, 0.5, 0.5, 0.5])


def totals(*readings, header="Cumulative rain (mm)"):
    return f"t (h),{header}\n" + "".join(f"{i},{x}\n" for i, x in enumerate(readings))


@pytest.mark.parametrize(
    ("readings", "expected", "warning"),
    [
        ((5, 9, 0, 2), [4, 0, 2], None),
        ((5, 9, 1, 2), [4, 1, 1], "line 4.*'1' is less than the total before"),
        ((100, 100.2, 100.1, 100.3), [0.2, 0, 0.1], "line 4.*less than the total before"),
        ((0, "", "", 6, 7), [2, 2, 2, 1], "line 3.*1 more place.*spread over the gap"),
    ],
)
def test_running_totals(save, readings, expected, warning):
    found = excerpt(save(totals(*readings)), HOUR * len(expected))
    assert depths(found, HOUR, len(expected)) == pytest.approx(expected)
    assert len(found.about_rows) == bool(warning)
    assert all(re.search(warning, text) for text in found.about_rows)


@pytest.mark.parametrize("readings", [(5, 9, "", 1), ("", 1, 2, 3), ("x", 1, 2, 3), (1, 2, 3, "")])
def test_rain_that_totals_cannot_give_is_a_gap(save, readings):
    with pytest.raises(InputError, match=r"line \d.*no value.*option gaps"):
        rain(save(totals(*readings)), HOUR, 3)


def test_totals_under_another_name_are_queried(save):
    path = save(totals(0, 1, 3, 3, 7, header="Gauge (mm)"))
    assert "may hold running totals" in excerpt(path, HOUR).about_file[0]
    assert not excerpt(path, HOUR, readings="depth").about_file
    assert rain(path, HOUR, 4, readings="cumulative") == pytest.approx([1, 2, 0, 4])


def test_a_rate_that_contradicts_the_file_says_by_how_much():
    found = excerpt(INPUTS / "tenths_of_mm/rain.txt", DAY, unit="mm/day")
    assert "gives 10 times the water of its 0.1 mm" in found.about_file[0]


@pytest.mark.parametrize("rows", ["h,mm\n0,1\n1,2", "0,1 mm\n1,2 mm"])
def test_a_unit_that_contradicts_a_scaled_header_wins_with_a_warning(save, rows):
    found = excerpt(save(f"t (h),Rain (0.1 mm)\n{rows}"), 2 * HOUR)
    assert depths(found, HOUR, 2) == pytest.approx([1, 2])
    assert "is read in mm" in found.about_file[0]


def test_daily_depths_given_as_rates_can_be_interpolated(save):
    path = save("Date,Rain (mm)\n2024-01-01,8.64\n2024-01-02,0\n")
    found = excerpt(path, DAY, unit="mm/day", interpolation="linear")
    assert found.values == pytest.approx([1e-7, 0])
    assert "total 4.32 mm" in found.summary


def test_rain_and_evaporation_find_their_own_columns(save):
    path = save("Date,Tmax (C),Precipitation (mm),ET0 (mm)\n2024-01-01,9,4,1\n2024-01-02,8,0,2\n")
    assert rain(path, DAY, 2) == pytest.approx([4, 0])
    assert rain(path, DAY, 2, subject="evaporation") == pytest.approx([1, 2])


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("t (h),Rain\n0,1\n1,2", {}, 'no unit.*unit = "mm" for the depth in each row'),
        ("t (h),Rain (kPa)\n0,1\n1,2", {}, "wrong unit"),
        ("t (h),Rain (mm)\n0,1", {}, "one row.*option interval"),
        ("t (h),Rain (mm)\n0,1", {"readings": "cumulative"}, "two rows or more"),
        ("t (h),Rain (mm)\n0,1\n1,2", {"interpolation": "linear"}, "remove the option interp"),
        ("t (h),Rain (mm/h)\n0,1\n1,2", {"readings": "depth"}, "wrong unit"),
        ("t (h),p (kPa)\n0,1\n1,2", {"target": "kPa", "readings": "depth"}, "is for rain"),
        ("t (h),p (kPa)\n0,1\n1,2", {"target": "kPa", "gaps": "zero"}, "needs the option interp"),
    ],
)
def test_refusals(save, text, keys, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        excerpt(save(text), HOUR, **keys)
