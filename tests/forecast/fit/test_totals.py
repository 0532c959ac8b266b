"""Totals add up, have the spread of a sum, and never lack a series in silence."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from neuroevo import Forecaster, NeuroevoError
from neuroevo.data.frames import table_from_frame
from neuroevo.problems.forecast.fit.pipeline import Fitting
from neuroevo.runs.container import read_state, write_state

IDS = ["store", "item"]
ORDER = ["lower_95", "lower_80", "q0.3", "q0.5", "upper_80", "upper_95"]
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def shops(stores=("north", "south"), items=("tea", "jam", "oil"), days=200, shared=0.0):
    """Random walks, whose steps have a deviation of 1 and the correlation `shared`."""
    index = pd.MultiIndex.from_product(
        [stores, items, pd.date_range("2020-01-01", periods=days)], names=[*IDS, "date"]
    )
    rng = np.random.default_rng(0)
    steps = rng.normal(size=(len(stores) * len(items), days)) * (1 - shared) ** 0.5
    steps += rng.normal(size=days) * shared**0.5
    return pd.DataFrame({"sales": 500 + steps.cumsum(axis=1).ravel()}, index).reset_index()


def fitted(table, series=IDS, **settings):
    usual = {"model": "naive", "horizon": 3, "totals": True, "workers": 1}
    return Forecaster(**usual | settings).fit(table, "sales", series=series)


def heard(call, *arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return call(*arguments), " ".join(str(each.message) for each in caught)


def assert_adds_up(frame, keys=("time",), columns=("forecast",)):
    ids = frame["series"].str.split("/", expand=True)
    is_total, keys, columns = (ids == "*").any(axis=1), list(keys), list(columns)
    assert is_total.any()
    for name, rows in frame[is_total].groupby("series"):
        inside = np.all([(ids[at] == it) | (it == "*") for at, it in enumerate(name.split("/"))], 0)
        sums = frame[inside & ~is_total].groupby(keys)[columns].sum()
        found = rows.set_index(keys)[columns]
        np.testing.assert_allclose(found, sums.loc[found.index], rtol=1e-13)


def without_last(data, days, store="north", item="tea"):
    late = data["date"] > data["date"].max() - pd.Timedelta(days=days)
    return data[~(late & (data["store"] == store) & (data["item"] == item))]


@pytest.fixture(scope="module")
def model():
    return fitted(shops(), quantiles=[0.5, 0.3])


def test_the_totals_follow_the_series_add_up_and_are_ordered(model):
    forecast, said = heard(model.predict)
    totals = ["north/*", "south/*", "*/jam", "*/oil", "*/tea", "*/*"]
    assert forecast["series"].unique().tolist()[6:] == totals and len(forecast) == 36
    assert not said
    assert_adds_up(forecast)
    assert (np.diff(forecast[ORDER]) >= 0).all()
    assert_adds_up(model.predict(horizon=9))


def test_networks_forecast_each_series_as_they_do_without_totals(quick):
    data = shops(items=("tea", "jam"), days=80)
    plain, added = (
        quick(population=4, generations=1, horizon=2, totals=it).fit(data, "sales", series=IDS)
        for it in (False, True)
    )
    pd.testing.assert_frame_equal(added.predict()[:8], plain.predict())
    pd.testing.assert_frame_equal(added.test_predictions, plain.test_predictions)
    assert added.metrics["test"] == pytest.approx(plain.metrics["test"])
    assert "totals" not in plain.metrics and "totals=true" in " ".join(plain.notes)
    newer = pd.concat([data, shops(["west"], ["tea"], days=80)])
    forecast, said = heard(added.predict, newer)
    assert "new series are taken" in said and "west/*" in set(forecast["series"])
    assert_adds_up(forecast)


@pytest.mark.parametrize("shared", [0.0, 0.8])
def test_a_total_is_as_wide_as_the_sum_of_the_errors(shared):
    model = fitted(shops(days=1500, shared=shared), horizon=1)
    forecast = model.predict().set_index("series")
    widths = (forecast["upper_80"] - forecast["lower_80"]) / (2 * norm.ppf(0.9))
    for name, count in {"*/*": 6, "north/*": 3, "*/tea": 2}.items():
        assert widths[name] == pytest.approx((count + count * (count - 1) * shared) ** 0.5, 0.15)
    sums = model.test_predictions.groupby("time")[["forecast", "observed"]].sum()
    misses = (sums["observed"] - sums["forecast"]).abs() / (6 + 30 * shared) ** 0.5
    truly = {"80": (misses < norm.ppf(0.9)).mean(), "95": (misses < norm.ppf(0.975)).mean()}
    assert model.metrics["totals"]["*/*"]["coverage"] == pytest.approx(truly, abs=0.05)


def test_the_scores_are_those_of_the_summed_test_predictions(model):
    sums = model.test_predictions.groupby(["origin", "time"])[["forecast", "observed"]].sum()
    errors, scores = sums["forecast"] - sums["observed"], model.metrics["totals"]
    assert list(scores) == ["store/*", "*/item", "*/*"] and scores["*/item"]["totals"] == 3
    expected = {"forecasts": len(errors), "mae": errors.abs().mean(), "bias": errors.mean()}
    assert {key: scores["*/*"][key] for key in expected} == pytest.approx(expected)


def test_the_test_period_has_no_part_in_the_dependence(model):
    data = shops()
    data.loc[data["date"] >= data["date"].unique()[160], "sales"] += 5
    ours, theirs = (it._model.state()["totals"]["scores"] for it in (model, fitted(data)))
    np.testing.assert_array_equal(ours, theirs)


def test_a_saved_model_gives_the_same_totals_whatever_the_order_of_the_rows(model, tmp_path):
    model.save(tmp_path / "model")
    turned = shops().sort_values(["date", "item"], ascending=[True, False])
    found = Forecaster.load(tmp_path / "model").predict(turned)
    pd.testing.assert_frame_equal(found[18:], model.predict()[18:])
    assert len(Forecaster.load(tmp_path / "model", totals=False).predict()) == 18
    fitted(shops(), totals=False).save(tmp_path / "plain")
    with pytest.raises(NeuroevoError, match="Fit it again with totals=true"):
        Forecaster.load(tmp_path / "plain", totals=True)


def test_a_resumed_fit_gives_the_same_totals(model, tmp_path):
    settings = model._model.settings
    table = table_from_frame(shops(), settings.data.read_options())
    fitting = Fitting(table, settings)
    first = fitting.run().totals
    write_state(tmp_path / "saved", "checkpoint", fitting.state())
    resumed = Fitting(table, settings, state=read_state(tmp_path / "saved", "checkpoint"))
    pd.testing.assert_frame_equal(resumed.run().totals, first)


def test_a_backtest_adds_up_and_has_no_total_where_a_value_is_missing(model):
    data = shops()
    data.loc[195, "sales"] = np.nan
    test, said = heard(model.backtest, data, 10)
    assert_adds_up(test, ("origin", "time"), ("forecast", "observed"))
    at_gap = set(test["series"][test["time"] == data["date"][195]])
    assert "south/*" in at_gap and not at_gap & {"north/*", "*/tea", "*/*"}
    assert "'north/tea'" in said


def test_a_series_that_lags_is_added_by_time_and_shortens_its_totals(model):
    forecast, said = heard(model.predict, without_last(shops(), 1))
    assert_adds_up(forecast)
    steps = forecast.groupby("series")["step"].agg(list)
    assert (steps["*/*"], steps["south/*"]) == ([1, 2], [1, 2, 3])
    assert "no forecast there: 'north/tea'" in said


@pytest.mark.parametrize(("days", "words"), [(30, "before most others"), (200, "the data lacks")])
def test_a_series_that_has_stopped_is_left_out_with_a_warning(model, days, words):
    forecast, said = heard(model.predict, without_last(shops(), days))
    assert_adds_up(forecast)
    assert (forecast["series"] == "*/*").sum() == 3 and f"{words}: 'north/tea'" in said


def test_a_series_that_cannot_be_forecast_withholds_its_totals(model):
    forecast, said = heard(model.predict, pd.concat([shops(), shops(["north"], ["rum"])]))
    assert {it for it in forecast["series"] if "*" in it} == {"south/*", "*/jam", "*/oil", "*/tea"}
    assert "no forecast there: 'north/rum'" in said


def test_ids_may_hold_a_slash_or_a_star():
    data = shops(("a/b", "N/A"), ("1/2 kg", "5* tea"), days=60)
    forecast = fitted(data, horizon=1).predict().set_index("series")["forecast"]
    last = data[data["date"] == data["date"].max()]
    for column, pattern in {"store": "{}/*", "item": "*/{}"}.items():
        for name, total in last.groupby(column)["sales"].sum().items():
            assert forecast[pattern.format(name)] == pytest.approx(total)
    assert len(forecast) == 9


def test_ids_that_look_like_totals_are_refused_or_doubted():
    with pytest.raises(NeuroevoError, match="would stand for two things"):
        fitted(shops(items=("tea", "*")))
    assert "counts twice" in heard(fitted, shops(items=("tea", "Total"), days=60))[1]


def test_series_are_added_only_where_their_times_agree():
    data = shops(items=["tea"], days=210)
    north, day = data["store"] == "north", data["date"].dt.day_of_week
    forecast, said = heard(fitted(data[~north | (day < 6)], horizon=7).predict)
    assert_adds_up(forecast)
    assert (forecast["series"] == "*/*").sum() == 6 and "'north/tea'" in said
    for kept in (~north | (day == 0), day == north):
        with pytest.raises(NeuroevoError, match="fall on different times"):
            fitted(data[kept])


def test_one_id_column_gives_the_grand_total_within_the_summed_bounds():
    data = shops(["north"], ("a/b", "c", "d"), days=100).drop(columns="store")
    data["sales"] = data["sales"].clip(upper=495)
    forecast = fitted(data, "item", data={"bounds": [None, 495]}).predict()
    assert forecast["series"].unique().tolist() == ["a/b", "c", "d", "*"]
    assert forecast["upper_95"].max() <= 3 * 495


def test_series_that_share_no_validation_period_are_said_to():
    data = shops(["north"], ("tea", "jam"))
    model = fitted(data.drop(index=range(150)))
    assert "move as one" in model.notes[0]
    assert_adds_up(model.predict())


def test_a_sum_of_medians_is_said_to_be_low(quick):
    data = shops(["north"], [f"item{at}" for at in range(30)], days=100)
    data["sales"] = np.random.default_rng(0).lognormal(3, 0.9, len(data))
    model = quick(population=4, generations=1, totals=True, ensemble={"local": False})
    forecast, said = heard(model.fit(data, "sales", series=IDS).predict)
    assert "medians is too low" in said
    assert (forecast["lower_80"] <= forecast["forecast"]).all()


def test_the_command_writes_and_predicts_totals(command, tmp_path):
    shops(days=60).to_csv(tmp_path / "shops.csv", index=False)
    words = ("data.series=[store,item]", "totals=true", "model=naive", "workers=1")
    assert "grand total" in command("shops.csv", *words, "hydra.run.dir=run")
    command("predict", "run", "shops.csv", "--output", "again.csv")
    forecast = pd.read_csv("run/forecast.csv")
    assert_adds_up(forecast)
    pd.testing.assert_frame_equal(pd.read_csv("again.csv"), forecast)
    assert json.loads((tmp_path / "run/metrics.json").read_text())["totals"]["*/*"]["forecasts"]
    assert "*" not in command("predict", "run", "shops.csv", "totals=false")
