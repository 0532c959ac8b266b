import numpy as np
import pandas as pd
import pytest

from neuroevo import Forecaster

TIME = np.arange(1500)
NOISE = np.random.default_rng(0).normal(size=1500)


def wave(period):
    return 10 * np.sin(2 * np.pi * TIME / period)


def dated(values, frequency="D"):
    times = pd.date_range("1900-01-01", periods=len(values), freq=frequency)
    return pd.DataFrame({"ds": times, "y": values})


@pytest.mark.parametrize(
    ("values", "frequency", "lag"),
    [
        (NOISE.cumsum(), "D", 1),
        (NOISE.cumsum(), "MS", 1),
        (NOISE.cumsum(), "h", 1),
        (wave(365.2425) + NOISE.cumsum() / 5, "D", 1),
        (wave(365.2425) + wave(7) + NOISE, "D", 7),
        (wave(12) + NOISE, "MS", 12),
        (np.where(TIME % 50 == 3, np.nan, wave(24) + wave(168) + NOISE), "h", 24),
    ],
    ids=["daily walk", "monthly walk", "hourly walk", "a year", "a week", "months", "hours, gaps"],
)
def test_mase_is_scaled_at_the_lag_that_the_data_shows(values, frequency, lag):
    metrics = Forecaster(model="naive").fit(dated(values, frequency)).metrics
    scale = pd.Series(values[:1200]).diff(lag).abs().mean()
    assert metrics["test"]["mase"] == pytest.approx(metrics["test"]["mae"] / scale)
    assert metrics["mase_lag"] == {"y": lag}


def test_chance_seldom_gives_a_random_walk_a_season():
    walks = np.random.default_rng(1).normal(size=(60, 200)).cumsum(axis=1)
    frame = pd.concat(dated(walk).assign(unique_id=f"s{at}") for at, walk in enumerate(walks))
    lags = Forecaster(model="naive", workers=1).fit(frame).metrics["mase_lag"]
    assert list(lags.values()).count(1) >= 59


def test_the_seasonal_naive_forecast_keeps_its_own_season():
    values = wave(365.2425) + np.random.default_rng(2).normal(size=1500)
    model = Forecaster(model="seasonal_naive").fit(dated(values))
    assert model.metrics["mase_lag"] == {"y": 1}
    assert model.predict()["forecast"].tolist() == [values[-365]]
