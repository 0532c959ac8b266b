from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from neuroevo import Forecaster
from neuroevo.problems.forecast.features.task import Task

TASK = Task("flow", seasons=(12.0,), season=12)
SLOPES = np.array([0.9, 0.1, -0.6, 1.5, 0.5, 0.8, 0.0, 0.3, 0.9, -0.3, 0.6, 0.7])


def river(rows, start=0):
    months, anomalies = (start + np.arange(rows)) % 12, np.random.default_rng(0).normal(size=rows)
    for row in range(1, rows):
        anomalies[row] += SLOPES[months[row]] * anomalies[row - 1]
    return 100 + 5 * months + anomalies


def test_it_forecasts_as_a_regression_for_each_month_does(monthly, fit):
    flow = river(2400, start=5)
    series = monthly(flow, start=5)
    lines = [
        np.polyfit(flow[rows - 1], flow[rows], 1)
        for month in range(12)
        for rows in [np.flatnonzero((5 + np.arange(2400)) % 12 == month)[1:]]
    ]
    origins = np.arange(100, 112)
    expected = [flow[origins]]
    for step in range(1, 5):
        slope, intercept = np.array(lines)[(5 + origins + step) % 12].T
        expected.append(intercept + slope * expected[-1])
    expected = np.transpose(expected[1:])

    assert fit("par", series, TASK).forecast(series, origins, 4) == pytest.approx(
        expected, abs=0.05
    )
    strided = fit("par", series, replace(TASK, stride=2))
    assert strided.forecast(series, origins, 2) == pytest.approx(expected[:, 1::2], abs=0.05)


def test_an_origin_in_a_gap_goes_on_from_the_last_value(monthly, fit):
    flow = river(240)
    flow[[100, 101]] = np.nan
    series = monthly(flow)
    before, within = fit("par", series, TASK).forecast(series, np.array([99, 101]), 4)
    assert within[:2] == pytest.approx(before[2:])


def test_a_few_seasons_share_one_coefficient(monthly, fit):
    assert [len(fit("par", monthly(river(n)), TASK).slopes) for n in (60, 120)] == [1, 12]


def test_it_is_a_baseline_and_a_model_that_is_saved(tmp_path):
    times = pd.date_range("1950-01-01", periods=600, freq="MS")
    frame = pd.DataFrame({"date": times, "flow": river(600)})
    baselines = Forecaster(model="naive", baselines=["par"]).fit(frame).metrics["baselines"]
    assert baselines["par"]["rmse"] < 0.95 * baselines["ar"]["rmse"]

    model = Forecaster(model="par", horizon=3).fit(frame)
    model.save(tmp_path / "model.safetensors")
    assert Forecaster.load(tmp_path / "model.safetensors").predict().equals(model.predict())
