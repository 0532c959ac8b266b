"""Files of formats 2 to 5, which every later release must open. Never write them anew."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from neuroevo import Policy

HERE = Path(__file__).parent
FORECASTS = {
    f"{folder}/{name}": rows.drop(columns="model").reset_index(drop=True)
    for folder in ("format_2", "format_3", "format_4", "format_5")
    for name, rows in pd.read_csv(HERE / folder / "forecasts.csv").groupby("model")
}


@pytest.mark.parametrize("name", FORECASTS)
def test_a_model_still_gives_the_forecast_of_its_run(command, name):
    command("predict", HERE / f"{name}.safetensors", HERE / f"{name}.csv", "--output", "again.csv")
    found = pd.read_csv("again.csv")
    pd.testing.assert_frame_equal(found, FORECASTS[name], rtol=1e-6, check_dtype=False)


def test_a_tables_model_still_gives_the_predictions_of_its_run(command):
    folder = HERE / "format_5"
    command(
        "predict", folder / "plants.safetensors", folder / "plants.csv", "--output", "again.csv"
    )
    tested = pd.read_csv(folder / "plants_tested.csv", index_col="line").drop(columns="observed")
    pd.testing.assert_frame_equal(
        pd.read_csv("again.csv", index_col="line").loc[tested.index], tested
    )


def test_a_policy_still_acts_as_it_did_and_its_checkpoint_resumes(command):
    pytest.importorskip("gymnasium")
    actions = Policy.load(HERE / "format_5/policy.safetensors")([[0.6, 0.8, -1], [-0.6, -0.8, 3]])
    assert actions.flatten().tolist() == pytest.approx([-1.826876075, 1.826876075])
    Path("run/checkpoint").mkdir(parents=True)
    shutil.copy(HERE / "format_5/policy.checkpoint", "run/checkpoint/000001.safetensors")
    assert "Resuming after 2" in command("resume", "run", "search.generations=3", "workers=1")


def test_a_model_of_format_2_gives_quantiles_through_its_intervals(command):
    files = HERE / "format_2/shop.safetensors", HERE / "format_2/shop.csv"
    command("predict", *files, "quantiles=[0.1,0.3,0.5]", "--output", "again.csv")
    found = pd.read_csv("again.csv")
    assert found["q0.1"].equals(found["lower_80"]) and found["q0.5"].equals(found["forecast"])
    assert found["q0.3"].between(found["q0.1"], found["q0.5"]).all()


@pytest.mark.parametrize(
    "name",
    [
        "format_2/shop",
        "format_2/function",
        "format_3/price",
        "format_3/shops",
        "format_4/river",
        "format_5/plants",
        "format_5/function",
    ],
)
def test_a_checkpoint_still_resumes(command, no_reports, name):
    Path("run/checkpoint").mkdir(parents=True)
    shutil.copy(HERE / f"{name}.checkpoint", "run/checkpoint/000001.safetensors")
    words = [f"data.path={path}" for path in HERE.glob(f"{name}.csv")]
    # The search that many series share runs a third of the generations.
    before, asked = (1, 7) if name.endswith("shops") else (2, 3)
    said = command("resume", "run", f"search.generations={asked}", *words)
    assert f"Resuming after {before} gen" in said and "no effect" not in said
    history = pd.read_csv("run/history.csv")
    assert history["generation"].tolist() == [1, 2, 3] and history["best"].is_monotonic_decreasing
