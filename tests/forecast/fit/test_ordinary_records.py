"""Whole fits of everyday records, against the means that made them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch

from neuroevo import Forecaster, NeuroevoError
from tests.forecast.records import days, holidays_of, noisy, river, shop

BOUNDS = ["lower_80", "upper_80", "lower_95", "upper_95"]


def error(forecast, mean):
    return np.abs(forecast["forecast"].to_numpy() - mean).sum() / np.sum(mean)


def said(model):
    return " ".join(model.notes)


@pytest.fixture(scope="module")
def store():
    """It is closed on Sundays, sells little on holidays, and its record ends before Easter."""
    rng, times = np.random.default_rng(0), pd.date_range("2021-03", "2025-05")
    mean = (
        shop(rng, times) * (times.day_of_week < 6) * np.where(times.isin(holidays_of("AT")), 0.3, 1)
    )
    return pd.DataFrame({"sales": noisy(rng, mean), "mean": mean}, times)


@pytest.fixture(scope="module")
def fitted(store, quick):
    return quick(horizon=14).fit(store.loc[:"2024-03-25", ["sales"]])


def test_holidays_and_closed_days_are_forecast_also_a_year_after_the_fit(store, fitted, tmp_path):
    assert "holidays of AT" in said(fitted) and "0 at the times 'Sun'" in said(fitted)
    fitted.save(tmp_path / "model")
    loaded = Forecaster.load(tmp_path / "model")
    pd.testing.assert_frame_equal(loaded.predict(), fitted.predict())
    for end in ("2024-03-25", "2025-04-15"):
        forecast = loaded.predict(store.loc[:end, ["sales"]])
        mean = store.loc[forecast["time"], "mean"].to_numpy()
        assert error(forecast, mean) < 0.05
        assert not forecast.loc[mean == 0, ["forecast", *BOUNDS]].any(axis=None)
    on_open_days = fitted.test_predictions.query("observed > 0")
    assert 0.7 < on_open_days.eval("lower_80 <= observed <= upper_80").mean() < 0.95


def test_the_module_and_the_graph_know_the_calendar_and_where_it_ends(store, fitted, command):
    onnxruntime = pytest.importorskip("onnxruntime")
    fitted.save("model.safetensors")
    command("export", "model.safetensors", "--onnx", "model.onnx")
    session, module = onnxruntime.InferenceSession("model.onnx"), fitted.module
    newer = store.loc[:"2025-04-13", ["sales"]]
    history = newer.to_numpy()[None, -module.window :].repeat(2, axis=0)
    origin = module.origin_at(newer.index[-1]) + np.array([0, 7 * 3000])
    given = {"history": history, "origin": origin}
    in_torch = module(**{name: torch.tensor(it) for name, it in given.items()}).detach().numpy()
    for within, beyond in (in_torch, session.run(None, given)[0]):
        np.testing.assert_allclose(within, fitted.predict(newer)["forecast"], rtol=1e-9)
        assert np.isnan(beyond).all()


def test_a_backtest_keeps_the_calendar(store, fitted):
    rolled = fitted.backtest(store.loc[:"2024-06-30", ["sales"]], start="2024-03-01")
    assert error(rolled, store.loc[rolled["time"], "mean"].to_numpy()) < 0.05


def test_opening_on_a_closed_day_is_warned_of(store, fitted):
    with pytest.warns(UserWarning, match="takes to be closed"):
        fitted.predict(store[["sales"]].replace(0, np.nan).ffill())


def test_the_keys_overrule_the_guesses(store, quick):
    def fit(**settings):
        return quick(population=6, generations=1, horizon=7, **settings).fit(
            store.loc["2022-03":"2024-03-25", ["sales"]]
        )

    assert "holidays of" not in said(fit(data={"holidays": "none"}))
    assert not said(fit(data={"calendar": False, "zeros": "plain"}))
    assert "calendar moves" not in said(fit(genome={"choices": {"effects": [False]}}))


def test_the_test_period_has_no_part_in_the_guesses(quick):
    rng, times = np.random.default_rng(1), pd.date_range("2020", periods=1400)
    values = pd.Series(noisy(rng, shop(rng, times)), times)
    late = (times >= times[700]) * (times.isin(holidays_of("DE")) + (times.day_of_week == 6))
    changed = values.mask(late, 0) * np.where(times >= times[1000], 1000, 1)
    first, second = (quick(generations=1, split={"test": 700}).fit(it) for it in (values, changed))
    for key in ("fitness", "network", "train", "validation"):
        assert first.metrics[key] == second.metrics[key]
    assert "holidays of" not in said(second)
    assert second.test_predictions["observed"].tolist() == changed[700:].tolist()


@pytest.mark.parametrize(
    "text",
    ["date,name\n{rows}", "\ufeffFeiertag;Datum\r\n{german}", "{dates}"],
    ids=["plain", "spreadsheet", "dates alone"],
)
def test_holidays_come_from_a_file_that_the_model_then_does_without(command, no_reports, text):
    rng, times = np.random.default_rng(0), pd.date_range("2022", "2024-01-10")
    fairs = times[[*range(20, len(times), 53), -4]]
    mean = shop(rng, times) * np.where(times.isin(fairs), 3, 1)
    pd.Series(noisy(rng, mean), times.rename("date"), name="sales")[:-14].to_csv("sales.csv")
    lines = {"rows": "%Y-%m-%d,Fair\n", "german": "Messe;%d.%m.%Y\r\n", "dates": "%Y-%m-%d\n"}
    Path("fairs.csv").write_text(
        text.format(**{k: "".join(fairs.strftime(it)) for k, it in lines.items()})
    )
    small = ("search.generations=1", "search.population_size=8", "workers=1", "hydra.run.dir=run")
    command("sales.csv", "data.holidays=fairs.csv", "horizon=14", *small)
    assert error(pd.read_csv("run/forecast.csv"), mean[-14:]) < 0.05
    Path("fairs.csv").write_text("2022-01-01\n2023-01-01\n")
    assert "has changed" in command("resume", "run", "search.generations=2", status=1)
    Path("fairs.csv").unlink()
    assert str(Path.cwd()).encode() not in Path("run/model.safetensors").read_bytes()
    command("predict", "run", "sales.csv", "--output", "again.csv")
    assert error(pd.read_csv("again.csv"), mean[-14:]) < 0.05
    assert "listed up to 2024-12-31" in command("predict", "run", "sales.csv", "--horizon", "400")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"holidays": "XX"}, "holidays of XX are not known"),
        ({"holidays": "DE-XY"}, "Its regions are .*BY"),
        ({"holidays": "days.csv"}, "no file days.csv"),
        ({"holidays": __file__}, "Give a column of dates"),
        ({"bounds": [3, 1]}, "low under high"),
        ({"bounds": [3]}, "low under high"),
        ({"zeros": "none"}, "data.zeros"),
    ],
)
def test_a_mistake_is_explained(store, quick, data, message):
    with pytest.raises(NeuroevoError, match=message):
        quick(data=data).fit(store[["sales"]])


def test_rush_hours_follow_the_clock_across_its_change(quick):
    times = pd.date_range("2023-09-15", "2023-11-06", freq="h", tz="America/New_York")
    mean = np.where(times.hour.isin([8, 17]), 130.0, 50)
    record = pd.Series(noisy(np.random.default_rng(0), mean), times)[:-48]
    model = quick(horizon=48, generations=1).fit(record)
    assert error(model.predict(), mean[-48:]) < 0.03 and "local clock" in said(model)
    origin = torch.tensor([model.module.origin_at(record.index[-1])])
    in_torch = model.module(torch.tensor(record.to_numpy())[None, :, None], origin)
    np.testing.assert_allclose(in_torch.detach()[0], model.predict()["forecast"])


def test_days_given_in_another_zone_keep_their_weekdays(quick):
    times = pd.date_range(end="2023-12-21", periods=500, tz="Europe/Berlin")
    record = pd.Series(
        noisy(np.random.default_rng(0), np.where(times.day_of_week == 6, 30, 100)), times
    )
    model = quick(horizon=7, generations=1).fit(record)
    pd.testing.assert_frame_equal(model.predict(record.tz_convert("UTC")), model.predict(record))


def test_a_place_that_closes_for_the_winter_opens_at_its_usual_level(quick):
    times = pd.date_range("2019-06", "2023-04-10")
    mean = 100.0 * ~times.month.isin([11, 12, 1, 2, 3])
    record = pd.Series(noisy(np.random.default_rng(0), mean), times)[:-20]
    assert error(quick(horizon=20, generations=1).fit(record).predict(), mean[-20:]) < 0.08


def test_two_years_of_days_give_a_yearly_cycle(quick):
    times = pd.date_range("2022-02-01", periods=730 + 120)
    mean = 100 + 35 * np.sin(2 * np.pi * np.arange(len(times)) / 365.25 + 1)
    model = quick(horizon=120).fit(pd.Series(noisy(np.random.default_rng(0), mean), times)[:730])
    assert error(model.predict(), mean[730:]) < 0.04


@pytest.fixture(scope="module")
def months():
    times = pd.date_range("2010", periods=168, freq="MS")
    mean = pd.Series(5000 * (1 + 0.15 * np.sin(np.arange(168) * np.pi / 6)), times)
    return mean, noisy(np.random.default_rng(0), mean, 0.015)


@pytest.mark.parametrize("change", [60, 130, 150], ids=["training", "test", "after the fit"])
@pytest.mark.filterwarnings("ignore:.*change of unit", "ignore:The design was chosen")
def test_each_forecast_is_in_the_unit_of_the_data_that_it_is_given(months, quick, change):
    unit = np.where(np.arange(168) >= change, 0.001, 1)
    mean, record = (each * unit for each in months)
    model = quick(horizon=6).fit(record[:144])
    assert (f"from {mean.index[change]:%Y-%m-%d} on" in said(model)) == (change < 144)
    for end in (120, 144, 162):
        forecast = model.predict(record[:end])
        assert (
            error(forecast, mean[end : end + 6].to_numpy() * unit[end - 1] / unit[end : end + 6])
            < 0.03
        )
        assert (forecast.eval("(upper_80 - lower_80) / forecast").between(0.01, 0.2)).all()
    history, origin = (
        torch.tensor(record[132:144].to_numpy()),
        model.module.origin_at(mean.index[143]),
    )
    history = torch.cat([history.repeat(8), history])[None, :, None]
    assert model.module(history, torch.tensor([origin]))[0].tolist() == pytest.approx(
        model.predict()["forecast"], rel=0.06
    )
    rolled = model.backtest(record, start=8)
    assert error(rolled, rolled["observed"].to_numpy()) < 0.04


def test_a_slip_is_named_and_not_followed_unless_the_key_says_so(months, quick):
    mean, record = months
    slipped = record[:162].copy()
    slipped.iloc[-1] *= 100
    with pytest.warns(UserWarning, match="2023-06-01.*slip"):
        forecast = quick(horizon=6).fit(record[:150]).predict(slipped)
    assert error(forecast, mean[162:].to_numpy()) < 0.03
    naive = quick(model="naive", data={"shocks": False}).fit(slipped)
    assert naive.predict()["forecast"][0] == slipped.iloc[-1]


def test_a_code_is_a_gap_but_does_not_move_the_start_of_the_forecast(months, quick):
    mean, record = months
    coded = record[:162].mask(np.isin(np.arange(162), [20, 21, 70, 140, 160, 161]), -200)
    model = quick(horizon=6).fit(coded)
    assert "-200" in said(model) and model.test_predictions["observed"].min() > 0
    for forecast in (model.predict(), model.predict(coded)):
        assert (
            forecast["time"][0] == mean.index[162] and error(forecast, mean[162:].to_numpy()) < 0.03
        )


def test_a_collapse_is_repaired_unless_a_column_explains_it(months, quick):
    mean, record = months
    shut = (record.index >= "2021-08") & (record.index < "2022-06")
    frame = pd.DataFrame({"sales": record * np.where(shut, 0.15, 1), "lockdown": shut * 1.0})[:156]
    model = quick(horizon=12).fit(frame[["sales"]])
    assert "from 2021-08-01 to 2022-05-01" in said(model) and "test figures still" in said(model)
    assert error(model.predict(), mean[156:].to_numpy()) < 0.04
    explained = quick(model="naive", split={"test": 0}).fit(frame, "sales")
    assert "shock" not in said(explained)


def test_a_river_is_left_as_it_is(quick):
    rng = np.random.default_rng(0)
    times = days(rng, 3)
    record = pd.Series(river(rng, times), times)
    off = {"calendar": False, "shocks": False, "zeros": "plain"}
    first, second = (quick(generations=1, data=it).fit(record) for it in ({}, off))
    assert not said(first) and first.predict().equals(second.predict())


@pytest.mark.parametrize("model", ["evolved", "ar"])
def test_no_forecast_or_bound_lies_outside_the_bounds(quick, model):
    share = pd.Series(np.linspace(40, 99, 120) + np.random.default_rng(0).normal(0, 1, 120))
    free, held = (
        quick(model=model, horizon=20, data={"bounds": it}).fit(share) for it in (None, [None, 100])
    )
    assert free.predict()["upper_95"].max() > 100
    for frame in (held.predict(), held.predict(share[:-1]), held.test_predictions):
        assert frame[["forecast", *BOUNDS]].max(axis=None) <= 100


def test_the_forecasts_of_counts_add_up_beside_a_series_that_is_none(quick):
    rng, times = np.random.default_rng(0), pd.date_range("2015", periods=96, freq="MS")
    parts = {f"p{it}": (rng.random(96) < 0.25) * rng.integers(1, 8, 96) for it in range(10)}
    frame = pd.DataFrame(parts | {"bread": noisy(rng, np.full(96, 500.0))}, times)
    model = quick(horizon=6, generations=1, data={"series": "columns"}).fit(frame)
    assert "naive" not in model.metrics["beaten_by"]  # as it would be by sMAPE
    forecast = model.predict()
    counts = forecast[forecast["series"] != "bread"]
    assert counts["forecast"].mean() == pytest.approx(0.25 * 4, rel=0.2)
    assert not counts["lower_80"].any() and (counts["upper_80"] > counts["forecast"]).all()
    assert error(forecast[forecast["series"] == "bread"], np.full(6, 500)) < 0.05


def test_a_series_that_has_stopped_is_forecast_as_zero_until_it_sells_again(quick):
    record = pd.Series(
        noisy(np.random.default_rng(0), np.full(150, 80.0), 0.2),
        pd.date_range("2020", periods=150, freq="W"),
    )
    model = quick(horizon=4).fit(record.where(np.arange(150) < 130, 0))
    assert "have stopped" in said(model)
    with pytest.warns(UserWarning, match="have stopped"):
        assert not model.predict()[["forecast", "lower_80"]].any(axis=None)
    assert model.predict(record)["forecast"].min() > 40


def test_inspect_names_the_times_that_are_written_as_zero(store, command):
    store[["sales"]].rename_axis("date").to_csv("sales.csv")
    assert (
        "0 at the times 'Sun'" in json.loads(command("inspect", "sales.csv", "--json"))["notes"][-1]
    )
