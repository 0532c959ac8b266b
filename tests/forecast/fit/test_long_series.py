"""A long, noisy series is trained in batches, and its best designs are tried as wide networks."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from neuroevo import Forecaster
from neuroevo.problems.forecast.features.space import WindowSettings, search_space
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import Input
from neuroevo.training.engines import Engine
from tests.forecast.records import as_series

SMALL = {"horizon": 12, "workers": 1, "search": {"population_size": 6, "generations": 1}}
SMALL |= {"ensemble": {"size": 4}, "data": {"calendar": False, "shocks": False}}
HOURS = pd.date_range("2020-01-01", periods=9000, freq="h")


@pytest.fixture(scope="module")
def echo():
    """Each value is 0.9 of that 20 hours before, a lag that no small network is offered."""
    values = np.random.default_rng(0).normal(size=len(HOURS))
    for row in range(20, len(values)):
        values[row] += 0.9 * values[row - 20]
    return pd.DataFrame({"y": values}, HOURS)


def test_wide_networks_find_what_the_usual_lags_miss(echo, tmp_path):
    model = Forecaster(**SMALL).fit(echo)
    small = Forecaster(**SMALL, effort={"widening": {"members": 0}}).fit(echo)
    assert model.metrics["test"]["rmse"] < 1.2 < 1.5 < small.metrics["test"]["rmse"]  # noise: 1
    model.save(tmp_path / "model")
    assert_frame_equal(Forecaster.load(tmp_path / "model").predict(echo), model.predict())


@pytest.mark.parametrize(
    "keys", [{"window": {"lags": 3}}, {"genome": {"choices": {"activation": ["tanh"]}}}]
)
def test_what_the_user_fixed_is_not_widened(echo, keys):
    assert "y(t-19)" not in Forecaster(**SMALL | keys).fit(echo).metrics["network"]["inputs"]


def test_whole_windows_hold_each_step_a_day_and_a_week_before():
    series = as_series(np.arange(len(HOURS)) % 7, HOURS)
    task = Task("y", horizon=3, seasons=(24.0, 168.0), season=24)
    windows = search_space([series], task, WindowSettings()).windows
    assert {Input(0, lag) for lag in (21, 22, 23, 165, 166, 167)} <= set(windows)
    assert all(item.lag >= 0 for item in windows)


@pytest.mark.parametrize(
    ("noise", "rows", "adam"), [(1, 6000, True), (1, 4000, False), (0, 6000, False)]
)
def test_only_a_long_and_noisy_series_is_trained_in_batches(monkeypatch, noise, rows, adam):
    methods, train = [], Engine.train

    def spy(engine, jobs, stop=None):
        methods.extend(job.trainer.name for job in jobs)
        return train(engine, jobs, stop)

    monkeypatch.setattr(Engine, "train", spy)
    values = np.sin(np.arange(rows) / 3) + noise * np.random.default_rng(0).normal(size=rows)
    Forecaster(**SMALL | {"horizon": 1}, trainer={"epochs": 2}).fit(pd.Series(values, name="y"))
    assert ("adam" in methods) == adam
