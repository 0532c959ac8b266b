import io
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from omegaconf import OmegaConf
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from tensorboard.plugins.hparams import metadata

from neuroevo.cli.main import main
from neuroevo.runs.folder import RunFolder

TINY = [
    "search=ga",
    "search.population_size=4",
    "search.generations=3",
    "trainer.epochs=30",
    "workers=1",
]
COLUMNS = "series,time,step,forecast,lower_80,upper_80,lower_95,upper_95"


@pytest.fixture(scope="module")
def run(tmp_path_factory, river_csv):
    folder = tmp_path_factory.mktemp("run")
    assert (
        main([str(river_csv), "data.target=flow", "horizon=3", *TINY, f"hydra.run.dir={folder}"])
        == 0
    )
    return folder


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_the_folder_holds_the_documented_files(run):
    assert {path.name for path in run.iterdir()} == {
        *("forecast.csv", "test_predictions.csv", "metrics.json", "history.csv"),
        *("model.safetensors", "checkpoint", "tensorboard", "report.html", ".hydra"),
    }
    forecast = (run / "forecast.csv").read_text().splitlines()
    assert forecast[0] == COLUMNS
    assert [line.split(",")[1] for line in forecast[1:]] == [
        "2020-08-28",
        "2020-08-29",
        "2020-08-30",
    ]
    assert (run / "test_predictions.csv").read_text().startswith(f"{COLUMNS},origin,observed\n")
    assert pd.read_csv(run / "history.csv")["generation"].tolist() == [1, 2, 3]


def test_the_test_metrics_follow_from_the_predictions(run):
    metrics = json.loads((run / "metrics.json").read_text(), parse_constant=pytest.fail)
    assert (metrics["format_version"], metrics["status"]) == (1, "completed")
    rows = pd.read_csv(run / "test_predictions.csv")
    rmse = np.sqrt(((rows["forecast"] - rows["observed"]) ** 2).mean())
    assert metrics["test"]["rmse"] == pytest.approx(rmse, rel=1e-12)


def test_tensorboard_has_curves_figure_and_hyperparameters_in_one_run(run):
    assert [path.is_file() for path in (run / "tensorboard").iterdir()] == [True]
    log = EventAccumulator(str(run / "tensorboard")).Reload()
    history = pd.read_csv(run / "history.csv")
    for column in ("best", "median", "spread"):
        points = log.Scalars(f"fitness/{column}")
        assert [point.value for point in points] == pytest.approx(history[column].tolist())
    tags = {"size/best_neurons", "population/diversity", "training/champion_loss"}
    assert tags <= set(log.Tags()["scalars"])
    assert log.Images("forecast")[0].encoded_image_string.startswith(b"\x89PNG")
    content = log.PluginTagToContent("hparams")[metadata.SESSION_START_INFO_TAG]
    assert (
        metadata.parse_session_start_info_plugin_data(content).hparams["search"].string_value
        == "ga"
    )
    test_rmse = RunFolder(run).metrics()["test"]["rmse"]
    assert log.Scalars("result/test_rmse")[0].value == pytest.approx(test_rmse)


def test_predict_repeats_the_runs_forecast_from_a_moved_model(command, run, river_csv):
    shutil.copy(run / "model.safetensors", "moved")
    command("predict", "moved", river_csv, "--output", "again.csv")
    assert Path("again.csv").read_text() == (run / "forecast.csv").read_text()
    printed = command("predict", run, river_csv, "--horizon", "2")
    assert pd.read_csv(io.StringIO(printed), nrows=3)["step"].tolist()[:2] == [1, 2]


def test_predict_names_a_missing_column(command, run, river_csv):
    pd.read_csv(river_csv).drop(columns="flow").to_csv("other.csv", index=False)
    assert "flow" in command("predict", run, "other.csv", status=1)


def test_inspect_takes_reading_options(command, river_csv):
    printed = command("inspect", river_csv, "--json", "data.missing_codes=[2.0]")
    assert json.loads(printed)["columns"]["flow"]["valid"] == 239


