"""The default search finds what is known to be there."""

import numpy as np
import pandas as pd
import pytest

from neuroevo import Forecaster, read_series

TIME = np.arange(120)
NOISE = np.random.default_rng(0).normal(size=len(TIME))


def monthly(values):
    return pd.Series(values, pd.date_range("2000-01-31", periods=len(values), freq="ME"), name="y")


def test_a_trend_and_a_season_go_on_beyond_the_training_range():
    def truth(time):
        return 50 + 2 * time + 20 * np.sin(2 * np.pi * time / 12)

    forecast = Forecaster(horizon=24).fit(monthly(truth(TIME) + NOISE)).predict()
    np.testing.assert_allclose(forecast["forecast"], truth(120 + np.arange(24)), rtol=0.04)
    assert forecast["time"].iloc[1] == pd.Timestamp("2010-02-28")


def test_a_falling_series_stops_at_zero(quick):
    falling = monthly(np.abs(122 - TIME + 0.3 * NOISE))
    forecast = quick(horizon=24, population=24).fit(falling).predict()
    assert forecast["lower_95"].min() == 0
    assert forecast["forecast"].iloc[-1] < 2


def test_rain_matters_and_noise_does_not(quick, make_river):
    model = quick(population=24).fit(make_river(), "flow")
    assert model.metrics["test"]["nse"] > 0.98
    assert model.importance["importance"].sum() == pytest.approx(1)
    assert "rain(t)" in list(model.importance["input"][:2])
    assert model.importance.groupby("column")["importance"].sum().get("noise", 0) < 0.05
    assert model.pareto["connections"].is_monotonic_increasing
    assert model.pareto["fitness"].is_monotonic_decreasing


@pytest.mark.parametrize("inputs", [[], ["noise"]])
def test_a_rain_forecast_is_used_at_every_step(quick, make_river, inputs):
    river = make_river(lag=0)
    planned = river.assign(flow=river["flow"][:-4])
    model = quick(horizon=4, population=24)
    model.fit(planned, "flow", inputs=inputs, future_inputs=["rain"])
    assert min(step["nse"] for step in model.metrics["test_by_step"]) > 0.9
    np.testing.assert_allclose(model.predict()["forecast"], river["flow"][-4:], rtol=0.25)


def test_a_simulation_uses_no_past_flow(quick, make_river):
    river = make_river(lag=0)
    model = quick(population=24, window={"autoregressive": False})
    model.fit(river, "flow", inputs=[], future_inputs=["rain"])
    assert model.metrics["test"]["nse"] > 0.95
    with_wrong_flow = model.predict(river.assign(flow=river["flow"][:-1] * 50))
    without_flow = model.predict(river.drop(columns="flow"))
    pd.testing.assert_frame_equal(with_wrong_flow, without_flow)


@pytest.mark.parametrize("without", ["local", "shared"])
def test_either_half_forecasts_series_of_any_size(quick, make_shops, without):
    shops = make_shops(6, 84)
    model = quick(horizon=6, population=12, ensemble={without: False}).fit(shops)
    assert model.metrics["test"]["smape"] < 0.6 * model.metrics["baselines"]["naive"]["smape"]
    assert model.metrics["test"]["smape"] < 6


def test_the_smallest_good_network_is_one_from_the_front(quick, make_river):
    model = quick(population=16, ensemble={"pick": "smallest"}).fit(make_river(), "flow")
    assert model.metrics["ensemble_size"] == 1
    good = model.pareto[model.pareto["fitness"] <= 1.05 * model.pareto["fitness"].min()]
    assert model.metrics["network"]["connections"] == good["connections"].min()


def test_the_ga_on_the_odet(shared_data):
    river = read_series(shared_data / "rivers/daily/fr_odet.csv")
    search = {"name": "ga", "generations": 2}
    metrics = Forecaster(search=search, horizon=3).fit(river, "flow").metrics
    assert metrics["test_by_step"][0]["nse"] >= 0.97
