"""Services' clocks, flags and totals of several days. All values are synthetic."""

from datetime import datetime

import pytest
from records import DAY, HOUR, excerpt, rain

from unsat_fenicsx.errors import InputError

TOA5 = """\
"TOA5","Synthetic","CR1000","1234","CR1000.Std.32","CPU:rain.CR1","5678","Daily"
"TIMESTAMP","AirTC_Avg","Rain_mm_Tot"
"TS","Deg C","mm"
"","Avg","Tot"
"2024-03-02 00:00:00",4.5,12.5
"2024-03-03 00:00:00",5.5,0
"2024-03-04 00:00:00",4.1,0.7
"""


@pytest.mark.parametrize("title", [True, False])
def test_a_loggers_rows_end_their_intervals_without_record_numbers(save, title):
    path = save(TOA5 if title else TOA5.partition("\n")[2])
    assert rain(path, DAY, 3, start="2024-03-01") == pytest.approx([12.5, 0, 0.7])


def test_a_loggers_means_end_their_intervals_too(save):
    found = excerpt(save(TOA5), DAY, "K", column="AirTC_Avg", interpolation="step")
    assert found.origin == datetime(2024, 3, 1)
    assert found.values[0] == pytest.approx(277.65)


GSOD = """\
"STATION","DATE","ELEVATION","TEMP","PRCP","PRCP_ATTRIBUTES","FRSHTT"
"01001099999","2020-01-01","9.0","  32.0"," 0.10","G","010000"
"01001099999","2020-01-02","9.0","  50.0"," 0.00","{}","000000"
"01001099999","2020-01-03","9.0","9999.9"," 0.20","D","010000"
"""


@pytest.mark.parametrize(
    ("flag", "meaning"),
    [("I", "no rain was reported"), ("H", "incomplete"), *((x, "only 6 to 18 h") for x in "ABCE")],
)
def test_a_summary_of_less_than_a_day_is_named(save, flag, meaning):
    path = save(GSOD.format(flag))
    assert not excerpt(path, DAY).about_rows
    (warning,) = excerpt(path, 3 * DAY).about_rows
    assert "line 3" in warning and meaning in warning


def test_a_summary_of_whole_days_is_in_inches_and_fahrenheit(save):
    path = save(GSOD.format("F"))
    assert rain(path, DAY, 3) == pytest.approx([2.54, 0, 5.08])
    assert not excerpt(path, 3 * DAY).about_rows
    assert excerpt(path, DAY, "K", column="TEMP").values == pytest.approx([273.15, 283.15])
    with pytest.raises(InputError, match=r"line 4.*'9999.9' marks a gap"):
        excerpt(path, 2 * DAY, "K", column="TEMP")


def ghcn(*rows, headers="PRCP,DAPR,MDPR"):
    """Each row is a day of January and its cells."""
    lines = [f'XX000000001,9.0,",,a",2020-01-{row}' for row in rows]
    return "\n".join([f"STATION,ELEVATION,PRCP_ATTRIBUTES,DATE,{headers}", *lines])


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (["05,,3,900"], [30, 30, 30]),
        (["03,,,", "04,,,", "05,,3,900"], [30, 30, 30]),
        (["03,0,,", "04,0,,", "05,0,3,900"], [30, 30, 30]),
        (["03,100,,", "05,,3,900"], [10, 40, 40]),
        (["04,,2,100", "05,800,,"], [5, 5, 80]),
        (["03,0,,", "04,0,,", "05,,,900"], [0, 0, 90]),
    ],
    ids=["absent", "blank", "zero", "partly read", "two days", "no count"],
)
def test_a_total_of_several_days_is_delivered(save, rows, expected):
    path = save(ghcn("01,10,,", "02,0,,", *rows, "06,20,,"))
    assert rain(path, DAY, 6) == pytest.approx([1, 0, *expected, 2])
    (warning,) = excerpt(path, 6 * DAY).about_rows
    assert "column 'MDPR'" in warning


def test_a_gauge_that_is_read_only_now_and_then(save):
    path = save(ghcn("01,10,,", "03,,2,40", "08,,5,50", "11,,3,90"))
    assert rain(path, DAY, 11) == pytest.approx([1, 2, 2, 1, 1, 1, 1, 1, 3, 3, 3])


def test_days_beyond_a_total_stay_gaps(save):
    path = save(ghcn("01,10,,", "02,,,", "03,,,", "04,,2,40"))
    with pytest.raises(InputError, match=r"line 3.*has no value"):
        excerpt(path, 4 * DAY)


def test_totals_as_ordered_and_of_evaporation(save):
    inches = save(ghcn("01,0.10,,", "03,,2,1.00", "04,0.00,,"))
    assert rain(inches, DAY, 4, unit="in") == pytest.approx([2.54, 12.7, 12.7, 0])
    pan = save(ghcn("01,40,,", "03,,2,100", "04,30,,", headers="EVAP,DAEV,MDEV"))
    assert rain(pan, DAY, 4, subject="evaporation") == pytest.approx([4, 5, 5, 3])