def test_a_run_never_overwrites_anothers_results(command, run):
    before = contents(run)
    assert "already holds" in command("data=nile", *TINY, f"hydra.run.dir={run}", status=1)
    assert contents(run) == before


def test_a_folder_in_use_is_refused(command, tmp_path):
    with RunFolder(tmp_path / "busy").locked():
        (tmp_path / "busy" / "log").touch()
        assert "Another process" in command("data=nile", "hydra.run.dir=busy", status=1)
        assert "Another process" in command("resume", "busy", status=1)


def test_a_failed_run_leaves_its_folder_free(command, river_csv, no_reports):
    words = [river_csv, *TINY, "hydra.run.dir=out"]
    assert "'flow', 'rain'" in command(*words, "data.target=flux", status=1)
    assert RunFolder(Path("out")).metrics()["status"] == "failed"
    command(*words, "data.target=flow")


def test_the_recorded_config_repeats_the_run(command, run, no_reports):
    command("--config-dir", run / ".hydra", "hydra.run.dir=again")
    assert Path("again/forecast.csv").read_text() == (run / "forecast.csv").read_text()


def test_the_summary_says_what_was_found(command, river_csv, no_reports):
    printed = command(river_csv, "data.target=flow", *TINY, "baselines=[arma]", "hydra.run.dir=out")
    metrics = RunFolder(Path("out")).metrics()
    for expected in (
        "Read river.csv: 240 steps (D) from 2020-01-01 to 2020-08-27.",
        "Generation 3 of 3",
        f"{metrics['network']['connections']} connections",
        "Inputs chosen: ",
        f"{metrics['test']['rmse']:.4g}",
        f"{metrics['baselines']['naive']['rmse']:.4g}",
        "80% interval held",
        "Diebold-Mariano",
        "Files are in out",
    ):
        assert expected in printed
    assert "\x1b" not in printed and "\r" not in printed and "flatter" not in printed
    assert pd.read_csv("out/comparison.csv")["model"].tolist()[-2:] == ["arma", "observed"]


def test_the_summary_admits_defeat(command, no_reports):
    assert "A baseline beat this model" in command("data=sunspots", "model=climatology")


def test_choosing_on_test_data_is_labelled(command, no_reports):
    printed = command("data=nile", *TINY, "fitness.period=test", "hydra.run.dir=runs/0")
    assert "chosen on the test period" in printed
    assert set(pd.read_csv("runs/0/history.csv")["fitness_period"]) == {"test"}
    assert "Chosen on test data" in command("compare", "runs")


def test_without_a_test_period_no_skill_is_claimed(command, no_reports):
    assert "not known" in command("data=nile", *TINY, "split.test=0", "hydra.run.dir=out")
    assert Path("out/test_predictions.csv").read_text() == f"{COLUMNS},origin,observed\n"


def test_awkward_names_stay_text_everywhere(command, river_csv, no_reports):
    target, folder = "[red]Débit ${x} \x1b[2J", Path("résultats (1)")
    river = pd.read_csv(river_csv).rename(columns={"flow": target})
    stations = pd.concat([river.assign(station=name) for name in ("=1+1", "007")])
    stations.to_csv("Río flows (1).csv", index=False)
    printed = command(
        "Río flows (1).csv", f"data.target={target}", "model=ar", f"hydra.run.dir={folder}"
    )
    assert "[red]Débit ${x}" in printed and "\x1b" not in printed
    assert OmegaConf.load(folder / ".hydra" / "config.yaml").data.target == target
    for name in ("forecast.csv", "test_predictions.csv"):
        assert set(pd.read_csv(folder / name, dtype=str)["series"]) == {"'=1+1", "007"}


def test_a_class_in_the_working_directory_can_be_named(command, no_reports):
    Path("own_operator.py").write_text(
        "from neuroevo.operators.mutation import Point\n"
        "class Noisy(Point):\n"
        "    def mutate(self, value, context):\n"
        "        print('mutating')\n"
        "        return super().mutate(value, context)\n"
    )
    assert "mutating" in command("data=nile", *TINY, "search.mutation._target_=own_operator.Noisy")
