"""Installs the example plugins with pip, into a folder of their own, and uses them by name."""

import json
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from neuroevo import Forecaster

SMALL = ("search.population_size=4", "search.generations=2", "trainer.epochs=10", "workers=1")


@pytest.fixture(scope="module")
def source(repository):
    return repository / "examples" / "plugin_package"


@pytest.fixture(scope="module")
def site(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugins")
    copy = shutil.copytree(source, folder / "source")  # building writes beside the source
    options = ["--quiet", "--no-index", "--no-build-isolation", "--target", folder / "site"]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, copy], check=True)
    return folder / "site"


@pytest.fixture(autouse=True)
def installed(site, monkeypatch):
    monkeypatch.syspath_prepend(site)


def test_its_plugins_are_listed_and_keep_their_contracts(source, command):
    rows = [line.split() for line in command("plugins").splitlines()]
    listed = [row[1] for row in rows if row[2] == "neuroevo-example"]
    assert listed == ["rank", "gated", "rmsprop", "worst_error", "snake"]
    runpy.run_path(str(source / "test_contracts.py"))["test_plugins_keep_their_contracts"]()


def test_a_sweep_compares_its_operator_with_a_built_in_one(command, no_reports):
    sweep = ("-m", "data=sunspots", "search=ga", "search.selection=tournament,rank")
    command(*sweep, *SMALL, "hydra.sweep.dir=sweep")
    runs = [json.loads(path.read_text()) for path in Path("sweep").glob("*/metrics.json")]
    assert [run["status"] for run in runs] == ["completed"] * 2
    histories = [pd.read_csv(path) for path in Path("sweep").glob("*/history.csv")]
    assert len({history["diversity"].iloc[-1] for history in histories}) == 2


def test_all_four_kinds_make_a_model_that_reloads(command, no_reports, river_csv):
    plugins = ("genome=gated", "trainer=rmsprop", "fitness.metric=worst_error")
    data = (river_csv, "data.target=flow", "hydra.run.dir=run")
    command(*data, "search=de", "search.selection=rank", *plugins, *SMALL)
    assert json.loads(Path("run/metrics.json").read_text())["fitness"]["metric"] == "worst_error"
    reloaded = Forecaster.load("run/model.safetensors").predict(pd.read_csv(river_csv))
    written = pd.read_csv("run/forecast.csv")
    assert reloaded["forecast"].tolist() == pytest.approx(written["forecast"].tolist())


@pytest.mark.parametrize(
    "plugin", [("genome.choices={activation:[snake],layers:[2]}",), ("search=de", "genome=gated")]
)
def test_its_networks_are_trained_saved_and_exported(
    torch_exports, command, no_reports, river_csv, plugin
):
    onnxruntime = pytest.importorskip("onnxruntime")
    data = (river_csv, "data.target=flow", "data.inputs=[]", "horizon=2", "hydra.run.dir=run")
    command(*data, *plugin, *SMALL)
    metrics = json.loads(Path("run/metrics.json").read_text())
    assert metrics["train"]["nse"] > 0 and not metrics["failures"]
    command("export", "run", "--onnx", "model.onnx")
    frame, module = pd.read_csv(river_csv), Forecaster.load("run/model.safetensors").module
    given = {"history": frame[["flow"]].to_numpy()[None]}
    given["origin"] = np.array([module.origin_at(frame["date"].iloc[-1])])
    (forecast,) = onnxruntime.InferenceSession("model.onnx").run(None, given)
    assert forecast[0] == pytest.approx(pd.read_csv("run/forecast.csv")["forecast"].to_numpy())


def test_the_manual_shows_the_examples_as_they_are(source, repository):
    manual = (repository / "docs" / "plugins.md").read_text(encoding="utf-8")
    shown = ("pyproject.toml", "neuroevo_example/rank.py", "../knapsack.py")
    assert all((source / name).read_text(encoding="utf-8") in manual for name in shown)
