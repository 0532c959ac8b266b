"""What every comparator must do, whatever its method."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.comparators import CHEAP, NAMES, ComparatorSettings, load_comparator
from neuroevo.problems.forecast.comparators.settings import AnnSettings, ArmaxSettings, GpSettings
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import head
from neuroevo.runs.container import read_state, write_state

TASK = Task("flow", ("rain",), ("release",), horizon=3, seasons=(12.0,), season=12)
EVERY_ORIGIN = np.arange(160)
MONTHLY = [name for name in NAMES if name != "gr4j"]  # which needs days, and has its own tests


@pytest.fixture(scope="module")
def river(monthly):
    rng = np.random.default_rng(0)
    rain, release = rng.gamma(2, size=(2, 160))
    flow = 6 + 5 * np.sin(np.arange(160) * np.pi / 6) + np.roll(rain, 1) + release
    flow[[0, 1, 40, 77, 78, 79, 130, 131, 159]] = rain[[5, 90, 130]] = np.nan
    return monthly(flow, rain, release, start=7)


@pytest.fixture(scope="module", params=MONTHLY)
def model(request, river, fit):
    return fit(request.param, head(river, 120), TASK)


def test_forecasts_are_finite_and_not_negative_from_every_origin(model, river):
    forecast = model.forecast(river, EVERY_ORIGIN, 30)
    assert forecast.shape == (160, 30)
    assert np.isfinite(forecast).all()
    assert forecast.min() >= -1e-9
    assert np.allclose(forecast[:, :2], model.forecast(river, EVERY_ORIGIN, 2))
    assert model.forecast(river, EVERY_ORIGIN[:0], 3).shape == (0, 3)


@pytest.mark.parametrize("origin", [0, 60, 78, 80, 130])
def test_nothing_after_the_origin_is_used_but_future_inputs(model, river, origin):
    values = river.values.copy()
    values[origin + 1 :, :2] = 1e3
    origins = np.array([origin])
    expected = model.forecast(river, origins, 14)
    assert np.array_equal(model.forecast(replace(river, values=values), origins, 14), expected)


def test_a_series_may_start_elsewhere(model, river):
    later = replace(river, start=river.start + 17, values=river.values[17:])
    expected = model.forecast(river, np.array([150]), 3)
    assert model.forecast(later, np.array([133]), 3) == pytest.approx(expected, rel=1e-3)


def test_a_saved_model_gives_the_same_forecasts_and_refits(model, river, tmp_path):
    write_state(tmp_path / "model", "model", model.state())
    loaded = load_comparator(model.kind, read_state(tmp_path / "model", "model"))
    assert loaded.describe() == model.describe()
    for one, other in [(loaded, model), (loaded.refit(river), model.refit(river))]:
        expected = other.forecast(river, EVERY_ORIGIN, 3)
        assert one.forecast(river, EVERY_ORIGIN, 3) == pytest.approx(expected, rel=1e-9)


def test_a_seed_repeats_the_fit(model, river, fit):
    again = fit(model.kind, head(river, 120), TASK)
    expected = model.forecast(river, EVERY_ORIGIN, 1)
    assert np.array_equal(again.forecast(river, EVERY_ORIGIN, 1), expected)


@pytest.mark.parametrize("name", MONTHLY)
@pytest.mark.parametrize("level", [0, -0.1, 7e9])
def test_a_constant_is_forecast_as_itself(name, level, monthly, fit):
    series = monthly(np.full(40, level), np.ones(40), np.zeros(40))
    forecast = fit(name, series, TASK).forecast(series, np.array([39]), 3)
    assert forecast == pytest.approx(np.full((1, 3), level), rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("name", CHEAP)
def test_the_cheap_ones_cope_with_any_record_that_has_a_value(name, monthly, fit):
    rng = np.random.default_rng(0)
    for rows in [*range(1, 30), 100]:
        values = np.where(rng.random(rows) < rng.random(), np.nan, rng.normal(size=rows).cumsum())
        values[rng.integers(rows)] = 1
        series = monthly(values)
        model = fit(name, series, Task("y", seasons=(12.0,), season=12))
        assert np.abs(model.forecast(series, np.arange(rows), 20)).max() < 1e3


@pytest.mark.parametrize("name", sorted(set(MONTHLY) - set(CHEAP)))
def test_a_record_too_short_is_refused_with_the_rows_found(name, monthly, fit):
    with pytest.raises(NeuroevoError, match="longer record"):
        fit(name, monthly([1, 3, 2], [0, 1, 0]), Task("y", ("x",)))


@pytest.mark.parametrize("name", ["armax", "ann", "anfis", "gp", "svr"])
def test_simulation_uses_no_past_value_of_the_target(name, river, fit):
    model = fit(name, river, replace(TASK, autoregressive=False), lags=2)
    values = river.values.copy()
    values[:, 0] = np.nan
    expected = model.forecast(river, EVERY_ORIGIN, 3)
    assert np.array_equal(model.forecast(replace(river, values=values), EVERY_ORIGIN, 3), expected)


def test_the_cheap_ones_import_no_heavy_library():
    code = """
import sys, numpy as np
from neuroevo.problems.forecast.comparators import CHEAP, ComparatorSettings, fit_comparator
from neuroevo.data.table import Series
from neuroevo.problems.forecast.features.task import Task
series = Series("", None, 0, np.sin(np.arange(99.0) ** 2)[:, None])
for name in CHEAP:
    model = fit_comparator(name, series, Task("y"), 70, 0, ComparatorSettings())
    model.forecast(series, np.arange(9), 2)
print(*{"torch", "statsmodels", "sklearn", "numba", "scipy"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: load_comparator("os.system", {}), "Choose from naive"),
        (lambda: ComparatorSettings(lags=0), "comparators.lags is 0"),
        (lambda: ArmaxSettings(order=[1, 1]), r"\[AR,INPUT,MA\]"),
        (lambda: AnnSettings(hidden=[]), "ann.hidden is empty"),
        (lambda: GpSettings(crossover=float("nan")), "gp.crossover"),
    ],
)
def test_impossible_choices_are_refused(make, message):
    with pytest.raises(NeuroevoError, match=message):
        make()