def test_a_presumed_zero_is_named(save):
    path = save(ghcn("01,0,,", "02,10,,").replace('",,a"', '"P,,0"', 1))
    assert "presumed zero" in excerpt(path, DAY).about_rows[0]


def dwd(header, stamps, values):
    rows = [f"99999;{stamp};3;{value};eor" for stamp, value in zip(stamps, values, strict=True)]
    return "\n".join([f"STATIONS_ID;MESS_DATUM;QN;{header};eor", *rows])


@pytest.mark.parametrize(("year", "hour"), [(1999, 11), (2000, 12)])
def test_dwds_ten_minutes_are_in_utc(save, year, hour):
    stamps = [f"{year}070112{minute}" for minute in (10, 20, 30)]
    path = save(dwd("RWS_10", stamps, [1.5, 0.0, 0.7]))
    assert excerpt(path, 600).origin == datetime(year, 7, 1, hour)
    assert rain(path, 600, 3, start=f"{year}-07-01 {hour}:00") == pytest.approx([1.5, 0, 0.7])


def test_dwds_clock_changes_at_the_end_of_1999(save):
    stamps = ["199912312340", "199912312350", "200001010000"]
    found = excerpt(save(dwd("TT_10", stamps, [1.0, 2.0, 3.0])), 600, "K", column="TT_10")
    assert found.origin == datetime(1999, 12, 31, 22, 40)
    assert found.times.tolist() == [0, 600, 4800]
    assert found.values == pytest.approx([274.15, 275.15, 276.15])


def test_dwds_hours_and_a_given_zone_are_not_moved(save):
    hours = save(dwd("R1", ["1999070112", "1999070113"], [1.5, 0.0]))
    assert excerpt(hours, HOUR).origin == datetime(1999, 7, 1, 11)
    minutes = save(dwd("RWS_10", ["199907011210", "199907011220"], [1.5, 0.0]))
    found = rain(minutes, 600, 2, time_zone="Etc/GMT-1", start="1999-07-01 11:00Z")
    assert found == pytest.approx([1.5, 0])


def test_knmis_temperatures_are_in_tenths(save):
    path = save("STN,YYYYMMDD,TG,RH\n999,20240229,-12,125\n999,20240301,33,-1\n")
    assert excerpt(path, DAY, "K", column="TG").values == pytest.approx([271.95, 276.45])


APSIM = """\
[weather.met.weather]
!station name = SYNTHETIC
latitude = -31.0  (DECIMAL DEGREES)
tav = 18.0 (oC) ! mean
!
year  day radn  maxt   mint  rain  pan    vp   code
 ()   () (MJ/m^2) (oC)  (oC)  (mm)  (mm) (hPa)     ()
2020 365   25.0  30.1  15.0   4.2   8.0  14.0 400020
2020 366   25.0  30.2  15.0   0.0   7.0  14.0 400020 ! day 2 was patched
2021   1   25.0  30.3  15.0  11.0   6.0  14.0 400020
"""
SILO_STANDARD = """\
"17701231" 365 "31/12/1770" -99.9 999 9999.9 999 999.9 999
""
" Synthetic values, below a row that only shows the columns"
""
Date       Day Date2      T.Max Smx Rain   Srn  Evap Sev
(yyyymmdd)  () (ddmmyyyy)  (oC)  ()   (mm)  ()  (mm)  ()
20201230   365 30-12-2020  30.1  25    4.2  25   8.0  25
20201231   366 31-12-2020  30.2  25    0.0  25   7.0  25
20210101     1  1-01-2021  30.3  25   11.0  25   6.0  25
"""
SILO_CSV = """\
station,YYYY-MM-DD,daily_rain,daily_rain_source,max_temp,evap_pan,evap_pan_source,metadata
99999,2020-12-30,    4.2,0,  30.1,  8.0,25,"name=SYNTHETIC"
99999,2020-12-31,    0.0,0,  30.2,  7.0,25,"latitude= -31.0000"
99999,2021-01-01,   11.0,0,  30.3,  6.0,25,""
"""


@pytest.mark.parametrize(
    ("text", "warmest"),
    [(APSIM, "maxt"), (SILO_STANDARD, "T.Max"), (SILO_CSV, "max_temp")],
    ids=["APSIM", "standard", "CSV"],
)
def test_silos_formats(save, caplog, text, warmest):
    path = save(text)
    assert rain(path, DAY, 3, start="2020-12-30") == pytest.approx([4.2, 0, 11])
    assert rain(path, DAY, 3, subject="evaporation") == pytest.approx([8, 7, 6])
    assert excerpt(path, DAY, "K", column=warmest).values[0] == pytest.approx(303.25)
    assert not caplog.text


def test_a_day_beside_a_month_is_not_that_of_the_year(save):
    path = save("year,day,month,rain (mm)\n2021,1,3,4\n2021,2,3,0\n")
    assert excerpt(path, DAY).origin == datetime(2021, 3, 1)
