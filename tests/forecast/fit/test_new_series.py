"""What the shared networks do for series that are new or very short, and with attributes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from neuroevo import Forecaster, NeuroevoError, read_series
from neuroevo.data.frames import table_from_frame

SMALL = {"horizon": 3, "workers": 1, "search": {"population_size": 8, "generations": 1}}
SMALL |= {"split": {"test": 0}, "data": {"calendar": False}}
MONTHS = pd.date_range("2015", periods=40, freq="MS")


def shop(number, rows=slice(None)):
    """Those by the sea grow, and those in the hills decline."""
    rng, side, months = np.random.default_rng(number), 1 - number % 2 * 2, np.arange(len(MONTHS))
    shape = np.exp(0.06 * side * months + 0.05 * np.sin(2 * np.pi * months / 12))
    sales = rng.uniform(100, 1000) * shape * rng.lognormal(0, 0.03, len(MONTHS))
    place = "sea" if side > 0 else "hills"
    return pd.DataFrame({"unique_id": f"s{number}", "ds": MONTHS, "y": sales, "place": place})[rows]


def shops(numbers, rows=slice(None)):
    return pd.concat([shop(number, rows) for number in numbers], ignore_index=True)


def error(forecast):
    truth = shops(int(name[1:]) for name in forecast["series"].unique())
    both = forecast.merge(truth, left_on=["series", "time"], right_on=["unique_id", "ds"])
    assert len(both) == len(forecast)
    return (both["forecast"] / both["y"] - 1).abs().mean()


@pytest.fixture(scope="module")
def model():
    return Forecaster(**SMALL).fit(
        pd.concat([shops(range(30), slice(37)), shop(30, slice(30, 37))])
    )


def test_series_that_the_fit_never_saw_are_forecast(model, tmp_path):
    model.save(tmp_path / "model")
    newer = shops([0, 41, 42], slice(37))
    with pytest.warns(match="shared networks alone.*'s41', 's42'"):
        ahead = Forecaster.load(tmp_path / "model").predict(newer)
    assert ahead["series"].unique().tolist() == ["s0", "s41", "s42"] and error(ahead) < 0.06
    assert (ahead["lower_80"] < ahead["upper_80"]).all()
    with pytest.warns(match="shared networks alone"):
        alone = model.predict(shop(42, slice(37)))
    assert_frame_equal(alone, ahead[6:].reset_index(drop=True), rtol=1e-9)


@pytest.mark.filterwarnings("ignore:Forecast by the shared networks alone")
@pytest.mark.parametrize("number", [2, 42])
@pytest.mark.parametrize("rows", [1, 3])
def test_a_few_values_are_enough(model, number, rows):
    ahead = model.predict(pd.concat([shop(0, slice(37)), shop(number, slice(37 - rows, 37))]))
    assert len(ahead) == 6 and error(ahead[3:]) < 0.15
    assert (ahead["upper_80"][3:] > 1.02 * ahead["lower_80"][3:]).all()


def test_a_series_too_short_to_search_is_forecast_by_the_shared_networks(model):
    assert set(model.metrics["fallbacks"]) == {"s30"}
    ahead = model.predict().query("series == 's30'")
    assert error(ahead) < 0.15 and ahead["forecast"].nunique() == 3


@pytest.mark.filterwarnings("ignore:Forecast by the shared networks alone")
def test_plain_shared_networks_serve_new_series_too():
    fitted = Forecaster(**SMALL, window={"lags": 12}).fit(shops(range(8), slice(37)))
    with pytest.warns(match="Left out: There are too few values in series 's43'"):
        ahead = fitted.predict(pd.concat([shop(42, slice(37)), shop(43, slice(2))]))
    assert error(ahead) < 0.2 and (ahead["lower_80"] < ahead["upper_80"]).all()


def test_a_model_with_no_shared_networks_refuses_new_series():
    fitted = Forecaster(**SMALL, ensemble={"shared": False}).fit(shops(range(2)))
    with pytest.raises(NeuroevoError, match="fit a model on these"):
        fitted.predict(shops([41, 42]))


def test_a_new_series_at_another_frequency_is_left_out_alone(model):
    weekly = shop(42).assign(ds=pd.date_range("2015", periods=40, freq="W"))
    pairs, notes = model._model.match(
        replace(
            table := table_from_frame(shop(0)),
            series=table.series + table_from_frame(weekly).series,
        ),
        newcomers=True,
    )
    assert [name for name, _ in pairs] == ["s0"] and "Left out the new series 's42'" in notes[0]


@pytest.mark.filterwarnings("ignore:Forecast by the shared networks alone")
def test_a_few_rows_do_not_blow_up_an_input():
    rng, frame = np.random.default_rng(0), shops(range(12)).drop(columns="place")
    frame["price"] = rng.normal(1000, 50, len(frame))
    frame["y"] = 200 * np.exp((1000 - frame["price"]) / 500) * rng.lognormal(0, 0.01, len(frame))
    fitted = Forecaster(**SMALL).fit(frame, "y", future_inputs=["price"])
    newer = shop(42, slice(5)).assign(
        y=[200, 200, *[np.nan] * 3], price=[1000, 1001, 950, 1000, 1050]
    )
    assert fitted.predict(newer)["forecast"].tolist() == pytest.approx([221, 200, 181], rel=0.15)


def test_networks_for_counts_serve_new_counts_alone():
    frame = shops(range(6)).drop(columns="place")
    fitted = Forecaster(**SMALL).fit(
        frame.assign(y=np.random.default_rng(0).poisson(0.6, len(frame)))
    )
    with pytest.warns(match="by the latest value, as the shared networks are for counts"):
        assert set(fitted.predict(shop(42))["forecast"]) == {shop(42)["y"].iloc[-1]}
    with pytest.warns() as caught:
        fitted.predict(shop(42, slice(2)).assign(y=0))
    assert not any("stopped" in str(each.message) for each in caught)


def test_an_attribute_says_what_a_short_history_cannot(model):
    newer = shops(range(41, 47), slice(36, 37))
    with pytest.warns(match="alone"):
        told = model.predict(newer)
    with pytest.warns() as caught:
        untold = model.predict(newer.drop(columns="place"))
    assert any("attributes 'place'" in str(each.message) for each in caught)
    assert error(told) < 0.7 * error(untold)


@pytest.mark.filterwarnings("ignore:Forecast by the shared networks alone")
def test_every_way_to_give_attributes_gives_one_model(command, no_reports):
    frame, newer = shops(range(6)).round({"y": 2}), shop(7, slice(5)).round({"y": 2})
    static = shops(range(8)).groupby("unique_id")[["place"]].first()
    frame.to_csv("whole.csv", index=False)
    frame.drop(columns="place").to_csv("sales.csv", index=False)
    newer.drop(columns="place").to_csv("newer.csv", index=False)
    static.to_csv("static.csv")
    static[:6].to_csv("old.csv")
    bare = frame.drop(columns="place"), newer.drop(columns="place")
    expected = Forecaster(**SMALL).fit(frame).predict(newer)
    for found in (
        Forecaster(**SMALL).fit(read_series("whole.csv")).predict(newer),
        Forecaster(**SMALL).fit(bare[0], static="static.csv").predict(bare[1]),
        Forecaster(**SMALL).fit(bare[0], static=static[:6]).predict(bare[1], static=static),
    ):
        assert_frame_equal(found, expected)
    words = ["horizon=3", "search.population_size=8", "search.generations=1", "split.test=0"]
    command("sales.csv", *words, "data.calendar=false", "data.static=old.csv", "hydra.run.dir=run")
    command("predict", "run", "newer.csv", "data.static=static.csv", "--output", "new.csv")
    np.testing.assert_allclose(pd.read_csv("new.csv")["forecast"], expected["forecast"])


def test_attributes_that_nothing_reads_are_said_to_have_no_effect():
    static = shops(range(4)).groupby("unique_id")[["place"]].first()
    with pytest.warns(match="data.static has no effect"):
        Forecaster(model="naive").fit(shops(range(4)).drop(columns="place"), static=static)
