"""Files written by release 0.1.0, which every later one must open. Never write them anew."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from neuroevo import Forecaster

KEPT = Path(__file__).parent / "format_1"
FIGURES = ["forecast", "lower_80", "upper_80", "lower_95", "upper_95"]
FORECASTS = pd.read_csv(KEPT / "forecasts.csv", parse_dates=["time"])


@pytest.mark.parametrize("name", FORECASTS["model"].unique())
def test_a_model_still_gives_the_forecast_of_its_run(name):
    expected = FORECASTS[FORECASTS["model"] == name]
    forecast = Forecaster.load(KEPT / "models" / f"{name}.safetensors").predict()
    assert forecast["series"].tolist() == expected["series"].tolist()
    assert forecast["time"].tolist() == expected["time"].tolist()
    assert forecast[FIGURES].to_numpy() == pytest.approx(expected[FIGURES].to_numpy(), rel=1e-6)


@pytest.mark.parametrize("search", ["auto", "ga", "de", "ecpa"])
def test_a_checkpoint_still_resumes(command, no_reports, search):
    Path("run/checkpoint").mkdir(parents=True)
    shutil.copy(KEPT / "checkpoints" / f"{search}.safetensors", "run/checkpoint/000001.safetensors")
    assert "Resuming after 2 generations" in command("resume", "run", "search.generations=3")
    history = pd.read_csv("run/history.csv")
    assert history["generation"].tolist() == [1, 2, 3] and history["best"].is_monotonic_decreasing
    assert pd.read_csv("run/forecast.csv")[FIGURES].notna().all(axis=None)


RUNS = KEPT / "runs"
each_run = pytest.mark.parametrize("name", sorted(path.name for path in RUNS.glob("finished/*")))


@pytest.fixture
def copy(command, repository):
    """Copies a run folder here, and gives the words that resume it."""

    def make(stage, name):
        shutil.copytree(RUNS / stage / name, "run")
        shutil.copy(repository / "examples/plugin_package/neuroevo_example/gated.py", ".")
        return "resume", "run", f"data.path={data_of(name)}"

    return make


def data_of(name):
    return RUNS / f"{name.partition('_')[2]}.csv"


@each_run
def test_a_finished_run_predicts_as_it_did_and_can_be_extended(command, no_reports, copy, name):
    resume = copy("finished", name)
    own = ["genome=gated.GatedGenome"] if name.startswith("plugin") else []
    command("predict", "run", data_of(name), *own, "--output", "again.csv")
    then, now = (
        pd.read_csv(path)[FIGURES].to_numpy() for path in ("run/forecast.csv", "again.csv")
    )
    assert now == pytest.approx(then, rel=1e-6)
    assert "already complete" in command(*resume)
    before = pd.read_csv("run/history.csv")
    command(*resume, "search.generations=7")
    after = pd.read_csv("run/history.csv")
    assert len(after) > len(before)
    pd.testing.assert_frame_equal(after[: len(before)], before)


@each_run
def test_an_interrupted_run_predicts_and_goes_on(command, no_reports, copy, name):
    resume = copy("interrupted", name)
    own = ["genome=gated.GatedGenome"] if name.startswith("plugin") else []
    assert "lower_80" in command("predict", "run", data_of(name), *own)
    done = pd.read_csv("run/history.csv")
    assert f"Resuming after {len(done)} generation" in command(*resume)
    history, unbroken = (
        pd.read_csv(at / "history.csv") for at in (Path("run"), RUNS / "finished" / name)
    )
    pd.testing.assert_frame_equal(history[: len(done)], done)
    assert history.columns.tolist() == unbroken.columns.tolist() and len(history) == len(unbroken)
    assert pd.read_csv("run/forecast.csv")[FIGURES].notna().all(axis=None)


def test_run_folders_can_still_be_compared(command):
    shutil.copytree(RUNS, "runs")
    assert "9 jobs failed or did not finish" in command("compare", "runs", "--output", "table.csv")
    assert pd.read_csv("table.csv")["validation_mean"].count() == 9
