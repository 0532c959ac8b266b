"""Open times and logs, from fitting to a saved model's forecasts."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from neuroevo import Forecaster
from neuroevo.errors import NeuroevoError

QUICK = {"model": "seasonal_naive", "workers": 1, "horizon": 12}
TINY = ["workers=1", "search.population_size=6", "search.generations=2", "trainer.epochs=3"]
EARLIER = Path(__file__).parents[2] / "runs" / "format_1" / "reading"


def shop(days=range(6), hours=range(9, 17), step="h", zone=None):
    """Its sales follow the clock, so that a forecast out of phase shows."""
    times = pd.date_range("2024-01-01", "2024-04-20", freq=step, tz=zone)
    times = times[times.day_of_week.isin(days) & times.hour.isin(hours)]
    return pd.Series(10.0 + times.hour + (step == "D") * times.day_of_week, times, name="sales")


def assert_goes_on(forecast, whole, last):
    expected = whole[whole.index > last][: len(forecast)]
    assert forecast["time"].tolist() == expected.index.tolist()
    assert forecast["forecast"].tolist() == pytest.approx(expected.tolist())


@pytest.mark.parametrize(
    "whole",
    [shop(), shop(zone="Europe/Berlin"), shop([0, 2, 4], [0], "D"), shop(range(5), [0], "D")],
)
def test_a_saved_model_keeps_its_open_times_on_few_rows_and_with_a_stray(whole, tmp_path):
    past, newer = whole[:"2024-03-01"], whole[:-13]
    Forecaster(**QUICK).fit(past).save(tmp_path / "model")
    model = Forecaster.load(tmp_path / "model")
    assert_goes_on(model.predict(), whole, past.index[-1])
    few = newer[-round(len(whole) / 15) :]
    assert_goes_on(model.predict(few), whole, few.index[-1])
    sunday = few.index[-1] - pd.Timedelta(days=few.index[-1].day_of_week + 1)
    with pytest.warns(UserWarning, match="Left out 1 row"):
        forecast = model.predict(pd.concat([few, pd.Series([99.0], [sunday], name="sales")]))
    assert_goes_on(forecast, whole, few.index[-1])
    tested = model.backtest(whole, "2024-03-20")
    assert tested["time"].min() == whole["2024-03-20":].index[0]
    assert tested["forecast"].tolist() == pytest.approx(tested["observed"].tolist())


def test_newer_data_may_have_another_offset_or_zone():
    whole = shop(zone="Europe/Berlin")
    model = Forecaster(**QUICK).fit(whole[:"2024-03-01"].tz_convert("+01:00"))
    assert_goes_on(
        model.predict(whole["2024-04-02":"2024-04-15"]), whole, whole[:"2024-04-15"].index[-1]
    )
    model = Forecaster(**QUICK).fit(whole[:"2024-03-01"])
    assert_goes_on(model.predict(whole[:-20].tz_convert("UTC")), whole, whole.index[-21])


def test_data_at_other_times_is_refused():
    model = Forecaster(**QUICK).fit(shop())
    with pytest.raises(NeuroevoError, match="Mon-Sat 09:00-17:00"):
        model.predict(shop(hours=range(6, 22)))
    with pytest.raises(NeuroevoError, match="this data has 15min"):
        model.predict(shop(step="15min"))


def test_a_model_without_closed_times_guesses_none_on_newer_data():
    model = Forecaster(**QUICK).fit(shop(range(7), range(24)))
    with pytest.warns(UserWarning, match="gap of 16 steps"):
        times = model.predict(shop())["time"]
    assert (times.diff()[1:] == pd.Timedelta(hours=1)).all()


def test_inputs_may_go_on_while_the_target_is_closed():
    whole = shop()
    rows = whole[:-12].asfreq("h").to_frame()
    rows["temperature"] = np.random.default_rng(0).normal(size=len(rows))
    model = Forecaster(**QUICK).fit(rows, target="sales")
    assert [note for note in model.notes if "Mon-Sat 09:00-17:00" in note]
    assert_goes_on(model.predict(), whole, rows.index[-1])
    assert_goes_on(model.predict(rows), whole, rows.index[-1])


def test_the_command_with_series_of_their_own_hours(command):
    bar = shop(range(3, 7), [0, 1, 2, 3, 22, 23], zone="Europe/Berlin")
    whole = {"shop": shop(zone="Europe/Berlin"), "bar": bar}
    noise = np.random.default_rng(0).normal
    past = {name: (own + noise(0, 0.1, len(own)))[:"2024-04-09"] for name, own in whole.items()}
    pd.concat(past, names=["unique_id", "ds"]).to_csv("sales.csv")
    spelled = json.loads(command("inspect", "sales.csv", "--json"))["open"]
    assert spelled["shop"] == "Mon-Sat 09:00-17:00" != spelled["bar"]
    given = "Mon,Tue 09:00-12:00,13:00-17:00; Sat 00:00-10:00"
    assert f"Open: {given}" in command("inspect", "sales.csv", f"data.open={given}")
    dates = ["data.first=2024-01-07", "split.test=2024-03-24"]
    printed = command("sales.csv", "horizon=9", *dates, *TINY, "hydra.run.dir=run")
    assert printed.count("data.open") == 1
    assert "Mon-Sat 09:00-17:00" in Path("run/report.html").read_text("utf-8")
    command("predict", "run", "sales.csv", "--output", "again.csv")
    forecast = pd.read_csv("run/forecast.csv")
    pd.testing.assert_frame_equal(pd.read_csv("again.csv"), forecast, rtol=1e-5)
    for name, rows in forecast.groupby("series"):
        times = pd.to_datetime(rows["time"], utc=True)
        assert times.tolist() == whole[name]["2024-04-10":].index[:9].tolist()


def test_a_partly_covered_month_is_the_first_forecast():
    days = pd.Series(1.0, pd.date_range("2015-01-01", "2021-03-09"), name="sales")
    model = Forecaster(**QUICK, data={"frequency": "MS", "duplicates": "sum"}).fit(days)
    for forecast in (model.predict(), model.predict(days)):
        assert forecast.loc[0, ["time", "forecast"]].tolist() == [pd.Timestamp("2021-03-01"), 31]


@pytest.mark.parametrize("name", ["six_days", "orders"])
def test_a_model_of_the_first_release_reads_as_it_did(command, name):
    """The model and its forecast were written by release 0.1.0."""
    data = EARLIER / f"{name}.csv"
    command("predict", data.with_suffix(".safetensors"), data, "--output", "now.csv")
    then = pd.read_csv(data.with_suffix(".forecast.csv"))
    pd.testing.assert_frame_equal(pd.read_csv("now.csv"), then, rtol=1e-6)
