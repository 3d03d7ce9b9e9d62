"""Files in the layouts of national weather services. All their values are synthetic."""

import pytest
from records import DAY, HOUR, excerpt, rain

from unsat_fenicsx.errors import InputError

KNMI_DAILY = """\
SOURCE: synthetic, in the layout of the KNMI
Comment: a remark, with commas, stands above the legend, as it does there.

YYYYMMDD  = Datum (YYYY=jaar MM=maand DD=dag) / Date (YYYY=year MM=month DD=day)
TG        = Temperatuur (in 0.1 graden Celsius) / Temperature (in 0.1 degrees Celsius)
RH        = Neerslag (in 0.1 mm) (-1 voor <0.05 mm) / Rain (in 0.1 mm) (-1 for <0.05 mm)
VVN       = Zicht; 0: <100 m, 1:100-200 m, 2:200-300 m,..., 49:4900-5000 m, 50:5-6 km
EV24      = Verdamping (in 0.1 mm) / Evaporation (in 0.1 mm)

# STN,YYYYMMDD,   TG,   RH,  RHX,  VVN, EV24

  999,20240228,   51,     ,     ,     ,
  999,20240229,  -12,  125,   31,   40,    4
  999,20240301,   33,   -1,   -1,   65,   11
  999,20240302,   70,    7,    5,   12,    9
"""
KNMI_GAUGE = """\
SYNTHETIC VALUES, IN THE LAYOUT OF A RAIN STATION

STN      = stationsnummer/stationnumber
RD       = 24-uur som in tiende millimeters/
           daily amount in 0.1 mm from 08.00 on the day before to 08.00 UTC
SX       = code for the snow cover at 08.00 UTC:

           1                 1 cm
           996             996 cm
           997 broken cover < 1 cm

STN,YYYYMMDD,   RD,   SX,
999,20240229,  125,    0,
999,20240301,    0,     ,
999,20240302,    7,  997,
"""
KNMI_HOURLY = """\
# SOURCE: synthetic
# STN         LON(east)   LAT(north)  ALT(m)      NAME
# 999         5.000       52.000      1.00        Nowhere
# RH        : Neerslag (in 0.1 mm) (-1 voor <0.05 mm)
# STN,YYYYMMDD,HH,   DD,    T,   RH
  999,20240228,   24,  200,   40,   90
  999,20240229,    1,  210,   41,  125
  999,20240229,    2,  990,   39,   -1
  999,20240229,    3,    0,   38,    7
"""
DWD_DAILY = """\
STATIONS_ID;MESS_DATUM;QN_3;  FX;  FM;QN_4; RSK;RSKF; SDK;SHK_TAG; TMK;eor
      99999;20240228;-999;-999;-999;    3;-999;-999;-999;-999;   4.2;eor
      99999;20240229;   10;  11.5;   4.1;    3;  12.5;   6;    0.100;   0;   5.0;eor
      99999;20240301;   10;   9.0;   3.0;    3;   0.0;   0;    7.250;   0;   6.1;eor
      99999;20240302;   10;   7.2;   2.2;    3;   0.7;   6;    2.000;   0;   3.9;eor
"""
DWD_HOURLY = """\
STATIONS_ID;MESS_DATUM;QN_8;  R1;RS_IND;WRTR;eor
      99999;2024022900;    3;-999;-999;-999;eor
      99999;2024022901;    3;  12.5;   1;   6;eor
      99999;2024022902;    3;   0.0;   0;   0;eor
      99999;2024022903;    3;   0.7;   1;-999;eor
"""
NOAA_DAILY = """\
"STATION","DATE","LATITUDE","LONGITUDE","ELEVATION","NAME","PRCP","PRCP_ATTRIBUTES","TMAX"
"XX000000001","2024-02-29","40.0","-90.0","200.0","SYNTHETIC, XX","  125",",,7,0700","   70"
"XX000000001","2024-03-01","40.0","-90.0","200.0","SYNTHETIC, XX","    0","T,,7,0700",
"XX000000001","2024-03-02","40.0","-90.0","200.0","SYNTHETIC, XX","    7",",,7,0700","  -11"
"""
NOAA_ORDERED = """\
"STATION","NAME","LATITUDE","LONGITUDE","ELEVATION","DATE","PRCP","PRCP_ATTRIBUTES"
"XX000000001","SYNTHETIC, XX","40.0","-90.0","200.0","2024-02-29","12.5",",,7,0700"
"XX000000001","SYNTHETIC, XX","40.0","-90.0","200.0","2024-03-01","0.0","T,,7,0700"
"XX000000001","SYNTHETIC, XX","40.0","-90.0","200.0","2024-03-02","0.7",",,7,0700"
"""
NOAA_HOURLY = """\
STATION,STATION_NAME,ELEVATION,LATITUDE,LONGITUDE,DATE,HPCP,Measurement Flag,Quality Flag
COOP:000001,SYNTHETIC XX,200.0,40.0,-90.0,20240201 01:00,999.99,[,
COOP:000001,SYNTHETIC XX,200.0,40.0,-90.0,20240220 00:00,999.99,],
COOP:000001,SYNTHETIC XX,200.0,40.0,-90.0,20240229 01:00,12.5, ,
COOP:000001,SYNTHETIC XX,200.0,40.0,-90.0,20240229 03:00,0.7, ,
"""
NOAA_LOCAL = """\
STATION,DATE,REPORT_TYPE,DailyPrecipitation,HourlyPrecipitation,REPORT_TYPE,WindEquipmentChangeDate
"00000000001","2024-02-29T00:20:00","FM-16",,"8.0","FM-16",2007-03-27
"00000000001","2024-02-29T00:53:00","FM-15",,"12.5","FM-15",2007-03-27
"00000000001","2024-02-29T01:53:00","FM-15",,"T","FM-15",2007-03-27
"00000000001","2024-02-29T02:53:00","FM-15",,"0.7s","FM-15",2007-03-27
"00000000001","2024-02-29T23:59:00","SOD  ","12.5",,"SOD  ",2007-03-27
"00000000001","2024-03-01T23:59:00","SOD  ","T",,"SOD  ",2007-03-27
"00000000001","2024-03-02T23:59:00","SOD  ","0.7",,"SOD  ",2007-03-27
"""
BUREAU_DAILY = """\
Product code,Bureau of Meteorology station number,Year,Month,Day,Rainfall amount (millimetres),\
Period over which rainfall was measured (days),Quality
IDCJAC0009,000001,2024,02,28,,,
IDCJAC0009,000001,2024,02,29,12.5,1,Y
IDCJAC0009,000001,2024,03,01,0.0,,Y
IDCJAC0009,000001,2024,03,02,0.7,1,N
IDCJAC0009,000001,2024,03,03,,,
IDCJAC0009,000001,2024,03,04,,,
IDCJAC0009,000001,2024,03,05,6.0,3,Y
"""
BUREAU_HOURLY = """\
hm,Station Number,Year Month Day Hour Minutes in YYYY,MM,DD,HH24,MI format in Local time,\
Year Month Day Hour Minutes in YYYY,MM,DD,HH24,MI format in Local standard time,\
Precipitation since 9am local time in mm,Quality of precipitation since 9am local time,\
Air Temperature in degrees C,AWS Flag,#
hm,000001,2024,02,29,08,00,2024,02,29,07,00,   0.2,N, 18.0, 1,#
hm,000001,2024,02,29,09,00,2024,02,29,08,00,   0.6,N, 19.0, 1,#
hm,000001,2024,02,29,10,00,2024,02,29,09,00,   3.0,N, 19.5, 1,#
hm,000001,2024,02,29,11,00,2024,02,29,10,00,   3.2,N, 20.0, 1,#
"""
CAMPBELL = """\
"TOA5","Synthetic","CR1000","1234","CR1000.Std.32","CPU:rain.CR1","5678","Hourly"
"TIMESTAMP","RECORD","BattV_Min","AirTC_Avg","Rain_mm_Tot"
"TS","RN","Volts","Deg C","mm"
"","","Min","Avg","Tot"
"2024-02-29 01:00:00",0,12.9,"NAN",12.5
"2024-02-29 02:00:00",1,12.8,4.5,0
"2024-02-29 03:00:00",2,12.8,4.1,0.7
"""
HOBO = """\
"Plot Title: synthetic"
"#","Date Time, GMT+01:00","Rain, mm (LGR S/N: 1, SEN S/N: 2)"
1,02/29/24 12:00:00 AM,12.5
2,02/29/24 01:00:00 AM,0.0
3,02/29/24 02:00:00 AM,0.7
"""
MM = {"unit": "mm"}
LAYOUTS = {
    "KNMI daily": (KNMI_DAILY, DAY, {}),
    "KNMI gauge": (KNMI_GAUGE, DAY, {}),
    "KNMI hourly": (KNMI_HOURLY, HOUR, {}),
    "DWD daily": (DWD_DAILY, DAY, {}),
    "DWD hourly": (DWD_HOURLY, HOUR, {}),
    "NOAA daily": (NOAA_DAILY, DAY, {}),
    "NOAA daily, as ordered": (NOAA_ORDERED, DAY, MM),
    "NOAA hourly": (NOAA_HOURLY, HOUR, MM),
    "NOAA local daily": (NOAA_LOCAL, DAY, MM | {"column": "DailyPrecipitation"}),
    "Bureau daily": (BUREAU_DAILY, DAY, {}),
    "Campbell": (CAMPBELL, HOUR, {}),
    "HOBO": (HOBO, HOUR, MM),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_read_unedited(save, layout, caplog):
    text, interval, keys = LAYOUTS[layout]
    keys = keys | {"start": "2024-02-29"}
    assert rain(save(text), interval, 3, **keys) == pytest.approx([12.5, 0, 0.7])
    assert not excerpt(save(text), 3 * interval, **keys).about_rows
    assert not caplog.text


def test_knmi_evaporation(save):
    found = rain(save(KNMI_DAILY), DAY, 3, subject="evaporation", start="2024-02-29")
    assert found == pytest.approx([0.4, 1.1, 0.9])


def test_999_tenths_are_rain(save):
    assert rain(save(KNMI_GAUGE.replace("  125", "  999")), DAY, 1) == pytest.approx(99.9)


def test_a_knmi_column_that_was_converted_is_not_in_tenths(save):
    path = save(KNMI_GAUGE.replace("  125", " 12.5"))
    with pytest.raises(InputError, match="has no unit"):
        rain(path, DAY, 1, column="RD")
    assert not excerpt(path, DAY, column="RD", unit="mm/day").about_file


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (KNMI_DAILY, {}, "line 12, column 'RH': has no value"),
        (DWD_HOURLY, {}, "line 2, column 'R1': '-999' marks a gap"),
        (BUREAU_DAILY, {}, "line 2.*has no value"),
        (NOAA_ORDERED, {}, "'PRCP' has no unit"),
        (NOAA_HOURLY, MM | {"start": "2024-02-10"}, "line 2.*'999.99' marks a gap"),
        (KNMI_GAUGE + "998,20240229,   3,    0,\n", {}, 'holds 2 stations.*station = "999"'),
    ],
    ids=range(6),
)
def test_what_a_service_leaves_in_doubt_is_refused(save, text, keys, message):
    with pytest.raises(InputError, match=message):
        excerpt(save(text), HOUR, **keys)


