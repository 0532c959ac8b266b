"""Files of format 2, which every later release must open. Never write them anew."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

KEPT = Path(__file__).parent / "format_2"
FORECASTS = pd.read_csv(KEPT / "forecasts.csv")


@pytest.mark.parametrize("name", FORECASTS["model"].unique())
def test_a_model_still_gives_the_forecast_of_its_run(command, name):
    command("predict", KEPT / f"{name}.safetensors", KEPT / f"{name}.csv", "--output", "again.csv")
    expected = FORECASTS[FORECASTS["model"] == name].drop(columns="model").reset_index(drop=True)
    pd.testing.assert_frame_equal(pd.read_csv("again.csv"), expected, rtol=1e-6, check_dtype=False)


@pytest.mark.parametrize(
    ("name", "words"), [("shop", [f"data.path={KEPT / 'shop.csv'}"]), ("function", [])]
)
def test_a_checkpoint_still_resumes(command, no_reports, name, words):
    Path("run/checkpoint").mkdir(parents=True)
    shutil.copy(KEPT / f"{name}.checkpoint", "run/checkpoint/000001.safetensors")
    assert "Resuming after 2 gen" in command("resume", "run", "search.generations=3", *words)
    history = pd.read_csv("run/history.csv")
    assert history["generation"].tolist() == [1, 2, 3] and history["best"].is_monotonic_decreasing
