"""The whole distribution: quantiles, their loss, and the stepwise networks that give them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from scipy.signal import lfilter
from sklearn.metrics import mean_pinball_loss

from neuroevo import Forecaster, NeuroevoError

LEVELS = [0.005, 0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975]
NAMES = [f"q{level}" for level in LEVELS]
SMALL = {"horizon": 3, "workers": 1, "search": {"population_size": 6, "generations": 1}}
SMALL |= {"quantiles": LEVELS, "data": {"calendar": False, "shocks": False}}
DAYS = pd.date_range("2010-01-01", periods=2500)


@pytest.fixture(scope="module")
def stormy():
    """On the days of a storm, which are known in advance, the noise is five times as large."""
    rng = np.random.default_rng(0)
    storm = (rng.random(len(DAYS)) < 0.3).astype(float)
    return pd.DataFrame({"y": rng.normal(50, 1 + 4 * storm), "storm": storm}, DAYS)


@pytest.fixture(scope="module")
def model(stormy):
    return Forecaster(**SMALL).fit(stormy, "y", future_inputs=["storm"])


def test_the_spread_is_learnt_from_the_inputs(model, stormy):
    test = model.test_predictions
    by_storm = test.groupby(stormy["storm"][test["time"]].to_numpy())[NAMES[2:7]].mean()
    for storm, deviation in ((0, 1), (1, 5)):
        expected = stats.norm(50, deviation).ppf(LEVELS[2:7])
        assert_allclose(by_storm.loc[storm], expected, atol=0.2 * (1 + deviation))


@pytest.mark.parametrize("keys", [{}, {"model": "ar"}, {"search": "ga"}], ids=str)
def test_quantiles_never_cross_and_hold_their_shares(model, stormy, keys):
    keys = keys | {"trainer": {"epochs": 5}} if "search" in keys else keys
    test = (Forecaster(**SMALL | keys).fit(stormy[["y"]]) if keys else model).test_predictions
    assert (np.diff(test[NAMES]) >= 0).all()
    assert_allclose(test[NAMES].ge(test["observed"], axis=0).mean(), LEVELS, atol=0.07)
    bounds = test[["lower_95", "lower_80", "upper_80", "upper_95"]]
    assert_allclose(bounds, test[["q0.025", "q0.1", "q0.9", "q0.975"]], rtol=0, atol=0)


def test_wql_is_that_of_the_quantiles_given(model):
    test = model.test_predictions
    losses = [mean_pinball_loss(test["observed"], test[f"q{q}"], alpha=q) for q in LEVELS]
    expected = 2 * np.mean(losses) / test["observed"].abs().mean()
    assert model.metrics["test"]["wql"] == pytest.approx(expected)


def test_wql_serves_as_the_fitness(stormy):
    fitted = Forecaster(**SMALL, fitness={"metric": "wql"}).fit(stormy[["y"]][:600])
    assert fitted.metrics["fitness"]["metric"] == "wql"
    assert fitted.metrics["fitness"]["value"] == pytest.approx(2.2 * 0.8 / 50, rel=0.25)


def test_a_saved_model_gives_any_other_levels(model, stormy, tmp_path):
    newer = stormy.assign(y=stormy["y"][:-3])
    model.save(tmp_path / "model")
    assert_frame_equal(Forecaster.load(tmp_path / "model").predict(newer), model.predict(newer))
    other = Forecaster.load(tmp_path / "model", quantiles=[0.75, 0.1 + 0.2]).predict(newer)
    assert list(other.columns[-3:]) == ["upper_95", "q0.75", "q0.3"]
    assert_allclose(other["q0.75"], model.predict(newer)["q0.75"])


def test_a_backtest_trains_the_stepwise_networks_anew(model, stormy):
    rolled = model.backtest(stormy, start=60)
    widths = (rolled["q0.9"] - rolled["q0.1"]).groupby(stormy["storm"][rolled["time"]].to_numpy())
    assert widths.mean()[1] > 2.5 * widths.mean()[0]


def test_the_test_period_has_no_part_in_the_quantiles(model, stormy):
    scrambled = stormy.assign(y=stormy["y"].where(np.arange(len(DAYS)) < 2000, 7.0))
    other = Forecaster(**SMALL).fit(scrambled, "y", future_inputs=["storm"])
    assert_frame_equal(other.test_predictions[NAMES][:3], model.test_predictions[NAMES][:3])


def test_an_effect_that_drifts_is_followed():
    rng = np.random.default_rng(0)
    wind, slope = rng.normal(size=len(DAYS)), 3 * np.sin(np.arange(len(DAYS)) / 170)
    frame = pd.DataFrame({"y": slope * wind + rng.normal(0, 0.3, len(DAYS)), "wind": wind}, DAYS)
    errors = [
        Forecaster(**SMALL, effort={"stepwise": {"rows": rows}, "memory": {"rows": None}})
        .fit(frame.reset_index(drop=True), "y", future_inputs=["wind"])
        .metrics["test"]["rmse"]
        for rows in (700, None)
    ]
    assert errors[0] < 0.8 * errors[1]


def test_a_random_walk_is_forecast_by_its_latest_value():
    walk = pd.Series(np.random.default_rng(0).normal(size=1300).cumsum(), DAYS[:1300], name="y")
    fitted = Forecaster(**SMALL | {"horizon": 8}).fit(walk)
    ahead = fitted.predict(horizon=32)
    assert_allclose(ahead["forecast"], walk.iloc[-1])
    test, widths = fitted.test_predictions, (ahead["q0.9"] - ahead["q0.1"]).to_numpy()
    by_step = (test["q0.9"] - test["q0.1"]).groupby(test["step"]).mean()
    assert_allclose(by_step, 2 * 1.28 * np.sqrt(by_step.index), rtol=0.35)
    assert widths[31] == pytest.approx(2 * widths[7], rel=0.15)  # the members drift apart


def test_a_random_walk_keeps_its_closing_day():
    days = pd.date_range(end="2015-12-22", periods=1300)
    walk = pd.Series(700 + np.random.default_rng(0).normal(0, 3, 1300).cumsum(), days, name="y")
    walk[(days.month == 12) & (days.day == 25)] = 0
    fitted = Forecaster(**SMALL | {"horizon": 4, "data": {"holidays": "US"}}).fit(walk)
    assert (fitted.predict()["forecast"] > 500).tolist() == [True, True, False, True]


def test_the_intervals_of_a_dry_river_hold_its_zeros():
    rng = np.random.default_rng(0)
    store = lfilter([1], [1, -0.9], rng.gamma(1, 5, len(DAYS)) * (rng.random(len(DAYS)) < 0.03))
    flow = pd.Series(np.where(store > 0.5, store, 0), DAYS, name="y")
    test = Forecaster(**SMALL | {"horizon": 1}).fit(flow).test_predictions
    assert (test.query("observed == 0")["lower_80"] == 0).mean() > 0.88


def test_a_long_horizon_asks_for_no_longer_a_history(stormy):
    fitted = Forecaster(**SMALL | {"horizon": 28}).fit(stormy[["y"]][:1300])
    assert len(fitted.predict(stormy[["y"]][1284:1300])) == 28


def test_the_quantiles_of_counts_are_whole_and_their_forecast_is_the_mean():
    counts = np.random.default_rng(0).poisson(0.4, (30, 60))
    frame = pd.DataFrame(counts.T, pd.date_range("2015", periods=60, freq="MS"))
    frame = (
        frame.rename_axis("ds").add_prefix("part ").melt(ignore_index=False, var_name="unique_id")
    )
    ahead = Forecaster(**SMALL).fit(frame).predict()
    assert ahead[NAMES[2:7]].median().tolist() == stats.poisson(0.4).ppf(LEVELS[2:7]).tolist()
    assert ahead["forecast"].mean() == pytest.approx(0.4, abs=0.06)


def test_the_command_writes_them_after_the_other_columns(command, river_csv):
    words = ["data.target=flow", "horizon=2", "search.population_size=4", "search.generations=1"]
    said = command(river_csv, *words, "quantiles=[0.9,0.05]", "hydra.run.dir=run")
    for name, before in (("forecast", "upper_95"), ("test_predictions", "observed")):
        assert list(pd.read_csv(f"run/{name}.csv").columns[-3:]) == [before, "q0.9", "q0.05"]
    assert "WQL" in said and "<th>q0.05</th>" in Path("run/report.html").read_text()
    assert "upper_95,q0.9,q0.05" in command("predict", "run", river_csv)
    assert "upper_95,q0.5\n" in command("predict", "run", river_csv, "quantiles=[0.5]")


@pytest.mark.parametrize("levels", [[10, 90], [0, 0.5], [1], [0.5, 0.5], [float("nan")], ["x"]])
def test_impossible_levels_are_refused(levels):
    with pytest.raises(NeuroevoError, match="quantiles"):
        Forecaster(quantiles=levels)
