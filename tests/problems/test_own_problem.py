"""A problem of one's own, with data, a space, screening and a file."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

from neuroevo import NeuroevoError, evolve
from neuroevo.problems import Problem
from neuroevo.search.objective import Screening

SOURCE = """
from pathlib import Path
import numpy as np
from neuroevo.problems import Problem

class Centre(Problem):
    files = ("centre.txt",)

    def __init__(self, path="points.txt"):
        self.points = np.loadtxt(path)

    def data_digest(self):
        return self.points.tobytes().hex()

    def score(self, trial):
        return ((self.points - trial.design) ** 2).sum()

    def write(self, folder, designs):
        np.savetxt(folder / "centre.txt", designs[0])
"""


def test_it_runs_by_its_import_path_and_resumes_only_on_the_same_data(command):
    Path("centres.py").write_text(SOURCE)
    Path("p.txt").write_text("0 0\n1 0.5\n")
    words = ["problem._target_=centres.Centre", "problem.path=p.txt", "genome.size=2"]
    command(*words, "search.generations=30", "hydra.run.dir=run")
    assert "imports centres.Centre" in command("resume", "run", "search.generations=60")
    best = json.loads(Path("run/metrics.json").read_text())["best"]
    assert best == pytest.approx([0.5, 0.25], abs=1e-3)
    assert list(map(float, Path("run/centre.txt").read_text().split())) == best
    Path("p.txt").write_text("0 0\n1 1\n")
    assert "has changed" in command("resume", "run", "search.generations=70", status=1)
    del sys.modules["centres"]


def test_screening_gives_the_rest_of_the_effort_to_the_best_alone():
    trials = []

    class Screened(Problem):
        screening = Screening(effort=0.25, promoted=0.2)

        def score(self, trial):
            trials.append(trial)
            return trial.design[0] - (trial.start is not None)

    result = evolve(Screened, genome={"size": 1}, search={"generations": 1}, workers=1)
    brief, further = trials[:20], trials[20:]
    assert [trial.effort for trial in trials] == [0.25] * 20 + [0.75] * 4
    lowest = sorted(trial.design[0] for trial in brief)[:4]
    assert [trial.start.fitness for trial in further] == lowest and result.fitness == lowest[0] - 1


def test_a_trials_seed_suits_libraries_that_take_only_32_bits():
    class Noisy(Problem):
        def score(self, trial):
            return np.random.RandomState(trial.seed).random()

    assert evolve(Noisy, genome={"size": 1}, search={"generations": 1}).metrics["failures"] == 0


def test_a_problem_sizes_its_vector_by_its_space_and_not_by_its_defaults():
    class Bits(Problem):
        space = 6

        def score(self, trial):
            return -(trial.design > 0).sum()

    assert evolve(Bits, search={"generations": 30}).fitness == -6
    with pytest.raises(NeuroevoError, match="only names"):
        type("Sized", (Problem,), {"defaults": {"genome": {"size": 6}}})
