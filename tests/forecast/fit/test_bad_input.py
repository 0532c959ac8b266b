import re

import numpy as np
import pandas as pd
import pytest

from neuroevo import Forecaster
from neuroevo.errors import NeuroevoError


def walk(rows):
    return pd.Series(10 + np.random.default_rng(rows).normal(size=rows).cumsum(), name="x")


def test_a_short_series_is_told_how_many_rows_will_do(quick):
    with pytest.raises(NeuroevoError, match="rows are needed and 5 were found") as refusal:
        quick(horizon=3).fit(walk(5))
    needed = int(re.search(r"(\d+) rows are needed", str(refusal.value))[1])
    with pytest.raises(NeuroevoError, match="too short"):
        quick(horizon=3).fit(walk(needed - 1))
    assert np.isfinite(quick(horizon=3).fit(walk(needed)).predict()["upper_95"]).all()


@pytest.mark.parametrize("search", ["auto", "ga", "de", "ecpa"])
@pytest.mark.parametrize(("rows", "horizon"), [(14, 1), (22, 40), (40, 12)])
def test_lags_shrink_to_fit(quick, search, rows, horizon):
    forecast = quick(search, horizon=horizon).fit(walk(rows)).predict()
    assert forecast["time"].tolist() == list(range(rows, rows + horizon))
    assert np.isfinite(forecast.iloc[:, 3:]).all(axis=None)


@pytest.mark.parametrize("value", [0.0, -7.5])
def test_a_constant_series_forecasts_the_constant(quick, value):
    model = quick(horizon=2).fit(pd.Series(np.full(50, value), name="x"))
    assert (model.predict().iloc[:, 3:] == value).all(axis=None)
    assert "constant" in " ".join(model.notes)


@pytest.mark.parametrize("scale", [1e-12, 1e15])
def test_the_units_do_not_matter(quick, scale):
    plain, scaled = (quick().fit(walk(80) * factor).predict() for factor in (1, scale))
    np.testing.assert_allclose(scaled.iloc[:, 3:] / scale, plain.iloc[:, 3:], rtol=0.01)


def test_useless_inputs_are_dropped_and_named(quick, make_river):
    river = make_river().assign(gate=1.5, patchy=lambda frame: frame["noise"][:100])
    notes = " ".join(quick().fit(river, "flow").notes)
    assert re.search("'gate'.*constant.*'patchy'.*75% of it is missing", notes)


def test_gaps_are_masked_and_never_closed_up(quick, make_river):
    river = make_river()
    gappy = river.drop(index=[*range(100, 130), 450, 451, 497])
    model = quick(horizon=2, population=16).fit(gappy, "flow")
    test = model.test_predictions
    assert set(test["time"]) | set(test["origin"]) <= set(gappy["date"])
    assert (test["time"] - test["origin"]).dt.days.equals(test["step"])
    assert model.metrics["test_by_step"][0]["nse"] > 0.95
    with pytest.warns(UserWarning, match="has a gap"):
        forecast = model.predict()
    assert forecast["time"][0] == river["date"].iloc[-1] + pd.Timedelta(days=1)


def test_when_every_training_diverges(quick):
    trainer = {"name": "sgd", "learning_rate": 1e200, "patience": None}
    with pytest.raises(NeuroevoError, match=r"diverged.*learning_rate"):
        quick("ga", trainer=trainer).fit(walk(80))


def test_broken_series_get_a_fallback_and_the_rest_go_on(quick, make_shops):
    dates = pd.date_range("2015-01-01", periods=30, freq="MS")
    broken = {"short": [4.0, 5.0, 6.0], "one": [2.0], "flat": [3.0] * 30, "empty": [np.nan] * 30}
    frames = [
        pd.DataFrame({"unique_id": k, "ds": dates[: len(v)], "y": v}) for k, v in broken.items()
    ]
    model = quick(horizon=2).fit(pd.concat([make_shops(), *frames]))
    assert set(model.metrics["fallbacks"]) == set(broken)
    first = model.predict().groupby("series")["forecast"].first()
    assert first[["short", "one"]].tolist() == pytest.approx([6, 2], rel=0.3)
    assert first["flat"] == 3
    assert len(first) == 7
    assert 0 < model.metrics["test"]["mase"] < 2
    assert not any("error" in scores for scores in model.metrics["baselines"].values())


def test_missing_future_inputs_are_listed(quick, make_river):
    model = quick(horizon=2).fit(make_river(), "flow", future_inputs=["rain"])
    with pytest.raises(NeuroevoError, match=r"'rain'.*2002-05-16.*2002-05-17"):
        model.predict()


def test_predict_names_what_is_wrong_with_newer_data(quick, make_river):
    river = make_river()
    model = quick(window={"lags": 5, "fixed": True}).fit(river, "flow")
    weekly = river.assign(date=pd.date_range("2001-01-01", periods=500, freq="7D"))
    faults = {"lacks.*rain": river.drop(columns="rain"), "7D": weekly, "latest 5 rows": river[:3]}
    for message, data in faults.items():
        with pytest.raises(NeuroevoError, match=message):
            model.predict(data)
    with pytest.raises(NeuroevoError, match="horizon=4"):
        model.predict(horizon=4)


def test_a_missing_column_and_an_unfitted_model(quick, make_river):
    with pytest.raises(NeuroevoError, match=r"level.*flow"):
        quick().fit(make_river(), "level")
    with pytest.raises(NeuroevoError, match="fit or load"):
        Forecaster().predict()


def test_a_spent_time_budget_still_gives_a_forecast(quick, make_river, make_shops):
    for data in (make_river().rename(columns={"flow": "y"}), make_shops()):
        model = quick(generations=10**6, time_budget=1e-3).fit(data)
        assert model.metrics["stop_reason"] == "time_budget"
        assert np.isfinite(model.predict()["upper_95"]).all()


def test_an_unknown_trait_is_refused(quick):
    for choices, message in (({"depth": [1]}, "not a trait"), ({"width": [0]}, "cannot be")):
        with pytest.raises(NeuroevoError, match=message):
            quick(genome={"name": "mixed", "choices": choices}).fit(walk(60))


@pytest.mark.parametrize("kind", [np.asarray, pd.DataFrame])
def test_x_and_y_are_explained_and_not_shown(quick, kind):
    x = np.arange(400.0).reshape(200, 2)
    with pytest.raises(NeuroevoError, match="not X and y") as refusal:
        quick().fit(kind(x), x[:, 0])
    assert "398" not in str(refusal.value)


def test_more_lags_than_memory_holds_are_refused(quick):
    values = pd.Series(np.random.default_rng(0).normal(size=60_000))
    with pytest.raises(NeuroevoError, match=r"window\.lags offers 30,000 inputs"):
        quick(window={"lags": 30_000}).fit(values)
