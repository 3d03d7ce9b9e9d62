"""Time series: dates in the usual spellings, units, and what is refused."""

import datetime

import pytest

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.files.series import read_series

DAY = 86400


@pytest.fixture
def read(tmp_path):
    def series(text, unit="kPa", **options):
        (tmp_path / "series.csv").write_text(text, encoding="utf-8")
        times, values = read_series(tmp_path / "series.csv", unit, **options)
        return times.tolist(), values.tolist()

    return series


@pytest.mark.parametrize("separator", [";", "\t"])
@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M",
        "%Y-%m-%dT%H:%M:%S.000Z",
        "%Y/%m/%d %H:%M:%S",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%d.%m.%y %H:%M",
        "%y-%m-%d %H:%M",
        "%d-%b-%y %H:%M",
        "%A, %B %d, %Y %H:%M",
        "%d %b %Y %H:%M",
        "%Y%m%d%H%M",
    ],
)
def test_date_spellings(read, spelling, separator):
    moments = [datetime.datetime(2024, 2, 28) + datetime.timedelta(hours=18 * i) for i in range(4)]
    rows = [f"{moment:{spelling}}{separator}{i}\n" for i, moment in enumerate(moments)]
    order = "ymd" if spelling.startswith("%y") else None
    text = f"When{separator}p (kPa)\n" + "".join(rows)
    times, values = read(text, start=datetime.date(2024, 2, 29), date_order=order)
    assert times == [-DAY, -DAY / 4, DAY / 2, 1.25 * DAY]
    assert values == [0, 1, 2, 3]


def test_day_and_month_in_doubt(read):
    text = "Date,p (kPa)\n01/02/2024,1\n01/03/2024,2\n"
    with pytest.raises(InputError, match=r"line 2.*01 February 2024 or 02 January.*date_order"):
        read(text)
    assert read(text, date_order="dmy")[0] == [0, 29 * DAY]
    assert read(text, date_order="mdy")[0] == [0, DAY]
    assert read(text.replace("Date", "Date (mm/dd/yyyy)"))[0] == [0, DAY]
    with pytest.raises(InputError, match="date_order"):
        read("Date,p (kPa)\n24-01-15,1\n24-01-16,2\n")


@pytest.mark.parametrize(
    "text",
    [
        "t (h),p (kPa)\n0,1\n1.5,2\n",
        "p (kPa),Time [min]\n1,0\n2,90\n",
        ",time_s,p_kPa\n0,0,1\n1,5400,2\n",
        "Time,p (kPa)\n18:35:53,1\n20:05:53,2\n",
        "Time (hh:mm),p (kPa)\n0:00,1\n1:30,2\n",
        "Date,Time,p (kPa)\n31/01/2024,23:00,1\n01/02/2024,00:30,2\n",
        "Date p(kPa)\n2024-01-31 23:00 1\n2024-02-01 00:30 2\n",
        "Date Time p(kPa)\n2024-01-31 23:00 1\n2024-02-01 00:30 2\n",
        "Date,p (kPa)\n2024-03-31T01:00+01:00,1\n2024-03-31T03:30+02:00,2\n",
        "Date,p (kPa)\n2024-01-01 01:30,2\n2024-01-01 00:00,1\n",
    ],
)
def test_ways_to_give_ninety_minutes(read, text):
    assert read(text) == ([0, 5400], [1, 2])


def test_units_and_columns_by_option(read):
    times, rain = read("0,8.64\n2,0\n", "m/s", file_unit="mm/day", time_unit="day")
    assert (times, rain) == ([0, 2 * DAY], pytest.approx([1e-7, 0]))
    text = "t (s),level (m),rain (mm/h)\n0,2,1\n1,3,1\n"
    assert read(text, head=True, column="LEVEL")[1] == pytest.approx([19.62, 29.43])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t (s),p\n0,1\n1,2", "has no unit.*option unit"),
        ("t,p (kPa)\n0,1\n1,2", "has no unit.*option time_unit"),
        ("t (s),p (mm)\n0,1\n1,2", "wrong unit"),
        ("t (s),p (kPa),q (kPa)\n0,1,1\n1,2,2", "option column"),
        ("t (s),p (kPa)\n0,1\n1,\n2,3", "line 3.*has no value"),
        ("t (s),p (kPa)\n0,1\n2,2\n2,3", "line 4.*not later"),
        ("t,p (kPa)\n0:00,1\n1:30,2", "hours:minutes or minutes:seconds"),
        ("Date,p (kPa)\n2023-02-28,1\n2023-02-29,2", "line 3.*not a valid date"),
        ("Date,p (kPa)\n2023-02-27 10:00Z,1\n2023-02-28,2", "line 3.*time zone"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