def test_a_short_record_below_a_legend_with_numbers(save):
    text = KNMI_GAUGE.replace("999,20240302,    7,  997,\n", "")
    assert rain(save(text), DAY, 2) == pytest.approx([12.5, 0])


def test_a_record_from_the_eighteenth_century(save):
    found = rain(save(DWD_DAILY.replace(";2024", ";1784")), DAY, 3, start="1784-02-29")
    assert found == pytest.approx([12.5, 0, 0.7])


def test_one_station_is_chosen_among_several(save, caplog):
    path = save(KNMI_GAUGE + "099,20240229,   30,    0,\n099,20240301,   40,    0,\n")
    assert rain(path, DAY, 2, station=99) == pytest.approx([3, 4])
    assert rain(path, DAY, 3, station="999") == pytest.approx([12.5, 0, 0.7])
    assert not caplog.text
    with pytest.raises(InputError, match="unknown station '260'"):
        rain(path, DAY, 2, station=260)


def test_stations_that_follow_each_other_are_named(save, caplog):
    assert rain(save(KNMI_GAUGE + "998,20240303,   30,    0,\n"), DAY, 4)[-1] == pytest.approx(3)
    assert "999 and 998, which are read as one record" in caplog.text


@pytest.mark.parametrize("kind", ["FM-16", "FM-15"])
def test_noaas_reports_within_an_hour_do_not_count_twice(save, kind):
    found = rain(save(NOAA_LOCAL.replace("FM-16", kind)), HOUR, 3, unit="in")
    assert found == pytest.approx([317.5, 0, 17.78])


