"""Records of temperature and humidity. All values are synthetic."""

import pytest
from records import DAY, HOUR, excerpt

from unsat_fenicsx.conditions import Climate, RelativeHumidity
from unsat_fenicsx.conditions.curves import Schedule
from unsat_fenicsx.errors import InputError


def daily(header, *values):
    rows = [f"2022-04-{day:02},{value}" for day, value in enumerate(values, 1)]
    return "\n".join([f"Date,{header}", *rows])


@pytest.mark.parametrize(
    "header",
    ["Temp (C)", "T [C]", "Tair (c)", "Dry-bulb (C)", "Tmax(C)", "temp_c", "Temp C", "T (℃)"],
)
def test_spellings_of_celsius(save, header, caplog):
    assert excerpt(save(daily(header, 5, 12.5)), DAY, "K").values == pytest.approx([278.15, 285.65])
    assert not caplog.text


@pytest.mark.parametrize("header", ["Temp (F)", "temp_f", "Temp (ºF)"])
def test_spellings_of_fahrenheit(save, header):
    found = excerpt(save(daily(header, 32, 50)), DAY, "K", column="Temp")
    assert found.values == pytest.approx([273.15, 283.15])


def test_celsius_in_a_row_of_units_or_as_an_option(save, caplog):
    below = save(daily("Probe\n(yyyy-mm-dd),(C)", 5, 12.5))
    assert excerpt(below, DAY, "K").values == pytest.approx([278.15, 285.65])
    stated = save(daily("Probe (°C)", 5, 12.5))
    assert excerpt(stated, DAY, "K", unit="C").values == pytest.approx([278.15, 285.65])
    assert not caplog.text


@pytest.mark.parametrize("header", ["Probe (C)", "TA_F"])
def test_a_letter_that_may_be_a_label_is_no_unit(save, header):
    with pytest.raises(InputError, match='unit = "degC"'):
        excerpt(save(daily(header, 5, 12.5)), DAY, "K")


def humidity(path, duration, **keys):
    condition = RelativeHumidity(on="top", value={"file": path, **keys})
    return Schedule(condition.value, duration).excerpt


def test_fog_is_capped_at_saturation(save):
    path = save(daily("RH (%),Temp (C)", "85,4", "91,5", "100.8,6"))
    climate = Climate(on="top", relative_humidity={"file": path}).replace(rain=1e-8)
    for found in humidity(path, 2 * DAY), Schedule(climate.relative_humidity, 2 * DAY).excerpt:
        assert found.values == pytest.approx([0.85, 0.91, 1])
        assert "data.csv, line 4, column 'RH (%)': '100.8' is above 100%" in found.about_rows[0]
    assert not humidity(path, DAY).about_rows


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (120, "not a relative humidity"),
        (0, "not a relative humidity"),
        (-1, "negative"),
        (999, "code"),
    ],
)
def test_an_impossible_humidity_is_refused_if_the_run_reaches_it(save, cell, message):
    path = save(daily("RH (%)", 80, 90, cell, 70))
    assert humidity(path, DAY).values[:2] == pytest.approx([0.8, 0.9])
    with pytest.raises(InputError, match=f"line 4.*{message}"):
        humidity(path, 3 * DAY)
    assert humidity(path, 3 * DAY, missing=cell, gaps="linear").values[2] == pytest.approx(0.8)


def test_percentages_without_their_unit_are_told_so(save):
    with pytest.raises(InputError, match=r'line 2.*unit = "%"'):
        humidity(save(daily("RH", 85, 91)), DAY)


LOCAL = """\
STATION,DATE,REPORT_TYPE,HourlyDryBulbTemperature,HourlyRelativeHumidity,DailyAverageDryBulbTemperature
USW00000001,2023-01-01T00:00:00,FM-12,30,92,
USW00000001,2023-01-01T00:00:00,SOD,,,41
USW00000001,2023-01-01T00:54:00,FM-15,32,90,
USW00000001,2023-01-01T01:54:00,FM-15,41s,88,
USW00000001,2023-01-01T02:54:00,FM-15,50,85,
USW00000001,2023-01-02T00:00:00,SOD,,,50
"""


def test_noaas_hourly_weather_is_that_of_the_routine_reports(save, caplog):
    path = save(LOCAL)
    assert humidity(path, 2 * HOUR).values == pytest.approx([0.9, 0.88, 0.85])
    found = excerpt(path, 2 * HOUR, "K", column="HourlyDryBulbTemperature", unit="degF")
    assert found.values == pytest.approx([273.15, 278.15, 283.15])
    assert "line 5" in found.about_rows[0] and "suspect" in found.about_rows[0]
    found = excerpt(path, DAY, "K", column="DailyAverageDryBulbTemperature", unit="degF")
    assert found.values == pytest.approx([278.15, 283.15])
    assert not caplog.text


def test_a_station_with_no_airport_reports(save):
    found = humidity(save(LOCAL.replace("FM-15", "FM-12")), 2 * HOUR)
    assert found.values == pytest.approx([0.92, 0.9, 0.88, 0.85])
