"""Time series: dates in the usual spellings, units, and what is refused."""

import datetime

import pytest

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.series.reading import read_record
from unsat_fenicsx.series.source import Source

DAY = 86400


@pytest.fixture
def read(save):
    def series(text, target="kPa", head=False, **keys):
        record = read_record(Source(file=save(text), **keys), target, head=head)
        found = record.during(record.end)
        return found.times.tolist(), found.values.tolist()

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
        "%Y%m%d%H",
        "%Y%m%d %H:%M",
        "%Y-%m-%d %H:%M AEST",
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
        "Date,p (kPa)\n2024-03-31 01:00 CET,1\n2024-03-31 03:30 CEST,2\n",
        "Zeit;p (kPa)\n27.10.2024 02:00 MESZ;1\n27.10.2024 02:30 MEZ;2\n",
        "Date,p (kPa)\n2024-11-03 01:00 CDT,1\n2024-11-03 01:30 CST,2\n",
        "Date,p (kPa)\n2024-03-31 00:30 GMT,1\n2024-03-31 03:00 IST,2\n",
        "Date,p (kPa)\n2024-03-31 00:30 Europe/London,1\n2024-03-31 03:00 Europe/London,2\n",
        "Date,tz_cd,p (kPa)\n2024-03-10 01:00,EST,1\n2024-03-10 03:30,EDT,2\n",
        "Date,Time,p (kPa)\n20240131,23:30,1\n20240201,1:00,2\n",
        "Date,Hour,Minute,p (kPa)\n2024-01-31,7,45,1\n2024-01-31,9,15,2\n",
        "Date,HHMM,p (kPa)\n2024-01-31,2230,1\n2024-01-31,2400,2\n",
        "YYYY MM DD hh mm p(kPa)\n2024 02 29 23 00 1\n2024 03 01 00 30 2\n",
        "Day;Month;Year;Time;p (kPa)\n1;2;2024;23:00;1\n2;2;2024;00:30;2\n",
        "Year,Month,Day,Hour,Minute,p (kPa)\n2024.0,1.0,2.0,7.0,0.0,1\n2024.0,1.0,2.0,8.0,30.0,2\n",
        "Year,DOY,Hour,p (kPa)\n2024,366,2300,1\n2025,1,30,2\n",
    ],
)
def test_ways_to_give_ninety_minutes(read, text):
    assert read(text) == ([0, 5400], [1, 2])


def test_units_and_columns_by_option(read):
    times, rain = read("0,8.64\n2,0\n", "m/s", unit="mm/day", time_unit="day")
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
        ("Date,p (kPa)\n2023-02-27 10:00 XYT,1\n2023-02-28 10:00 XYT,2", "line 2.*zone 'XYT'"),
        ("Year,Month,Day,p (kPa)\n2023,2,28,1\n2023,2,29,2", "line 3.*not a valid date"),
        ("Year,DOY,p (kPa)\n2023,365,1\n2023,366,2", "line 3.*day 366 of 2023"),
        ("Year,Month,Day,Min,Max\n2023,2,27,1,2\n2023,2,28,1,2", "'Min' and column 'Max'"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


AUTUMN = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]


@pytest.mark.parametrize("direction", [1, -1])
def test_local_times_pass_the_change_of_clocks(read, direction):
    rows = [f"2024-10-27 {time},{i}\n" for i, time in enumerate(AUTUMN)][::direction]
    text = "Date,p (kPa)\n" + "".join(rows)
    assert read(text, time_zone="Europe/Berlin") == ([*range(0, 10800, 1800)], [*range(6)])
    assert read(text, time_zone="Europe/Berlin", start="2024-10-27 00:00Z")[0][1] == 0
    with pytest.raises(InputError, match=r"line [45].*not later.*option time_zone"):
        read(text)
    with pytest.raises(InputError, match="unknown time zone 'Berlin'"):
        read(text, time_zone="Berlin")


def test_a_start_with_no_zone_is_on_the_clock_of_its_season(read):
    text = "Date,p (kPa)\n2024-01-01 12:00 CET,1\n2024-07-01 12:00 CEST,2\n2024-07-02 12:00 CEST,3"
    assert read(text, start="2024-07-01 12:00")[0] == [3600 - 182 * DAY, 0, DAY]


def test_an_abbreviation_of_several_zones_cannot_be_compared_with_another(read):
    text = "Date,p (kPa)\n2024-01-01 12:00 CST,1\n2024-01-02 12:00 CST,2"
    with pytest.raises(InputError, match=r"'CST' is the name of several zones.*time_zone"):
        read(text, start="2024-01-02 00:00Z")
    assert read(text, start="2024-01-02 00:00Z", time_zone="Asia/Shanghai")[0][1] == 4 * 3600
