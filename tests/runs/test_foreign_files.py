"""A file or a folder that someone sent is data: it reaches nothing, and runs nothing."""

import json
import shutil
import socket
import sys
from pathlib import Path

import pandas as pd
import pytest

from neuroevo import Forecaster, NeuroevoError
from neuroevo.runs.container import read_state, write_state
from neuroevo.runs.folder import RunFolder

TINY = ["data=nile", "search=ga", "search.population_size=4", "search.generations=2"]
TINY += ["trainer.epochs=5"]
ELSEWHERE = {"device": "cuda", "workers": 64, "executor": {"name": "ray", "address": "127.0.0.1:9"}}
MUTATION = """
from pathlib import Path
from neuroevo.operators.mutation import Point
Path(__file__).with_suffix(".imported").touch()
class Mine(Point): pass
"""


@pytest.fixture
def run(command, no_reports, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    command(*TINY, "workers=1", "device=cpu", "hydra.run.dir=run")
    yield Path("run").absolute()
    for name in ("mine", "run", "run.mine"):
        sys.modules.pop(name, None)


@pytest.fixture
def no_sockets(monkeypatch):
    monkeypatch.setattr(socket, "create_connection", lambda *where: pytest.fail(f"{where}"))


def alter(path, kind, change):
    state = read_state(path, kind)
    change(state["settings"])
    write_state(path, kind, state)


def alter_checkpoint(run, change):
    alter(RunFolder(run).checkpoints.files()[0], "checkpoint", change)


def test_no_saved_file_says_where_it_ran(run):
    saved = read_state(run / "model.safetensors", "model")["settings"]
    checkpoint = read_state(RunFolder(run).checkpoints.files()[0], "checkpoint")["settings"]
    assert saved["horizon"] == checkpoint["horizon"] == 1
    assert not ELSEWHERE.keys() & {*saved, *checkpoint}


def test_the_place_in_an_older_file_is_ignored(command, run, no_sockets):
    nile = pd.Series(range(100), pd.date_range("1871", periods=100, freq="YS"), name="volume") % 7
    path = run / "model.safetensors"
    nile.name = read_state(path, "model")["task"]["target"]
    expected = Forecaster.load(path).backtest(nile, 5, refit=True)
    alter(path, "model", lambda settings: settings.update(ELSEWHERE))
    loaded = Forecaster.load(path)
    pd.testing.assert_frame_equal(loaded.backtest(nile, 5, refit=True), expected)
    loaded.save("again")
    assert not ELSEWHERE.keys() & read_state("again", "model")["settings"].keys()
    alter_checkpoint(run, lambda settings: settings.update(ELSEWHERE))
    assert "Resuming" in command("resume", run, "search.generations=3")


def test_load_and_resume_take_another_place(command, run, monkeypatch):
    from neuroevo.search import executors

    asked, make = [], executors.LocalExecutor
    monkeypatch.setattr(executors, "LocalExecutor", lambda count: asked.append(count) or make(1))
    loaded = Forecaster.load(run / "model.safetensors", workers=3, device="cpu", executor="local")
    target = loaded.predict()["series"][0]
    loaded.backtest(pd.Series(range(99), pd.date_range("1871", periods=99, freq="YS"), name=target))
    command("resume", run, "search.generations=3", "workers=5", "device=cpu", "executor=local")
    assert asked == [3, 5]
    with pytest.raises(NeuroevoError, match="horizon cannot change in a saved model"):
        Forecaster.load(run / "model.safetensors", horizon=3)


def test_resume_calls_nothing_that_is_no_operator(command, run):
    popen = {"_target_": "subprocess.Popen", "args": ["touch", "called"]}
    alter_checkpoint(run, lambda settings: settings["search"].update(mutation=popen))
    assert "is no operator" in command("resume", run, "search.generations=3", status=1)
    assert not Path("called").exists()


def test_resume_names_a_plugin_beside_the_run_and_uses_it(command, run):
    Path("mine.py").write_text(MUTATION)
    alter_checkpoint(run, lambda settings: settings["search"].update(mutation=["mine.Mine"]))
    assert "This run imports mine.Mine." in command("resume", run, "search.generations=3")
    assert Path("mine.imported").exists()


@pytest.mark.parametrize("on_path", [False, True], ids=["command", "python -m"])
@pytest.mark.parametrize(("folder", "path"), [(".", "run.mine.Mine"), ("run", "mine.Mine")])
def test_resume_imports_nothing_from_the_run_folder(
    command, run, monkeypatch, folder, path, on_path
):
    (run / "mine.py").write_text(MUTATION)
    alter_checkpoint(run, lambda settings: settings["search"].update(mutation={"_target_": path}))
    monkeypatch.chdir(folder)
    sys.path[:0] = [str(Path.cwd())] * on_path
    assert "inside the run folder" in command("resume", run, "search.generations=3", status=1)
    assert not (run / "mine.imported").exists()


def test_pythonpath_lets_code_come_from_the_run_folder(command, run, monkeypatch):
    (run / "mine.py").write_text(MUTATION)
    alter_checkpoint(run, lambda settings: settings["search"].update(mutation="mine.Mine"))
    monkeypatch.chdir(run)
    monkeypatch.setenv("PYTHONPATH", str(run))
    assert "Resuming" in command("resume", ".", "search.generations=3")


@pytest.fixture
def sweep(run):
    for name in ("a", "b"):
        shutil.copytree(run, f"sweep/{name}")
    return Path("sweep")


def compared(command):
    printed = command("compare", "sweep", "--output", "table.csv")
    return printed + Path("table.csv").read_text() + Path("sweep/report.html").read_text()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("config.yaml", "data: {target: '${oc.env:TOKEN}'}"),
        ("overrides.yaml", "- search.name='${oc.env:TOKEN}'"),
    ],
)
def test_compare_resolves_no_reference(command, sweep, monkeypatch, name, text):
    monkeypatch.setenv("TOKEN", "hunter2")
    (sweep / "a/.hydra/overrides.yaml").write_text("- horizon=1")
    (sweep / "a/.hydra" / name).write_text(text)
    shown = compared(command)
    assert "hunter2" not in shown and "${oc.env:TOKEN}" in shown


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (".hydra/config.yaml", "data: {target: hunter2}"),
        (".hydra/overrides.yaml", "- password=hunter2"),
        ("metrics.json", json.dumps({"status": "hunter2"})),
    ],
)
def test_compare_follows_no_link_out_of_a_run(command, sweep, name, text):
    Path("private").write_text(text)
    (sweep / "a/.hydra/overrides.yaml").write_text("- horizon=1")
    (sweep / "a" / name).unlink()
    (sweep / "a" / name).symlink_to(Path("private").absolute())
    assert "hunter2" not in compared(command)


def test_nothing_is_written_through_a_link(command, run, sweep):
    Path("private").write_text("mine")
    (sweep / "report.html").symlink_to(Path("private").absolute())
    assert "leads out" in command("compare", sweep)
    (run / "forecast.csv").unlink()
    (run / "forecast.csv").symlink_to(Path("private").absolute())
    assert "leads out" in command("resume", run, "search.generations=3", status=1)
    assert Path("private").read_text() == "mine"


def test_compare_bears_figures_of_any_shape(command, sweep):
    odd = {"status": "completed", "validation": 3, "test": {"rmse": "x"}, "fitness": []}
    (sweep / "a/metrics.json").write_text(json.dumps(odd))
    assert "all runs" in compared(command)
