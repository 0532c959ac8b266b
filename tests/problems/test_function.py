"""The second problem gets all that a forecast gets, from the shared core alone."""

import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from neuroevo import Forecaster, NeuroevoError, evolve
from neuroevo.genomes import GeneGenome, Genome

VECTOR = {"name": "vector", "size": 3, "bounds": [-5, 5]}
LOSSES = """
import numpy as np

def sphere(x):
    return ((x - 1) ** 2).sum()

def steep(x):
    return 100 * sphere(x)

def two(x):
    return (x**2).sum(), ((x - 2) ** 2).sum()

def picky(x):
    if x[0] < 0:
        raise ValueError("<b>negative</b>")
    return np.nan if x[1] < 0 else sphere(x)

def broken(x):
    return x[99]
"""
WORDS = ["problem=function", "genome=vector", "genome.size=3", "genome.bounds=[-5,5]"]
SPHERE = [*WORDS, "problem.fitness=losses.sphere", "search.generations=6"]


def sphere(x):
    return ((x - 1) ** 2).sum()


@pytest.fixture
def losses(command):
    Path("losses.py").write_text(LOSSES)
    yield
    sys.modules.pop("losses", None)


def metrics(folder):
    return json.loads(Path(folder, "metrics.json").read_text())


@pytest.mark.parametrize(
    ("search", "reached"),
    [
        ("es", 1e-12),
        ({"name": "de", "generations": 100}, 1e-8),
        ({"name": "ga", "mutation": "gaussian", "survival": "best", "generations": 100}, 1e-6),
        ({"name": "random", "generations": 50}, 0.5),
    ],
)
def test_each_search_finds_the_minimum(search, reached):
    result = evolve(sphere, genome=VECTOR, search=search, workers=1)
    assert result.fitness == sphere(result.best) < reached
    assert result.history["best"].iloc[-1] == result.fitness


def test_a_minimum_beyond_the_bounds_is_found_on_them():
    bounds = [[2, 3], [-1, 0], [0, 4]]
    assert evolve(sphere, genome={"bounds": bounds}).best == pytest.approx([2, 0, 1], abs=1e-4)


def test_the_result_does_not_depend_on_the_workers():
    search = {"name": "de", "generations": 5}
    alone = evolve(sphere, genome=VECTOR, search=search, workers=1)
    for processes in (False, True):
        problem = {"name": "function", "fitness": lambda x: ((x - 1) ** 2).sum()}
        spread = evolve(problem | {"processes": processes}, genome=VECTOR, search=search, workers=2)
        assert spread.best.tolist() == alone.best.tolist()
    assert evolve(sphere, genome=VECTOR, search=search, seed=1).fitness != alone.fitness


def test_no_value_is_scored_twice_and_any_genome_serves():
    seen = []

    def ones(genes):
        seen.append(genes)
        return -sum(genes)

    search = {"name": "ga", "generations": 30}
    result = evolve(ones, genome=GeneGenome([2] * 6), search=search, workers=1)
    assert result.best == (1,) * 6 and len(seen) == len(set(seen)) == result.metrics["evaluations"]


def test_a_fitness_may_change_its_argument():
    def in_place(x):
        x -= 1
        return x @ x

    assert evolve(in_place, genome=VECTOR).best == pytest.approx([1, 1, 1], abs=1e-4)


def test_the_front_of_several_objectives_is_all_that_nothing_beats():
    seen = []

    def two(x):
        seen.append([(x**2).sum(), np.nan if x[0] < -4 else ((x - 2) ** 2).sum()])
        return seen[-1]

    result = evolve(two, genome=VECTOR, search={"name": "random", "generations": 20}, workers=1)
    sound = [each for each in seen if np.isfinite(each).all()]
    front = [a for a in sound if not any(b[0] <= a[0] and b[1] < a[1] for b in sound)]
    assert list(map(list, result.metrics["front"])) == sorted(front) and len(front) > 3
    assert result.metrics["failures"] == len(seen) - len(sound) > 0


@pytest.mark.parametrize(
    ("fitness", "settings", "message"),
    [
        (lambda x: None, {}, "returned None"),
        (lambda x: "low", {}, "returned 'low'"),
        (lambda x: np.nan, {}, "None of the .* values tried has a finite fitness"),
        (lambda x: x[x > 0].tolist() or 1, {}, "the same objectives every time"),
        (sphere, {"genome": "vector"}, "genome.size is None"),
        (sphere, {"genome": VECTOR | {"bounds": [1, 1]}}, "low under high"),
        (sphere, {"genome": VECTOR | {"bounds": [[0, 1]] * 2}}, "a pair for each"),
        (sphere, {"genome": "digits"}, "such as genome=vector"),
        (sphere, {"search": "ecpa"}, "does not fit VectorGenome"),
        (sphere, {"horizon": 3}, "no setting horizon"),
        ("function", {}, "Add problem.fitness"),
        ({"name": "function", "fitness": "os.system"}, {}, "part of Python itself"),
        ("forecast", {"genome": "mixed"}, "use Forecaster"),
    ],
)
def test_a_mistake_is_explained(fitness, settings, message):
    with pytest.raises(NeuroevoError, match=message):
        evolve(fitness, **{"genome": VECTOR, "search.generations": 2} | settings)


def test_a_forecast_refuses_what_is_not_for_it():
    with pytest.raises(NeuroevoError, match="use evolve"):
        Forecaster(problem={"name": "function", "fitness": sphere})
    with pytest.raises(NeuroevoError, match="does not decode to a network"):
        Forecaster(search="de", genome=VECTOR).fit(pd.Series(np.sin(np.arange(80.0))))


