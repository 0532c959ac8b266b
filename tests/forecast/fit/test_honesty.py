"""Nothing that is reported may depend on what it claims not to have seen, or on the machine."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from neuroevo import Forecaster
from neuroevo.data.frames import table_from_frame
from neuroevo.problems.forecast.fit.pipeline import Fitting
from neuroevo.search.events import Generation, PartDone
from neuroevo.settings import make_settings
from neuroevo.training.engines import Engine


@pytest.mark.parametrize("search", ["auto", "ga", "ecpa"])
def test_scrambling_the_test_period_changes_nothing_before_it(quick, make_river, search):
    river = make_river()
    scrambled = river.copy()
    scrambled.iloc[400:, 1:] = np.random.default_rng(1).normal(-50, 500, (100, 3))
    first, second = (quick(search, horizon=2).fit(data, "flow") for data in (river, scrambled))
    for key in ("fitness", "network", "evaluations", "train", "validation"):
        assert first.metrics[key] == second.metrics[key]
    # The first test origin knows only earlier rows, so even its intervals must be the same.
    heads = (model.test_predictions.drop(columns="observed")[:2] for model in (first, second))
    assert_frame_equal(*heads)
    assert first.metrics["test"] != second.metrics["test"]


def test_a_shared_network_never_sees_a_test_period(quick, make_shops):
    shops = make_shops()
    scrambled = shops.assign(y=shops["y"].where(shops["ds"] < "2015-01-01", 7.0))
    first, second = (quick(split={"test": 12}).fit(data) for data in (shops, scrambled))
    assert first.metrics["validation"] == second.metrics["validation"]
    heads = (m.test_predictions.groupby("series")["upper_80"].first() for m in (first, second))
    assert next(heads).equals(next(heads))


@pytest.mark.parametrize("search", ["auto", "ga"])
def test_the_seed_alone_decides_the_forecast(quick, make_river, search):
    def forecast(**settings):
        return quick(search, **settings).fit(make_river(), "flow").predict()

    assert_frame_equal(forecast(workers=1), forecast(workers=2), check_exact=True)
    assert not forecast(seed=1).equals(forecast())


def test_worker_processes_give_the_same_forecasts(quick, make_shops):
    one, two = (quick(workers=count, generations=1).fit(make_shops(12)) for count in (1, 2))
    assert_frame_equal(one.predict(), two.predict(), check_exact=True)


def test_no_design_is_trained_twice(quick, make_river, monkeypatch):
    trained, train = [], Engine.train

    def spy(engine, jobs, stop=None):
        trained.extend((job.seed, len(job.x)) for job in jobs)
        return train(engine, jobs, stop)

    monkeypatch.setattr(Engine, "train", spy)
    window = {"lags": 1, "fixed": True}
    model = quick("ga", 12, 6, window=window, trainer={"epochs": 5}).fit(make_river(), "flow")
    assert len(trained) == len(set(trained)) == model.metrics["evaluations"] + 3
    assert model.metrics["evaluations"] < 12 + 5 * 11


def test_the_metrics_follow_from_the_predictions(quick, make_river):
    river = make_river()
    model = quick(horizon=3).fit(river, "flow")
    test, flow = model.test_predictions, river.set_index("date")["flow"]
    assert len(test) == 100 + 99 + 98
    assert (test["time"] - test["origin"]).dt.days.equals(test["step"])
    np.testing.assert_equal(test["observed"].to_numpy(), flow[test["time"]].to_numpy())
    errors = test["forecast"] - test["observed"]
    assert model.metrics["test"]["rmse"] == pytest.approx(np.sqrt((errors**2).mean()))
    naive = flow[test["origin"]].to_numpy() - test["observed"]
    assert model.metrics["baselines"]["naive"]["mae"] == pytest.approx(naive.abs().mean())
    inside = test["observed"].between(test["lower_80"], test["upper_80"])
    assert model.metrics["coverage"]["80"] == inside.mean()


def test_a_baseline_that_wins_is_named(quick):
    walk = pd.Series(np.r_[np.tile([1.0, 9, 4], 40), np.full(30, 20.0)], name="x")
    assert "naive" in quick().fit(walk).metrics["beaten_by"]


def test_choosing_on_test_data_is_labelled(quick, make_river):
    model = quick("ga", fitness={"period": "test"}, split={"validation": 0, "refit": False})
    metrics = model.fit(make_river(), "flow").metrics
    assert metrics["selected_on_test"]
    assert metrics["fitness"]["value"] == pytest.approx(metrics["test"]["rmse"])


@pytest.mark.parametrize("refit", [False, 20])
def test_a_backtest_never_looks_ahead(quick, make_river, refit):
    river = make_river()
    changed = river.assign(flow=river["flow"].where(river.index < 450, 3 * river["flow"]))
    # Fitted on the changed rows too, whose weights the backtest must forget.
    first, second = (
        quick().fit(data, "flow").backtest(data, "2002-02-05", refit) for data in (river, changed)
    )
    assert (first["time"].iloc[0], len(first)) == (pd.Timestamp("2002-02-05"), 100)
    assert_frame_equal(first[:50], second[:50])
    assert (first["forecast"] - first["observed"]).abs().mean() < 0.3 * river["flow"].std()


def test_a_backtest_on_newer_data_is_predict_at_each_origin(quick, make_river, tmp_path):
    river = make_river()
    quick().fit(river[:400], "flow").save(tmp_path / "model")
    model = Forecaster.load(tmp_path / "model")
    rolled = model.backtest(river, start=10)
    assert rolled["forecast"].iloc[-1] == pytest.approx(model.predict(river[:-1])["forecast"][0])
    assert not rolled.equals(model.backtest(river, start=10, refit=5))


@pytest.mark.parametrize("stop_at", [1, 2, 4])
@pytest.mark.parametrize("many", [False, True])
def test_a_saved_state_goes_on_to_the_same_end(make_river, make_shops, many, stop_at):
    data = make_shops() if many else make_river().rename(columns={"flow": "y"})
    table = table_from_frame(data)
    settings = make_settings(search={"population_size": 6, "generations": 4}, workers=1)
    states = []

    def save(event):
        if isinstance(event, Generation | PartDone):
            states.append(fitting.state())

    fitting = Fitting(table, settings, [save])
    whole = fitting.run()
    resumed = Fitting(table, settings, state=states[stop_at - 1]).run()
    assert_frame_equal(resumed.forecast, whole.forecast, check_exact=True)
    assert resumed.metrics["evaluations"] == whole.metrics["evaluations"]


def test_a_backtest_inside_the_validation_period_says_so(quick, make_river):
    river = make_river()
    with pytest.warns(UserWarning, match="may flatter"):
        quick().fit(river, "flow").backtest(river, start=150)
