"""Real processes, killed at many points, must end where an unbroken run ends."""

import itertools
import json
import shutil
import subprocess
import sys
from pathlib import Path
from signal import SIGINT, SIGKILL, SIGTERM

import pandas as pd
import pytest
from tensorboard.backend.event_processing.event_file_loader import LegacyEventFileLoader

from neuroevo import groups
from neuroevo.runs.folder import RunFolder

TINY = [
    "search.population_size=6",
    "search.generations=5",
    "trainer.epochs=8",
    "workers=1",
    "horizon=2",
]
STATUS = {SIGKILL: -9, SIGINT: 130, SIGTERM: 143}


@pytest.fixture(scope="module")
def neuroevo():
    script = Path(__file__).with_name("forking_server.py")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, script], **pipes) as server:

        def run(*words, statuses=(0,), **harm):
            print(
                json.dumps({"words": list(map(str, words)), **harm}), file=server.stdin, flush=True
            )
            answer = json.loads(server.stdout.readline())
            assert answer["status"] in statuses, answer["output"]
            assert "Traceback" not in answer["output"]
            return answer["output"]

        yield run


@pytest.fixture(scope="module")
def river(river_csv):
    return [river_csv, "data.target=flow", *TINY]


@pytest.fixture(scope="module")
def unbroken(neuroevo, river, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    neuroevo(*river, "search=ga", f"hydra.run.dir={folder}")
    return folder


@pytest.fixture
def killed(neuroevo, river, tmp_path):
    """A run of `unbroken`'s settings, on a copy of its file, killed in its third generation."""
    copy = shutil.copy(river[0], tmp_path / "copy.csv")
    words = [copy, *river[1:], "search=ga", f"hydra.run.dir={tmp_path / 'run'}"]
    neuroevo(*words, signal=SIGKILL, at_event=3, statuses=[-9])
    return tmp_path / "run"


def assert_same_results(folder, reference):
    for name in ["history.csv", *(path.name for path in reference.glob("*.csv"))]:
        assert (folder / name).read_text() == (reference / name).read_text(), name
    ours, theirs = (
        RunFolder(each).metrics() | {"search_seconds": 0} for each in (folder, reference)
    )
    assert ours == theirs
    assert raw_curve(folder) == raw_curve(reference)
    assert [step for step, _ in raw_curve(folder)] == list(range(1, len(raw_curve(folder)) + 1))
    assert not list(folder.rglob("*.partial"))


def raw_curve(folder):
    """Every point in the files, with none of the tidying that TensorBoard's readers do."""
    return [
        (event.step, value.simple_value)
        for path in sorted((folder / "tensorboard").iterdir())
        for event in LegacyEventFileLoader(str(path)).Load()
        for value in event.summary.value
        if value.tag == "fitness/best"
    ]


def harass(neuroevo, words, folder, blows):
    """Start a run and resume it, with a blow each time, until it is done. Returns those it took."""
    words, taken = [*words, f"hydra.run.dir={folder}"], 0
    for blow in blows:
        output = neuroevo(*words, **blow, statuses=[0, STATUS[blow["signal"]]])
        if "Files are in" in output or "already complete" in output:
            return taken
        words, taken = ["resume", folder], taken + 1
    neuroevo("resume", folder)
    return taken


@pytest.mark.parametrize("search", groups.options("search"))
def test_every_search_survives_each_signal_in_turn(neuroevo, river, tmp_path, search):
    words = [*river, f"search={search}"]
    neuroevo(*words, f"hydra.run.dir={tmp_path / 'whole'}")
    blows = [{"signal": signal, "at_event": 1} for signal in (SIGKILL, SIGINT, SIGTERM, SIGKILL)]
    assert harass(neuroevo, words, tmp_path / "broken", blows) == 4
    assert_same_results(tmp_path / "broken", tmp_path / "whole")


@pytest.mark.parametrize("signal", [SIGKILL, SIGINT])
def test_a_blow_in_the_middle_of_each_write(neuroevo, river, unbroken, tmp_path, signal):
    blows = ({"signal": signal, "at_write": write} for write in itertools.count(2))
    assert harass(neuroevo, [*river, "search=ga"], tmp_path, blows) >= 7
    assert_same_results(tmp_path, unbroken)


def test_blows_at_arbitrary_moments(neuroevo, river, unbroken, tmp_path):
    signals = itertools.cycle((SIGINT, SIGKILL, SIGTERM))
    blows = ({"signal": next(signals), "after_seconds": 0.002 * 1.5**n} for n in range(12))
    harass(neuroevo, [*river, "search=ga"], tmp_path, blows)
    assert_same_results(tmp_path, unbroken)


def test_many_series(neuroevo, river_csv, tmp_path):
    river = pd.read_csv(river_csv)
    parts = [river[80 * n : 80 * n + 80].assign(station=f"s{n}") for n in range(3)]
    pd.concat(parts).drop(columns="rain").to_csv(tmp_path / "many.csv", index=False)
    words = [tmp_path / "many.csv", *TINY, "search.generations=2"]
    neuroevo(*words, f"hydra.run.dir={tmp_path / 'whole'}")
    signals = (SIGKILL, SIGINT, SIGTERM, SIGKILL, SIGINT)
    blows = [{"signal": signal, "at_event": 2} for signal in signals]
    assert harass(neuroevo, words, tmp_path / "broken", blows) >= 3
    assert_same_results(tmp_path / "broken", tmp_path / "whole")


def test_ctrl_c_keeps_the_best_so_far(neuroevo, river, unbroken, tmp_path):
    words = [*river, "search=ga", f"hydra.run.dir={tmp_path}"]
    assert "neuroevo resume" in neuroevo(*words, signal=SIGINT, at_event=2, statuses=[130])
    metrics = RunFolder(tmp_path).metrics()
    assert (metrics["status"], metrics["generations"]) == ("interrupted", 2)
    assert metrics["fitness"]["value"] == pytest.approx(
        pd.read_csv(unbroken / "history.csv")["best"][1]
    )
    assert "already done 2" in neuroevo("resume", tmp_path, "search.generations=1", statuses=[1])
    assert RunFolder(tmp_path).metrics() == metrics
    assert ",2020-08-29,2," in neuroevo("predict", tmp_path, river[0])


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_gets_out_of_a_training_that_would_not_end(neuroevo, river, tmp_path, workers):
    endless = ["trainer=adam", "trainer.epochs=1000000000", "trainer.patience=null"]
    words = [*river, "search=ga", *endless, f"workers={workers}", f"hydra.run.dir={tmp_path}"]
    neuroevo(*words, signal=SIGINT, after_seconds=0.5, statuses=[130])


def test_a_finished_run_can_be_extended(neuroevo, river, unbroken, tmp_path):
    neuroevo(*river, "search=ga", "search.generations=2", f"hydra.run.dir={tmp_path}")
    assert "already complete" in neuroevo("resume", tmp_path)
    short = (tmp_path / "model.safetensors").read_bytes()
    neuroevo("resume", tmp_path, "search.generations=5", signal=SIGINT, at_event=1, statuses=[130])
    assert (tmp_path / "model.safetensors").read_bytes() == short
    neuroevo("resume", tmp_path)
    assert_same_results(tmp_path, unbroken)


def test_changed_data_is_refused_and_moved_data_is_not(neuroevo, river_csv, killed, unbroken):
    copy = killed.parent / "copy.csv"
    copy.write_text(copy.read_text().replace("2020-01-01,2.0,", "2020-01-01,2.1,"))
    assert "has changed" in neuroevo("resume", killed, statuses=[1])
    copy.unlink()
    assert "is missing" in neuroevo("resume", killed, statuses=[1])
    neuroevo("resume", killed, f"data.path={river_csv}", "workers=2")
    assert_same_results(killed, unbroken)


def test_a_damaged_checkpoint_gives_way_to_the_one_before(neuroevo, killed, unbroken):
    newest, _ = RunFolder(killed).checkpoints.files()
    newest.write_bytes(newest.read_bytes()[:-20])
    assert "is damaged" in neuroevo("resume", killed)
    assert_same_results(killed, unbroken)


def test_with_every_checkpoint_damaged_nothing_is_touched(neuroevo, killed):
    for path in RunFolder(killed).checkpoints.files():
        path.write_bytes(path.read_bytes()[:-20])
    before = {path: path.read_bytes() for path in killed.rglob("*") if path.is_file()}
    assert "No sound checkpoint" in neuroevo("resume", killed, statuses=[1])
    assert {path: path.read_bytes() for path in killed.rglob("*") if path.is_file()} == before


def test_a_full_disk_leaves_the_last_good_state(neuroevo, killed, unbroken):
    size = RunFolder(killed).checkpoints.files()[0].stat().st_size
    for limit in (0, size // 2, size + 50):
        assert "disk is full" in neuroevo("resume", killed, file_limit=limit, statuses=[1])
    neuroevo("resume", killed)
    assert_same_results(killed, unbroken)


@pytest.mark.parametrize("search", ["de", "es"])
def test_a_function_survives_each_signal_in_turn(neuroevo, tmp_path, search):
    words = ["problem=function", "problem.fitness=scipy.optimize.rosen", "genome.size=3"]
    words += [f"search={search}", "search.generations=6"]
    neuroevo(*words, f"hydra.run.dir={tmp_path / 'whole'}")
    blows = [{"signal": signal, "at_event": 1} for signal in (SIGKILL, SIGINT, SIGTERM, SIGKILL)]
    assert harass(neuroevo, words, tmp_path / "broken", blows) == 4
    assert_same_results(tmp_path / "broken", tmp_path / "whole")
