"""Many alike series share one search for designs, and are fitted and forecast in batches."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from pandas.testing import assert_frame_equal

from neuroevo import Forecaster
from neuroevo.data.frames import table_from_frame
from neuroevo.problems.forecast.fit import batching
from neuroevo.problems.forecast.fit.pipeline import Fitting
from neuroevo.runs.container import read_state, write_state
from neuroevo.search.events import PartDone
from neuroevo.settings import make_settings

SMALL = {"horizon": 3, "workers": 1, "search": {"population_size": 8, "generations": 2}}
SMALL |= {"split": {"test": 12}, "effort": {"portfolio": {"fewest": 4, "sample": 4}}}
FIGURES = ["forecast", "lower_80", "upper_80", "lower_95", "upper_95"]


def monthly(name, values):
    dates = pd.date_range(end="2015-12-01", periods=len(values), freq="MS")
    return pd.DataFrame({"unique_id": name, "ds": dates, "y": values})


@pytest.fixture(scope="module")
def shops(make_shops):
    """With a gap, a series that is shorter, one that is constant and one far too short."""
    frame = make_shops(8)
    frame.loc[80:83, "y"] = np.nan
    frame = frame.drop(range(144, 170))
    return pd.concat([frame, monthly("flat", [5.0] * 72), monthly("new", [1.0, 2] * 7)])


@pytest.fixture(scope="module")
def model(shops):
    return Forecaster(**SMALL).fit(shops)


def cohorts_of(frame, **keys):
    plans = Fitting(table_from_frame(frame), make_settings(**SMALL | keys))._plans
    return {plan.series.name: plan.cohort for plan in plans}


def test_series_are_grouped_by_season_length_and_counts(make_shops):
    rng = np.random.default_rng(0)
    kinds = {
        "walk": lambda: 100 + np.cumsum(rng.normal(size=72)),
        "long": lambda: 100 + np.cumsum(rng.normal(size=400)),
        "count": lambda: rng.poisson(0.5, 72).astype(float),
    }
    others = [monthly(f"{kind} {at}", make()) for kind, make in kinds.items() for at in range(6)]
    found = pd.Series(cohorts_of(pd.concat([make_shops(6), *others])))
    commonest = found.groupby(found.index.str[0]).agg(lambda own: own.mode()[0])
    assert commonest.nunique() == 4 and found.notna().all()


@pytest.mark.parametrize(
    "keys",
    [
        {"effort": {}},
        {"search": "thorough", "effort": {}},
        {"trainer": "scg"},
        {"search": {"target_error": 0.1}},
        {"split": {"validation": 0}, "fitness": {"period": "train"}},
    ],
)
def test_where_each_series_keeps_a_search_of_its_own(make_shops, keys):
    assert set(cohorts_of(make_shops(5), **keys).values()) == {None}


def test_a_cohort_is_forecast_well_by_one_search(model):
    test = model.test_predictions.query("series.str.startswith('s')")
    # The noise is 2%, and repeating the last value errs by 25%.
    assert (test["forecast"] / test["observed"] - 1).abs().groupby(
        test["series"]
    ).mean().max() < 0.06
    assert 0.6 < test["observed"].between(test["lower_80"], test["upper_80"]).mean() < 0.97
    assert set(model.metrics["fallbacks"]) == {"flat", "new"}
    assert model.metrics["evaluations"] <= 8 + 6


def test_a_forecast_is_the_same_alone_as_among_others(model, shops):
    together = model.predict(shops, horizon=7)
    for name, rows in shops.groupby("unique_id"):
        own = together[together["series"] == name].reset_index(drop=True)
        assert_frame_equal(model.predict(rows, horizon=7), own, rtol=1e-9)


def test_a_wild_value_in_one_series_leaves_the_others_alone(model, shops):
    wild = shops.copy()
    wild.iloc[:72, 2] = 10 ** np.random.default_rng(0).uniform(0, 30, 72)
    calm, beside = (model.predict(it).query("series != 's00'") for it in (shops, wild))
    assert_frame_equal(beside, calm, rtol=1e-9)


def test_the_module_gives_the_batched_forecast(model, shops):
    rows = shops.query("unique_id == 's05'")
    origin = torch.tensor([model.module["s05"].origin_at(rows["ds"].iloc[-1])])
    made = model.module("s05", torch.tensor(rows[["y"]].to_numpy()[None]), origin).detach()[0]
    assert made.tolist() == pytest.approx(
        model.predict().query("series == 's05'")["forecast"].tolist()
    )


def test_the_test_period_has_no_part_in_any_choice(model, shops):
    scrambled = shops.assign(y=shops["y"].where(shops["ds"] < "2015-01-01", 7.0))
    other = Forecaster(**SMALL).fit(scrambled)
    for key in ("fitness", "network", "train", "validation"):
        assert other.metrics[key] == model.metrics[key]
    first, second = (
        it.test_predictions.query("series != 'new'").groupby("series")[FIGURES].first()
        for it in (model, other)
    )
    assert_frame_equal(first, second, rtol=1e-9)


def test_workers_and_resuming_change_nothing(shops, monkeypatch, tmp_path):
    monkeypatch.setattr(batching, "_SERIES_IN_BATCH", 2)
    table, settings, saved = table_from_frame(shops), make_settings(**SMALL), []

    def save(event):
        if isinstance(event, PartDone):
            saved.append(tmp_path / str(len(saved)))
            write_state(saved[-1], "checkpoint", fitting.state())

    fitting = Fitting(table, settings, [save])
    whole = fitting.run()
    after_search, after_batches = (read_state(saved[at], "checkpoint") for at in (0, -2))
    assert not after_search["outcomes"] and after_batches["outcomes"]
    for state, workers in ((after_search, 2), (after_batches, 1)):
        again = Fitting(table, settings.override({"workers": workers}), state=state).run()
        assert_frame_equal(again.forecast, whole.forecast, check_exact=True)
        assert_frame_equal(again.scored.test, whole.scored.test, check_exact=True)


@pytest.mark.parametrize(
    "keys",
    [
        {"ensemble": {"shared": False}},
        {"ensemble": {"local": False}},
        {"ensemble": {"pick": "smallest"}},
        {"split": {"test": 12, "refit": False}},
        {"time_budget": 1e-3},
        {"search": {"name": "ecpa", "population_size": 6, "generations": 4}, "trainer": "auto"},
        {"search": {"name": "ga", "population_size": 6, "generations": 4}, "trainer": "auto"},
    ],
    ids=str,
)
def test_other_settings_serve_a_cohort_too(make_shops, keys):
    shops = make_shops(5)
    fitted = Forecaster(**SMALL | keys).fit(shops)
    assert not fitted.metrics["fallbacks"] and fitted.predict()[FIGURES].notna().all(axis=None)
    assert fitted.metrics["test"]["smape"] < fitted.metrics["baselines"]["naive"]["smape"]
    assert len(fitted.backtest(shops, start=4, refit=2)) == 5 * (3 + 3 + 2 + 1)


def test_a_series_with_a_search_is_a_piece_of_work_by_itself(make_shops):
    counts = np.random.default_rng(0).poisson(0.5, (3, 72)).astype(float)
    frame = pd.concat([make_shops(5), *(monthly(f"c{at}", it) for at, it in enumerate(counts))])
    done = []
    Fitting(table_from_frame(frame), make_settings(**SMALL), [done.append]).run()
    assert len([it for it in done if isinstance(it, PartDone)]) == 1 + 1 + 3


def test_each_series_is_trained_by_its_own_clock():
    hours = pd.date_range("2021-02-01", periods=24 * 110, freq="h", tz="Europe/Berlin")
    rng, times = np.random.default_rng(0), [hours.tz_convert("UTC"), hours, hours, hours]
    waves = [20 * np.sin(np.pi * it.hour / 12) + rng.normal(100, 1, len(it)) for it in times]
    frame = pd.concat(
        pd.DataFrame({"unique_id": f"s{at}", "ds": hours, "y": it}) for at, it in enumerate(waves)
    )
    choices = {"harmonics": [1], "seasonal": ["none"], "anchor": [0]}
    keys = {"window": {"lags": 1}, "genome": {"choices": choices}, "ensemble": {"shared": False}}
    test = Forecaster(**SMALL | keys | {"split": {}}).fit(frame).test_predictions
    assert (test["forecast"] - test["observed"]).abs().groupby(test["series"]).mean().max() < 0.95


def test_a_series_too_short_for_the_given_lags_falls_back_alone(make_shops):
    frame = pd.concat([make_shops(5), monthly("short", np.arange(18.0) % 5)])
    keys = {"window": {"lags": [11, 23]}, "split": {}, "effort": {"portfolio": {"fewest": 4}}}
    assert set(Forecaster(**SMALL | keys).fit(frame).metrics["fallbacks"]) <= {"short"}


def test_a_short_series_module_asks_for_the_time_that_its_networks_read(make_shops):
    frame = pd.concat([make_shops(5), monthly("short", 50 + np.arange(22.0) % 5)])
    keys = {"genome": {"choices": {"harmonics": [1]}}, "split": {"test": 0}}
    assert Forecaster(**SMALL | keys).fit(frame).module["short"].needs_origin


@pytest.mark.parametrize("fewest", [4, None])
def test_series_that_end_before_the_test_get_the_saved_forecast(make_shops, monkeypatch, fewest):
    monkeypatch.setattr(batching, "_SERIES_IN_BATCH", 2)
    frame = make_shops(5).query("unique_id == 's04' or ds < '2014-06-01'")
    keys = {"split": {"test": "2015-01-01"}, "effort": {"portfolio": {"fewest": fewest}}}
    fitted = Forecaster(**SMALL | keys).fit(frame)
    assert_frame_equal(fitted._result.forecast, fitted.predict(), rtol=1e-9)


def test_a_finished_run_keeps_no_outcomes_and_can_be_extended(command, no_reports, make_shops):
    make_shops(4).to_csv("shops.csv", index=False)
    words = ["shops.csv", "search.population_size=6", "effort.portfolio.fewest=4", "workers=1"]
    command(*words, "search.generations=2", "hydra.run.dir=short")
    command(*words, "search.generations=4", "hydra.run.dir=long")
    last = max(Path("short/checkpoint").iterdir())
    assert read_state(last, "checkpoint")["fitting"]["outcomes"] == []
    command("resume", "short", "search.generations=4", "workers=1")
    assert Path("short/forecast.csv").read_text() == Path("long/forecast.csv").read_text()
