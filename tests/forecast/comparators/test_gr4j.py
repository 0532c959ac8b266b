"""GR4J: its equations, the columns and units that it takes, and its forecasts."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from neuroevo import Forecaster
from neuroevo.data.calendar import Frequency
from neuroevo.data.table import Series
from neuroevo.errors import NeuroevoError
from neuroevo.metrics import nse, rmse
from neuroevo.problems.forecast.comparators.gr4j.evaporation import radiation
from neuroevo.problems.forecast.comparators.gr4j.stores import Catchment
from neuroevo.problems.forecast.comparators.gr4j.weather import Weather
from neuroevo.problems.forecast.comparators.settings import Gr4jSettings
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import head

DAYS = np.arange(2200)
SIMULATION = Task("flow", (), ("rain", "temp"), autoregressive=False)
QUICK = Gr4jSettings(evaluations=10)
# The flows of days 0, 11, 150, 433 and 799, and the sum of all, that `by_hydrogr` gave with
# hydrogr 1.2.2.
HYDROGR = {
    (350, -1.5, 90, 1.7): [0.66739631, 0.70625437, 4.4276969, 1.4986297, 2.1709003, 4048.0241],
    (40, 3, 15, 0.5): [0.39874343, 50.150915, 4.035217, 2.5538849, 2.7644547, 7900.7164],
    (1500, -20, 8, 9.3): [0.003370953, 0.0025030714, 4.2345513, 0.85912211, 3.2884028, 517.60237],
}


def storms():
    days = DAYS[:800]
    rain = np.maximum(60 * np.sin(days**2.0) ** 9 + 3 * np.sin(days / 9), 0)
    return rain, 0 * days, 2.5 + 2 * np.sin(days / 58)


def flows(catchment, *weather):
    return catchment.history(np.column_stack(weather), catchment.start())[0]


def by_hydrogr(parameters):
    model = pytest.importorskip("hydrogr").ModelGr4j
    rain, _, evaporation = storms()
    weather = {"precipitation": rain, "evapotranspiration": evaporation}
    named = {f"X{number}": float(value) for number, value in enumerate(parameters, 1)}
    return model(named).run(pd.DataFrame(weather, pd.date_range("2001", periods=800)))["flow"]


@pytest.mark.parametrize("parameters", HYDROGR)
def test_the_flows_are_those_that_hydrogr_gave(parameters):
    ours = flows(Catchment(*parameters), *storms())
    assert_allclose([*ours[[0, 11, 150, 433, 799]], ours.sum()], HYDROGR[parameters], rtol=1e-6)


@pytest.mark.parametrize("parameters", HYDROGR)
def test_every_flow_is_hydrogrs(parameters):
    """It rounds (9/4)^4 to 25.62891. With that constant, we agree to 1e-10 mm."""
    assert_allclose(flows(Catchment(*parameters), *storms()), by_hydrogr(parameters), 0, 1e-4)


def test_snow_is_held_until_it_thaws():
    plain, dry = Catchment(100, 0, 50, 1.5), np.zeros(5)
    snowy = plain._replace(melt=3, cover=40)
    # At 1 °C half of the 10 mm is snow and 3 mm melt. At 10 °C 30 mm melt while the ground is
    # covered, and 0.1 + 0.9 * 22 / 40 of the last 22 mm.
    water = [0, 0, 5 + 3, 30, 22 * 0.595]
    got = flows(snowy, [30, 20, 10, 0, 0], [-5, -5, 1, 10, 10], dry)
    assert_allclose(got, flows(plain, water, dry, dry))


def test_the_radiation_is_that_of_the_fao_example():
    assert radiation(-20)[245] == pytest.approx(32.2, abs=0.05)  # on 3 September


@pytest.fixture(scope="module")
def record():
    """A snowy southern river in ML a day, from 1970 on, whose gauge errs for days on end."""
    rng, summer = np.random.default_rng(0), np.cos(2 * np.pi * (DAYS - 15) / 365.25)
    rain = rng.gamma(0.7, 12, len(DAYS)) * (rng.random(len(DAYS)) < 0.4)
    temp = 6 + 10 * summer + np.convolve(rng.normal(size=len(DAYS)), np.ones(4), "same")
    pet = 2 + 1.6 * summer + 0.3 * rng.random(len(DAYS))
    flow = 700 * flows(Catchment(250, -1, 70, 2.2, 3.5, 0.3, 0, 2, 100), rain, temp, pet)
    flow *= np.exp(np.convolve(rng.normal(0, 0.02, len(DAYS)), np.ones(20), "same"))
    columns = {"flow": flow, "rain": rain, "temp": temp, "pet": pet}
    return pd.DataFrame(columns, pd.date_range("1970", periods=len(DAYS)))


def daily(frame):
    return Series("flow", Frequency.named("D"), 0, frame.to_numpy(copy=True))


@pytest.fixture(scope="module")
def river(record):
    series = daily(record[list(SIMULATION.columns)])
    series.values[[0, 500, 501, 1890], 0] = series.values[[0, 700, 1899, 1900], 1:] = np.nan
    return series


@pytest.fixture(scope="module")
def model(river, fit):
    return fit("gr4j", head(river, 1500), SIMULATION, gr4j=Gr4jSettings(evaluations=100))


def test_calibration_finds_the_river_its_unit_and_its_hemisphere(model, river, record):
    simulated = model.forecast(river, DAYS[1499:-1], 1)[:, 0]
    assert nse(record["flow"].to_numpy()[1500:], simulated) > 0.95
    assert model.scale == pytest.approx(700, rel=0.3)
    assert all(words in model.describe() for words in ("°S", "'rain' in mm", "'temp' in C"))


@pytest.mark.parametrize(
    ("inputs", "words"), [(["rain", "pet"], "times 'pet' in mm"), (["rain"], "a seasonal curve")]
)
def test_evaporation_comes_from_a_column_or_the_season(inputs, words, record, fit):
    flow = flows(Catchment(250, -1, 70, 2.2), record["rain"], 0 * DAYS, record["pet"])
    series = daily(record.assign(flow=flow)[["flow", *inputs]])
    task = replace(SIMULATION, future_inputs=tuple(inputs))
    model = fit("gr4j", head(series, 1100), task, gr4j=Gr4jSettings(evaluations=100))
    assert nse(flow[1100:], model.forecast(series, DAYS[1099:-1], 1)[:, 0]) > 0.98
    assert words in model.describe()


def test_a_simulation_reads_no_flow_and_is_the_same_from_any_origin(model, river):
    blind = replace(river, values=river.values * [np.nan, 1, 1])
    far = model.forecast(blind, np.array([1880]), 30)[0]
    assert_allclose(far, model.forecast(river, DAYS[1880:1910], 1)[:, 0])
    strided = replace(model, task=replace(SIMULATION, stride=3))
    assert_allclose(strided.forecast(river, np.array([1880]), 10)[0], far[2::3])


def test_the_latest_error_corrects_a_forecast(model, river, record):
    corrected = replace(model, task=replace(SIMULATION, autoregressive=True))
    observed = record["flow"].to_numpy()[1500:]
    ours, plain = (it.forecast(river, DAYS[1499:-1], 1)[:, 0] for it in (corrected, model))
    assert rmse(observed, ours) < 0.7 * rmse(observed, plain)


@pytest.mark.parametrize("future", [0, 1, 2])
@pytest.mark.parametrize("origin", [0, 1890, 1900])
def test_nothing_after_the_origin_is_read_but_future_inputs(model, river, future, origin):
    names, past = SIMULATION.future_inputs, 2 - future
    model = replace(model, task=Task("flow", names[:past], names[past:]))
    values, origins = river.values.copy(), np.array([origin])
    values[origin + 1 :, : 1 + past] = 30
    expected = model.forecast(river, origins, 400)
    assert np.isfinite(expected).all()
    assert_array_equal(model.forecast(replace(river, values=values), origins, 400), expected)


@pytest.mark.parametrize("first", [700, 1600])  # within the calibration, and after it
def test_a_series_may_start_elsewhere(model, river, first):
    later = replace(river, start=first, values=river.values[first:])
    expected = model.forecast(river, np.array([2190]), 5)
    assert_allclose(model.forecast(later, np.array([2190 - first]), 5), expected, rtol=0.01)


def taken(frame, future=(), **options):
    task = Task("flow", tuple(frame.columns[1:].drop(list(future))), future)
    series = daily(frame[list(task.columns)])
    weather = Weather.fit(series, task, Gr4jSettings(**options))
    names = [(gauge.role, task.columns[gauge.column]) for gauge in weather.gauges]
    return names, weather.at(series, task, DAYS, DAYS)


@pytest.mark.parametrize(
    "names",
    [
        ("P", "T", "E"),
        ("prcp(mm/day)", "tmean(C)", "PET"),
        ("total_precipitation_sum", "temperature_2m_mean", "potential_evaporation_sum"),
        ("Niederschlag", "Lufttemperatur", "Verdunstung"),
        ("Précipitations", "Température", "ETP"),
        ("降水量", "气温", "蒸发"),
        ("x1", "x2", "x3"),
    ],
)
def test_the_columns_are_found_by_name_or_by_their_values(names, record):
    frame = record.set_axis(["flow", *names], axis=1).iloc[:, [0, 3, 2, 1]]
    frame.insert(1, "water_temp", record["temp"] + 3)
    frame.insert(1, "noise", np.random.default_rng(1).normal(9, 2, len(DAYS)))
    assert [name for _, name in taken(frame)[0]] == list(names)


def test_which_of_several_columns_is_taken(record):
    frame = record.assign(tmin=record["temp"] - 4, tmax=record["temp"] + 4, precip=record["rain"])
    assert [name for _, name in taken(frame, ("precip",))[0]] == ["precip", "temp", "pet"]
    assert_allclose(taken(frame.drop(columns="temp"))[1], record.iloc[:, 1:], atol=1e-9)
    named = taken(frame, rain="precip", temperature=["tmax"], evaporation="none")[0]
    assert named == [("rain", "precip"), ("temperature", "tmax")]


@pytest.mark.parametrize(
    ("column", "factor", "offset"),
    [
        *(("temp", *unit) for unit in [(1, 273.15), (1.8, 32), (10, 0)]),
        *((name, f, 0) for name in ("rain", "pet") for f in (1e-3, 1 / 25.4, 10, 1 / 86400)),
        ("pet", -1e-3, 0),
    ],
)
def test_other_units_are_converted(column, factor, offset, record):
    frame = record.assign(**{column: record[column] * factor + offset})
    assert_allclose(taken(frame)[1], record.iloc[:, 1:], atol=1e-9)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda it: it[["flow", "temp"]], {}, "needs the rain, and none of 'temp' looks like it"),
        (lambda it: it[["flow"]], {}, "needs the rain, and there is no input"),
        (lambda it: it, {"rain": "flow"}, "gr4j.rain is 'flow', which is not among the inputs"),
        (lambda it: it, {"rain": "temp"}, "The rain 'temp' goes down to"),
        (lambda it: it, {"temperature_unit": "K"}, "Set comparators.gr4j.temperature_unit"),
        (lambda it: it, {"rain_unit": "feet"}, "rain_unit=feet is not known"),
        (lambda it: it[:300], {}, "found 300 days and 225 values. Give a longer record"),
    ],
)
def test_what_cannot_be_calibrated_is_refused(change, options, message, record, fit):
    frame = change(record)
    with pytest.raises(NeuroevoError, match=message):
        task = Task("flow", tuple(frame.columns[1:]))
        fit("gr4j", daily(frame), task, gr4j=Gr4jSettings(**options))


def test_monthly_data_is_refused(river, monthly, fit):
    with pytest.raises(NeuroevoError, match="a row for each day, and the frequency is MS"):
        fit("gr4j", monthly(*river.values.T), SIMULATION)


def test_a_saved_model_predicts_and_backtests_many_series(record, tmp_path):
    both = pd.concat({"a": record, "b": record * [0.01, 1, 1, 1]}, names=["unique_id", "ds"])
    both = both.reset_index()
    known = both[both["ds"] < "1973-06-01"]
    model = Forecaster(model="gr4j", horizon=2, workers=1, comparators={"gr4j": vars(QUICK)})
    model.fit(known, "flow").save(tmp_path / "model")
    loaded = Forecaster.load(tmp_path / "model")
    assert_allclose(loaded.predict()["forecast"], model.predict(known)["forecast"])

    # These are from the latest 1000 rows, and the backtest from all.
    ahead = loaded.predict(both[both["ds"] < "1976-01-01"])["forecast"].to_numpy()
    tested = loaded.backtest(both, start="1976-01-01")
    assert_allclose(tested.loc[tested["origin"] == "1975-12-31", "forecast"], ahead, rtol=1e-3)
    assert_allclose(ahead[2:], 0.01 * ahead[:2], rtol=1e-6)

    with pytest.raises(NeuroevoError, match=r"needs 365 days of 'rain'.* 69 were found"):
        loaded.predict(both[both["ds"] > "1975-11-01"])
    with pytest.raises(NeuroevoError, match="Give it in the same unit, C"):
        loaded.predict(both.assign(temp=both["temp"] * 1.8 + 32))


def test_the_kernel_runs_where_no_cache_folder_is_writable():
    code = """
import numpy as np
from numba.core.caching import CacheImpl
from neuroevo.problems.forecast.comparators.gr4j.stores import Catchment
CacheImpl._locator_classes = []  # as when each finds its folder read-only
own = Catchment(350, -1.5, 90, 1.7)
print(own.history(np.array([[0, 0, 2.5]]), own.start())[0][0])
"""
    quick = os.environ | {"NUMBA_OPT": "0"}
    printed = subprocess.check_output([sys.executable, "-c", code], text=True, env=quick)
    assert float(printed) == pytest.approx(HYDROGR[350, -1.5, 90, 1.7][0])