def test_noaas_evaporation_is_in_tenths_too(save):
    path = save(NOAA_DAILY.replace("TMAX", "EVAP"))
    assert rain(path, DAY, 1, subject="evaporation") == pytest.approx(7)


def test_noaas_whole_numbers_are_not_taken_for_inches_in_silence(save):
    path = save(NOAA_HOURLY.replace("999.99", "99999").replace("12.5", "5").replace("0.7", "1"))
    start = {"start": "2024-02-29"}
    assert "tenths or hundredths" in excerpt(path, HOUR, unit="in", **start).about_file[0]
    assert rain(path, HOUR, 3, unit="0.01 in", **start) == pytest.approx([1.27, 0, 0.254])
    assert not excerpt(path, HOUR, unit="1 in", **start).about_file


@pytest.mark.parametrize(
    ("text", "keys", "interval", "line"),
    [
        (NOAA_LOCAL, MM, HOUR, 5),
        (NOAA_DAILY.replace('7",",,7', '7",",X,7'), {}, DAY, 4),
        (NOAA_HOURLY.replace("0.7, ,", "0.7,A,"), MM | {"start": "2024-02-29"}, HOUR, 5),
        (BUREAU_HOURLY.replace("3.2,N", "3.2,S"), {}, HOUR, 5),
    ],
    ids=range(4),
)
def test_a_flagged_reading_is_named_if_the_run_reaches_it(save, text, keys, interval, line):
    assert not excerpt(save(text), 2 * interval, **keys).about_rows
    (warning,) = excerpt(save(text), 3 * interval, **keys).about_rows
    assert f"line {line}" in warning and "suspect" in warning


