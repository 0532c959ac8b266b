"""Recurrent networks in a fit, and their state through all that a model is used for."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from numpy.testing import assert_allclose

from neuroevo import Forecaster
from neuroevo.data.table import Series
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.features.memory import gain_of_stores
from neuroevo.problems.forecast.features.task import Task

WEATHER = ["rain", "temp"]
SIMULATION = {"window.autoregressive": False}
TINY = {"trainer.epochs": 3, "ensemble.size": 2, "population": 4, "generations": 1}
RECURRENT = TINY | {"genome": {"name": "recurrent", "warm_up": 40}}


def snowy_river(days=3600, seed=0, drain=0.1, share=1.0):
    """Snow lies until it thaws, and a store drains what reaches it."""
    rng = np.random.default_rng(seed)
    rain = rng.gamma(0.4, 8, days)
    temp = 4 - 11 * np.cos(2 * np.pi * np.arange(days) / 365.25) + rng.normal(0, 3, days)
    snow, store, flow = 0.0, 30.0, []
    for fall, warmth in zip(rain, temp, strict=True):
        snow += fall * (warmth < 0)
        melt = min(snow, 2 * max(warmth, 0))
        snow, store = snow - melt, store + melt + fall * (warmth >= 0)
        flow.append(share * (0.3 + drain * store) * rng.lognormal(0, 0.02))
        store *= 1 - drain
    dates = pd.date_range("2001-01-01", periods=days)
    return pd.DataFrame({"date": dates, "flow": flow, "rain": rain, "temp": temp})


def until(river, row, steps, first=0):
    """The flow before `row`, and the weather of so many steps more."""
    return river.assign(flow=river["flow"][:row])[first : row + steps]


def members(model):
    return model._model.series_model(model._model.names[0]).model.candidates


@pytest.fixture(scope="module")
def simulated(quick):
    river = snowy_river()
    model = quick(**SIMULATION, horizon=3, **{"ensemble.size": 4, "trainer.epochs": 20})
    return river, model.fit(river[:3400], "flow", future_inputs=WEATHER)


def test_the_default_search_learns_to_store_snow(simulated):
    _, model = simulated
    assert all(it.design.recurrent for it in members(model))
    assert model.metrics["test"]["nse"] > 0.9
    assert set(model.importance["column"]) >= set(WEATHER)


def test_a_series_that_needs_no_memory_gets_the_same_forecast(quick, make_river):
    river = make_river(1200)
    fits = [
        quick(**TINY | more).fit(river, "flow", future_inputs=["rain"])
        for more in ({}, {"effort.memory.gain": 1})
    ]
    pd.testing.assert_frame_equal(*(it.test_predictions for it in fits))


@pytest.mark.parametrize("seed", range(3))
def test_neither_a_bend_nor_a_trend_is_taken_for_memory(seed):
    rng, task = np.random.default_rng(seed), Task("y", (), ("a", "b"), autoregressive=False)
    a, b, noise = rng.normal(size=(3, 2000))
    trend = np.linspace(0, 3, 2000)
    for columns in (
        (2 * np.sin(2 * a) + a * b + noise / 10, a, b),
        ((a + 3) * (b < -0.3) + noise / 10, a, b),
        (5 * trend - a + noise / 3, a + trend, b),
    ):
        assert gain_of_stores(Series("", None, 0, np.column_stack(columns)), task) < 0.03


def test_a_simulation_with_a_daily_pattern_keeps_the_other_networks(quick):
    rng, hours = np.random.default_rng(0), pd.date_range("2020", periods=1500, freq="h")
    temp = pd.Series(rng.normal(size=1500), hours)
    load = 20 * temp.ewm(alpha=0.03).mean() + 5 * (hours.hour > 7) + rng.normal(0, 0.1, 1500)
    model = quick(**TINY, **SIMULATION, **{"effort.memory.alone": 100})
    model.fit(pd.DataFrame({"load": load, "temp": temp}), "load", future_inputs=["temp"])
    assert {it.design.recurrent for it in members(model)} == {True, False}


def test_a_simulation_reads_no_flow(simulated):
    river, model = simulated
    weather = river[:3503].drop(columns="flow")
    expected = model.predict(until(river, 3500, 3))
    pd.testing.assert_frame_equal(model.predict(weather), expected)


def test_a_long_simulation_keeps_its_skill_and_its_intervals(simulated):
    river, model = simulated
    made = model.predict(river.drop(columns="flow"), horizon=1200)
    assert np.corrcoef(made["forecast"], river["flow"][-1200:])[0, 1] > 0.95
    assert (made["upper_80"] - made["lower_80"]).mean() < river["flow"].std()


def test_newer_rows_go_on_from_those_in_the_file(simulated, tmp_path):
    river, model = simulated
    model.save(tmp_path / "model")
    loaded, whole = Forecaster.load(tmp_path / "model"), model.predict(until(river, 3500, 3))
    for newer in (until(river, 3500, 3, 3400), river[3390:3503].drop(columns="flow")):
        with pytest.warns(UserWarning, match="the model's own rows went before the data"):
            pd.testing.assert_frame_equal(loaded.predict(newer), whole)
    rolled = loaded.backtest(river[3400:], "2010-07-01")
    pd.testing.assert_frame_equal(rolled, model.backtest(river, "2010-07-01"))


def test_observed_weather_may_replace_the_forecast_weather(quick):
    river = snowy_river(900)
    planned = until(river, 800, 3)
    planned.loc[800:, WEATHER] += 1
    model = quick(**RECURRENT, horizon=3).fit(planned, "flow", future_inputs=WEATHER)
    with pytest.warns(UserWarning, match="the model's own rows"):
        newer = model.predict(until(river, 805, 3, 800))
    pd.testing.assert_frame_equal(newer, model.predict(until(river, 805, 3)))


def test_the_rows_of_another_river_do_not(simulated):
    with pytest.warns(UserWarning, match="warm-up of 365 rows.*110 were found.*may be far off"):
        simulated[1].predict(until(snowy_river(seed=1), 3500, 3, 3390))


def test_the_snow_lies_through_a_gap_in_the_weather(simulated):
    river, model = simulated
    gappy = until(river, 1930, 3)  # in April, with the snow of a winter to melt
    gappy.loc[1830:1860, WEATHER] = np.nan
    with pytest.warns(UserWarning, match="gap of 31 steps"):
        made = model.predict(gappy)["forecast"]
    assert_allclose(made, model.predict(until(river, 1930, 3))["forecast"], rtol=0.3)


CASES = {
    "simulation": (SIMULATION, {"future_inputs": WEATHER}),
    "forecast": ({}, {"future_inputs": ["rain"]}),
    "alone": ({"genome.choices": {"anchor": [1], "cell": ["gru", "leaky"]}}, {"inputs": []}),
    "stride": ({"window.stride": 2}, {"future_inputs": WEATHER}),
    "default": ({"genome": "mixed", "effort.memory.gain": -1}, {"future_inputs": WEATHER}),
}


@pytest.mark.filterwarnings("ignore:The latest window")
@pytest.mark.parametrize("case", CASES)
def test_every_way_to_a_forecast_gives_the_same(quick, command, case):
    onnxruntime = pytest.importorskip("onnxruntime")
    (settings, columns), river = CASES[case], snowy_river(1500)
    river.loc[1440:1445, "flow"] = river.loc[1450:1452, "temp"] = np.nan
    genome = settings.get(
        "genome", RECURRENT["genome"] | {"choices": settings.get("genome.choices")}
    )
    own = {key: it for key, it in settings.items() if not key.startswith("genome")}
    model = quick(**TINY | own, genome=genome, horizon=3).fit(river[:1400], "flow", **columns)
    assert any(it.design.recurrent for it in members(model))
    model.save("model.safetensors")
    module, row = Forecaster.load("model.safetensors").module, 1470
    ahead = 3 * settings.get("window.stride", 1)
    expected = model.predict(until(river, row, ahead))["forecast"]
    rolled = model.backtest(river, 80)
    assert_allclose(rolled["forecast"][rolled["origin"] == river["date"][row - 1]], expected)

    values = river[list(module.columns)].to_numpy()[None]
    given = {
        "history": values[:, row - module.window : row],
        "origin": np.array([module.origin_at(river["date"][row - 1])]),
        "future": river[list(module.future_columns)].to_numpy()[None, row : row + ahead],
    }
    given = {name: value for name, value in given.items() if value.size}
    made = module(**{name: torch.tensor(value) for name, value in given.items()})
    assert_allclose(made[0].detach(), expected)
    made.sum().backward()
    assert any(it.grad is not None and it.grad.any() for it in module.parameters())
    command("export", "model.safetensors", "--onnx", "model.onnx")
    graph = onnxruntime.InferenceSession("model.onnx")
    assert_allclose(graph.run(None, given)[0][0], expected, rtol=1e-6)


def test_nothing_after_an_origin_but_the_weather_reaches_its_forecast(quick):
    river = snowy_river(900)
    model = quick(**RECURRENT, horizon=4).fit(river[:700], "flow", future_inputs=["rain"])
    changed = river.copy()
    changed.loc[801:, ["flow", "temp"]] += 5
    changed.loc[805:, "rain"] += 5
    usual, other = (model.backtest(it, 150) for it in (river, changed))
    early = usual["origin"] <= river["date"][800]
    assert_allclose(other["forecast"][early], usual["forecast"][early])
    assert not np.allclose(other["forecast"][~early], usual["forecast"][~early])


def test_too_short_a_history_is_refused_or_left_to_the_other_networks(quick):
    river = snowy_river(1500)
    short = until(river, 1490, 1, 1460)
    model = quick(**RECURRENT).fit(river[:1400], "flow", future_inputs=WEATHER)
    for call in (lambda: model.predict(short), lambda: model.backtest(short, 2)):
        with pytest.raises(NeuroevoError, match=r"warm-up of 40 rows.*reaches further back"):
            call()
    model = quick(**TINY, **{"effort.memory.gain": -1, "effort.stepwise.rows": None})
    model.fit(river[:1400], "flow", future_inputs=WEATHER)
    with pytest.warns(UserWarning, match="30 were found. The other networks forecast alone"):
        assert np.isfinite(model.predict(short)["forecast"]).all()


@pytest.mark.parametrize(("search", "trainer"), [("ga", "scg"), ("de", "adam"), ("auto", "auto")])
def test_a_search_evolves_a_network_that_follows_a_wave(quick, search, trainer):
    wave = 10 + np.sin(np.arange(400) / 2.1)
    genome = {"name": "recurrent", "warm_up": 20, "choices": {"harmonics": [0], "power": [1]}}
    trainer = {"name": trainer, "epochs": 30 if trainer == "auto" else 80}
    model = quick(search, 6, genome=genome, trainer=trainer, horizon=3).fit(pd.Series(wave))
    assert model.metrics["test"]["rmse"] < 0.25  # against 0.67 for the latest value
    assert_allclose(
        model.predict(horizon=6)["forecast"], 10 + np.sin(np.arange(400, 406) / 2.1), atol=0.8
    )


@pytest.mark.parametrize(
    ("genome", "words"),
    [
        ({"warm_up": 5000}, "longer than the 180 training rows"),
        ({"warm_up": 0}, "genome.warm_up"),
        ({"choices": {"cell": ["rnn"]}}, "genome.choices.cell cannot be"),
        ({"choices": {"layers": [0]}}, "1 layer or more"),
        ({"choices": {"taper": [1]}}, "is not a trait"),
    ],
)
def test_an_impossible_genome_is_refused(quick, genome, words):
    with pytest.raises(NeuroevoError, match=words):
        quick(genome={"name": "recurrent"} | genome).fit(snowy_river(300), "flow")


def test_a_basin_without_a_gauge_is_simulated_from_its_attributes(quick):
    shares = dict(zip("abcdefg", np.linspace(0.3, 1.5, 7), strict=True))
    rivers = {name: snowy_river(1200, at, share=it) for at, (name, it) in enumerate(shares.items())}
    frame = pd.concat(rivers, names=["basin", None]).reset_index(level=0)
    truth = rivers["e"]["flow"].to_numpy()
    frame.loc[frame["basin"] == "e", "flow"] = np.nan
    gauged_once = rivers["a"].assign(basin="h", flow=rivers["a"]["flow"][1190:1196] * 20)
    frame = pd.concat([frame, gauged_once])
    static = pd.DataFrame({"basin": [*shares, "h"], "wetness": [*shares.values(), 0.3]})
    model = quick(**SIMULATION, population=6, generations=1, **{"ensemble.size": 4})
    model.fit(frame, "flow", series="basin", future_inputs=WEATHER, static=static)
    ahead = model._result.forecast.set_index("series")["forecast"]
    assert list(ahead.index) == ["e", "h"] and ahead["h"] > 4 * rivers["a"]["flow"][1196]
    with pytest.warns(UserWarning) as caught:
        made = model.predict(frame[frame["basin"] == "e"], horizon=700)
    assert [str(it.message).split(",")[0] for it in caught] == ["Simulated with few values or none"]
    assert np.mean((made["forecast"] - truth[-700:]) ** 2) < 0.15 * truth.var()
    assert np.mean((made["lower_95"] <= truth[-700:]) & (truth[-700:] <= made["upper_95"])) > 0.8


@pytest.mark.parametrize("simulates", [True, False])
def test_a_resumed_run_ends_as_an_unbroken_one(command, no_reports, simulates):
    until(snowy_river(1000), 999, 1).to_csv("river.csv", index=False)
    words = ["river.csv", "data.target=flow", "data.future_inputs=[rain,temp]", "workers=1"]
    words += ["effort.memory.gain=-1", "effort.memory.generations=1", "effort.memory.warm_up=30"]
    words += [f"window.autoregressive={not simulates}", "search.population_size=4"]
    words += ["effort.memory.alone=100", "trainer.epochs=3", "ensemble.size=3"]
    command(*words, "search.generations=2", "hydra.run.dir=whole")
    command(*words, "search.generations=1", "hydra.run.dir=parts")
    command("resume", "parts", "search.generations=2")
    assert Path("parts/forecast.csv").read_text() == Path("whole/forecast.csv").read_text()
