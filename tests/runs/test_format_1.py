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