def test_the_bureaus_reading_of_several_days_is_shared_among_them(save):
    assert rain(save(BUREAU_DAILY), DAY, 3, start="2024-03-03") == pytest.approx([2, 2, 2])


def test_the_bureaus_gauge_restarts_after_nine_by_the_local_clock(save):
    found = rain(save(BUREAU_HOURLY), HOUR, 3, start="2024-02-29 07:00")
    assert found == pytest.approx([0.4, 3, 0.2])


def test_the_bureaus_dates_in_one_column(save, caplog):
    times = "Day/Month/Year in DD/MM/YYYY format,Hour24:Minutes  in HH24:MI format in Local {}time"
    rows = [(8, 0.2), (9, 0.6), (10, 3.0), (11, 3.2)]
    text = f"hm,{times.format('')},{times.format('standard ')},"
    text += "Precipitation since 9am local time in mm\n"
    text += "".join(f"hm,01/02/2024,{h:02}:00,01/02/2024,{h - 1:02}:00,{x}\n" for h, x in rows)
    assert rain(save(text), HOUR, 3, start="2024-02-01 07:00") == pytest.approx([0.4, 3, 0.2])
    assert not caplog.text


def test_the_bureaus_restart_is_in_doubt_without_the_local_clock(save):
    path = save(BUREAU_HOURLY.replace("in Local time", "in Universal coordinated time"))
    assert "has no local time" in excerpt(path, HOUR).about_file[0]
