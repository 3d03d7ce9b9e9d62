"""A gap or a code is never taken for data, and matters only where the run reaches it."""

import datetime
import re
from pathlib import Path

import numpy as np
import pytest
from records import DAY, HOUR, depths, excerpt, rain

from unsat_fenicsx.errors import InputError

INPUTS = Path(__file__).parent / "inputs"


def daily(*cells, header="Rain (mm/day)"):
    """Rows from 1 January; None is an absent one."""
    rows = (f"2021-01-{day:02},{x}\n" for day, x in enumerate(cells, 1) if x is not None)
    return f"Date,{header}\n" + "".join(rows)


@pytest.mark.parametrize(
    ("name", "days", "total", "gap"),
    [
        ("rain.csv", 34, 43, "line 4: has no rows for 28 days from 2021-01-04"),
        ("skipped.csv", 5, 40, "line 2: has no rows for 48 h from 2021-01-02"),
    ],
)
def test_absent_rows_bring_no_rain_and_are_named(name, days, total, gap):
    path = INPUTS / "absent_rows_repeat_rain" / name
    found = excerpt(path, days * DAY)
    assert depths(found, days * DAY, 1) == pytest.approx(total)
    assert gap in found.about_rows[0]
    assert f"total {total} mm, peak 40 mm/day, 1 gap" in found.summary
    assert not excerpt(path, days * DAY, gaps="zero").about_rows
    assert not excerpt(path, DAY).about_rows
    with pytest.raises(InputError, match=gap):
        excerpt(path, days * DAY, gaps="refuse")


@pytest.mark.parametrize("cell", ["", "NA", "-9999", "9999.9", None])
@pytest.mark.parametrize(("gaps", "filled"), [("zero", 0), ("hold", 6), ("linear", 4)])
def test_ways_to_fill_a_gap(save, cell, gaps, filled):
    found = excerpt(save(daily(1, 0, 6, cell, 2, 0)), 6 * DAY, gaps=gaps)
    assert depths(found, DAY, 6) == pytest.approx([1, 0, 6, filled, 2, 0])
    assert len(found.about_rows) == (cell is not None)


def test_evaporation_goes_on_through_absent_rows(save):
    path = save(daily(1, 2, 3, None, None, 1, 1, header="Pan (mm)"))
    assert rain(path, DAY, 7, subject="evaporation") == pytest.approx([1, 2, 3, 3, 3, 1, 1])


@pytest.mark.parametrize("cell", ["", "-9999", "-1", "T", "1O"])
def test_rows_outside_the_run_do_not_matter(save, cell):
    path = save(daily(cell, 4, 0, 1, cell))
    found = excerpt(path, 3 * DAY, start="2021-01-02")
    assert (depths(found, DAY, 3), found.about_rows) == (pytest.approx([4, 0, 1]), [])
    with pytest.raises(InputError, match=r"data.csv, line 2, column 'Rain"):
        excerpt(path, DAY)
    with pytest.raises(InputError, match=r"data.csv, line 6, column 'Rain"):
        excerpt(path, 3.5 * DAY, start="2021-01-02")


def test_rows_out_of_order_matter_only_in_the_run(save):
    path = save(daily(1, 2, 3, 4, 5).replace("01-04", "01-03,9\n2021-01-04"))
    assert rain(path, DAY, 2) == pytest.approx([1, 2])
    assert rain(path, DAY, 2, start="2021-01-04") == pytest.approx([4, 5])
    with pytest.raises(InputError, match=r"line 5.*not later than the row above"):
        rain(path, DAY, 3)


def test_codes_are_named_and_can_be_given_a_meaning(save):
    with pytest.raises(
        InputError, match=r"rain.txt, line 3.*'-1'.*option trace to read it as zero"
    ):
        excerpt(INPUTS / "trace_code/rain.txt", 3 * DAY, column="RH", unit="mm/day")
    path = save(daily("t", 2, "-1.0", "M", 888))
    with pytest.raises(InputError, match=r"line 2.*'t' is not a number"):
        rain(path, DAY, 5, gaps="zero")
    keys = {"trace": ["T", -1], "missing": ["M", 888]}
    with pytest.raises(InputError, match=r"line 5.*'M' marks a gap \(and 1 more place"):
        rain(path, DAY, 5, **keys)
    assert rain(path, DAY, 5, gaps="zero", **keys) == pytest.approx([0, 2, 0, 0, 0])


def test_a_code_among_pressures(save):
    with pytest.raises(InputError, match=r"head.csv, line 3.*'-9999' looks like a logger's code"):
        excerpt(INPUTS / "head.csv", 2 * DAY, "kPa")
    assert excerpt(INPUTS / "head.csv", 2 * DAY, "kPa", gaps="linear").values[1] == -115
    assert excerpt(INPUTS / "head.csv", 2 * DAY, "kPa", missing=[]).values[1] == -9999
    for others, warnings in [(-200, 1), (-990, 0)]:
        found = excerpt(save(daily(others, -999, others, header="p (kPa)")), 2 * DAY, "kPa")
        assert (found.values[1], len(found.about_rows)) == (-999, warnings)