def test_a_key_for_networks_is_said_to_have_no_effect():
    with pytest.warns(UserWarning, match="trainer.epochs has no effect"):
        evolve(sphere, genome=VECTOR, trainer={"epochs": 3}, search={"generations": 2})


def test_the_command_writes_a_whole_run_and_extends_it_exactly(command, losses):
    command(*SPHERE, "hydra.run.dir=whole")
    whole, in_python = metrics("whole"), evolve(sphere, genome=VECTOR, search={"generations": 6})
    assert (whole["status"], whole["stop_reason"], whole["generations"]) == (
        "completed",
        "generations",
        6,
    )
    assert whole["best"] == in_python.best.tolist()
    assert whole["fitness"]["value"] == in_python.fitness
    curve = EventAccumulator("whole/tensorboard").Reload().Scalars("fitness/best")
    assert [point.value for point in curve] == pytest.approx(in_python.history["best"].tolist())
    assert str(whole["best"][0]) in Path("whole/report.html").read_text()

    command(*SPHERE, "search.generations=3", "hydra.run.dir=halves")
    assert "imports losses.sphere" in command("resume", "halves", "search.generations=6")
    command("--config-dir", "whole/.hydra", "hydra.run.dir=again")
    for other in ("halves", "again"):
        assert metrics(other) | {"search_seconds": 0} == whole | {"search_seconds": 0}
        assert Path(other, "history.csv").read_text() == Path("whole/history.csv").read_text()


def test_failures_rank_last_and_are_counted(command, losses):
    printed = command(*SPHERE, "problem.fitness=losses.picky", "search=de", "hydra.run.dir=run")
    found = metrics("run")
    assert found["failures"] > 20 and min(found["best"][:2]) >= 0
    assert f"{found['failures']} gave no finite fitness" in printed and "ValueError" in printed
    assert "<b>negative" not in Path("run/report.html").read_text()


def test_a_fitness_that_always_raises_shows_its_error_at_once(command, losses):
    printed = command(*SPHERE, "problem.fitness=losses.broken", "hydra.run.dir=run", status=1)
    assert "IndexError: index 99" in printed and "losses.py, line 19" in printed
    assert "Generation" not in printed and metrics("run")["status"] == "failed"


def test_a_sweep_ranks_the_searches_of_each_function_apart(command, losses):
    functions = "problem.fitness=losses.sphere,losses.steep"
    printed = command("-m", *SPHERE, functions, "search=de,es", "hydra.sweep.dir=sweep")
    assert "ranked on fitness" in printed and "test" not in printed
    command("compare", "sweep", "--output", "table.csv")
    table = pd.read_csv("table.csv")
    assert table["rank"].tolist() == [1, 2, 1, 2]
    values = [metrics(folder)["fitness"]["value"] for folder in Path("sweep").glob("*_*")]
    assert sorted(table["validation_mean"]) == pytest.approx(sorted(values))
    assert "Validation" not in Path("sweep/report.html").read_text()


def test_an_experiment_may_pose_the_problem(command, losses):
    Path("mine/experiment").mkdir(parents=True)
    Path("mine/experiment/two.yaml").write_text(
        "# @package _global_\ndefaults:\n  - override /problem: function\n"
        "problem: {fitness: losses.two}\ngenome: {size: 2}\nsearch: {generations: 4}\n"
    )
    command("-cd", "mine", "experiment=two", "hydra.run.dir=run")
    assert len(metrics("run")["front"][0]) == 2
    assert "Pareto front" in Path("run/report.html").read_text()


def test_all_of_it_works_with_forecasting_deleted(repository, tmp_path):
    ignored = shutil.ignore_patterns("forecast", "__pycache__")
    shutil.copytree(repository / "neuroevo", tmp_path / "neuroevo", ignore=ignored)
    shutil.copytree(repository / "conf", tmp_path / "neuroevo/conf")
    (tmp_path / "losses.py").write_text(LOSSES)
    script = f"""
import importlib, pkgutil, neuroevo
from neuroevo.cli.main import main
assert neuroevo.__file__.startswith({str(tmp_path)!r})
for layer in ("runs", "search", "settings", "operators", "genomes", "data"):
    for module in pkgutil.walk_packages([f"neuroevo/{{layer}}"], f"neuroevo.{{layer}}."):
        importlib.import_module(module.name)
assert main(["-m", *{SPHERE}, "hydra.sweep.dir=sweep"]) == 0
assert main(["resume", "sweep/0", "search.generations=7"]) == 0
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert metrics(tmp_path / "sweep/0")["generations"] == 7


def test_arrays_that_differ_only_in_shape_are_scored_apart():
    class Grids(Genome):
        def sample(self, rng):
            return np.ones(6).reshape(rng.choice([1, 2, 3, 6]), -1)

        def key(self, value):
            return value.shape

        def to_state(self, value):
            return {"grid": value}

        def from_state(self, state):
            return state["grid"]

    result = evolve(len, genome=Grids(), search={"name": "random", "generations": 2})
    assert (result.fitness, result.metrics["evaluations"]) == (1, 4)


def test_failures_count_in_a_generation_that_the_time_budget_cuts_short():
    calls = []

    def late(x):
        calls.append(x)
        if len(calls) == 2:
            raise ValueError("second")
        time.sleep(1.0 if len(calls) == 4 else 0)
        return np.nan if len(calls) == 3 else sphere(x)

    with pytest.warns(UserWarning, match="second"):
        found = evolve(late, genome=VECTOR, time_budget=1.0, workers=1).metrics
    assert (found["stop_reason"], found["evaluations"], found["failures"]) == ("time_budget", 4, 2)
