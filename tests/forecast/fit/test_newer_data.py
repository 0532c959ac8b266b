import numpy as np
import pandas as pd
import pytest

from neuroevo.errors import NeuroevoError


def wave(rows, period):
    noise = np.random.default_rng(0).normal(0, 0.1, rows)
    return 10 + 3 * np.sin(2 * np.pi * np.arange(rows) / period) + noise


def test_seasons_stay_in_phase_in_any_zone(quick):
    hours = pd.date_range("2001-06-01", periods=300, freq="h", tz="America/New_York")
    zoned = pd.Series(wave(300, 24), hours)
    naive = zoned.tz_localize(None)
    for fitted, newer in ((zoned, naive), (naive, zoned)):
        model = quick(model="climatology", horizon=3).fit(fitted)
        with pytest.warns(UserWarning, match="America/New_York"):
            forecast = model.predict(newer)
        np.testing.assert_allclose(forecast["forecast"], wave(303, 24)[300:], atol=0.3)
        assert forecast["time"][0] == newer.index[-1] + pd.Timedelta(hours=1)


def test_days_stay_in_phase_when_converted_to_utc(quick):
    days = pd.Series(wave(70, 7), pd.date_range("2001-06-01", periods=70, tz="Asia/Tokyo"))
    model = quick(model="climatology").fit(days)
    assert model.predict(days.tz_convert("UTC"))["forecast"][0] == model.predict()["forecast"][0]


def test_rows_without_times_are_placed_by_their_values(quick):
    values = wave(200, 12)
    model = quick(model="climatology").fit(pd.Series(values[:150]))
    forecast = model.predict(pd.Series(values[101:170])).iloc[0]
    assert forecast["time"] == 69
    assert forecast["forecast"] == pytest.approx(values[170], abs=0.4)
    with pytest.warns(UserWarning, match="no times"):
        model.predict(pd.Series(values[155:]))


def test_a_simulation_without_a_target_forecasts_the_last_rows_asked_for(quick, make_river):
    river = make_river(300).drop(columns="noise")
    model = quick(window={"autoregressive": False}).fit(river, "flow", future_inputs=["rain"])
    forecast = model.predict(river.drop(columns="flow"), horizon=100)
    assert forecast["time"].tolist() == river["date"][200:].tolist()
    assert np.corrcoef(forecast["forecast"], river["flow"][200:])[0, 1] > 0.9


def test_arguments_of_the_wrong_kind_are_refused(quick):
    values = pd.Series(wave(60, 12))
    model = quick(model="naive").fit(values)
    for horizon in (2.5, "3"):
        with pytest.raises(NeuroevoError, match="whole number"):
            model.predict(horizon=horizon)
    for wrong in ({"start": np.nan}, {"start": 1.5}, {"start": -5}, {"refit": 0.5}):
        with pytest.raises(NeuroevoError, match="Give"):
            model.backtest(values, **wrong)
    assert len(model.backtest(values, start=np.int64(7))) == 7


@pytest.fixture(scope="module")
def shops(quick, make_shops):
    frame = make_shops(2)
    return frame, quick(split={"test": "2014-01"}, ensemble={"local": False}).fit(frame)


def test_a_gap_does_not_let_one_series_show_another_the_future(shops):
    frame, model = shops
    frame = frame[(frame["unique_id"] == "s00") | ~frame["ds"].between("2013-12", "2014-12")]
    changed = frame.assign(y=frame["y"].mask(frame["ds"] > "2014-12", 50.0))
    one, other = (
        model.backtest(data, "2014-01", refit=6).query("time <= '2014-12'")
        for data in (frame, changed)
    )
    assert len(one) == 12
    pd.testing.assert_frame_equal(one, other)


def test_a_backtest_goes_on_without_a_series_that_starts_too_late(shops):
    frame, model = shops
    frame = frame[(frame["unique_id"] == "s00") | (frame["ds"] > "2014-06")]
    with pytest.warns(UserWarning, match="too few values.*s01"):
        rolled = model.backtest(frame, "2014-01")
    assert rolled["series"].tolist() == ["s00"] * 24
    np.testing.assert_allclose(rolled["forecast"], rolled["observed"], rtol=0.25)


def test_a_backtest_warns_of_a_design_chosen_on_the_test_period(quick):
    values = pd.Series(wave(60, 12))
    with pytest.warns(UserWarning, match="may flatter"):
        quick(fitness={"period": "test"}).fit(values).backtest(values)