def test_a_gap_at_an_end_has_nothing_to_be_filled_from(save):
    path = save(daily("", 1, 2, ""))
    with pytest.raises(InputError, match="line 2: the gap lies at an end"):
        rain(path, DAY, 2, gaps="hold")
    with pytest.raises(InputError, match="line 5: the gap lies at an end"):
        rain(path, DAY, 3, gaps="linear", start="2021-01-02")


def test_a_table_of_changes_holds_each_rate(save):
    found = excerpt(save("t (h),Rain (mm/h)\n0,5\n2,1\n7,0\n8,0\n"), 8 * HOUR)
    assert depths(found, HOUR, 8) == pytest.approx([5, 5, 1, 1, 1, 1, 1, 0])
    assert not found.about_rows


@pytest.mark.parametrize(
    ("days", "subject"),
    [
        ([1, 11, 12, 13, 14], "rain"),  # wetting before a storm
        ([1, 2, 3, 4, 14], "rain"),  # drizzle after it
        ([1, 3, 5, 15, 17], "rain"),  # no gauge is read every other day
        ([1, 2, 3, 13, 14], None),  # a pump's schedule
    ],
)
def test_a_short_dated_table_of_changes_holds_each_rate(save, days, subject):
    rates = dict(zip(days, [2, 30, 10, 1, 0], strict=True))
    found = excerpt(save(daily(*map(rates.get, range(1, 18)))), 13 * DAY, subject=subject)
    held = np.repeat([2, 30, 10, 1], np.diff(days))[:13]
    assert depths(found, DAY, 13) == pytest.approx(held)
    assert "option interval" in found.about_rows[0]


@pytest.mark.parametrize("subject", ["rain", None])
def test_a_long_record_lacks_rows_even_before_its_last(save, subject):
    path = save(daily(*[1] * 31) + "2021-02-10,0\n")
    assert rain(path, 40 * DAY, 1, subject=subject) == pytest.approx(31)


def test_a_row_behind_a_comment_mark_leaves_other_long_rows_alone(save):
    path = save("t (h),Rain (mm/h)\n0,5\n#1,\n2,1\n3,4\n4,2\n8,0\n")
    assert rain(path, HOUR, 8) == pytest.approx([5, 0, 1, 4, 2, 2, 2, 2])


def test_a_list_of_wet_days_is_queried(save):
    path = save(daily(4, 2, None, None, 6, None, None, None, 1))
    found = excerpt(path, 9 * DAY)
    assert depths(found, DAY, 9) == pytest.approx([4, 2, 2, 2, 6, 6, 6, 6, 1])
    assert re.search("line 3.*last longer.*option interval", found.about_rows[0])
    assert not excerpt(path, 9 * DAY, gaps="hold").about_rows
    assert rain(path, DAY, 9, interval="1 day") == pytest.approx([4, 2, 0, 0, 6, 0, 0, 0, 1])


def test_a_logger_that_is_set_to_a_longer_interval_leaves_no_gaps(save):
    path = save(daily(*[1] * 8, *[None, 2] * 5))
    assert rain(path, DAY, 18) == pytest.approx([1] * 9 + [2] * 9)


@pytest.mark.parametrize("unit", ["mm/day", "kPa"])
def test_gaps_that_change_nothing_leave_the_rows_that_checkpoints_sum(save, unit):
    path = save(daily(7, None, 1, 2, 3, 0, None, None, 5, 1, header=f"x ({unit})"))
    found = excerpt(path, 7 * DAY, "m/s" if "/" in unit else unit, start="2021-01-03")
    assert (found.times / DAY).tolist() == [-2, 0, 1, 2, 3, 6, 7]


@pytest.mark.parametrize("seed", range(20))
def test_rows_lost_at_random_take_only_their_own_rain(save, seed):
    random = np.random.default_rng(seed)
    caught, first = random.integers(0, 30, 200), datetime.datetime(2024, 5, 1)
    fate = random.choice(["kept", "absent", "blank", "coded"], 200, p=[0.8, 0.1, 0.05, 0.05])
    fate[[0, -1]] = "kept"
    cells = np.select([fate == "blank", fate == "coded"], ["", "-999"], caught.astype(str))
    rows = [f"{first + datetime.timedelta(hours=i)};{cell}\n" for i, cell in enumerate(cells)]
    text = f"Time;Rain ({'mm' if seed % 2 else 'mm/h'})\n" + "".join(
        np.array(rows)[fate != "absent"]
    )
    assert rain(save(text), HOUR, 200, gaps="zero") == pytest.approx(caught * (fate == "kept"))


def test_damaged_records_are_read_or_refused_but_never_crash(save):
    random, outcomes = np.random.default_rng(3), set()
    options = [
        {},
        {"gaps": "linear"},
        {"stamps": "end"},
        {"readings": "cumulative"},
        {"repeat": DAY},
    ]
    for path in sorted([*INPUTS.rglob("*.csv"), *INPUTS.rglob("*.txt")]) * 4:
        for keys in options:
            letters = list(path.read_text())
            for place in random.integers(len(letters), size=2):
                letters[place] = random.choice([*"\n ,;#-:/09T", ""])
            try:
                found = excerpt(save("".join(letters)), 2 * HOUR, unit="mm", **keys)
                outcomes.add(np.isfinite(found.values).all() and (np.diff(found.times) > 0).all())
            except InputError:
                outcomes.add("refused")
    assert outcomes == {True, "refused"}
