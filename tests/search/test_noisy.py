"""A fitness that depends on chance."""

from collections import Counter

import numpy as np
import pytest

from neuroevo import evolve, testing
from neuroevo.problems import Problem


class Noisy(Problem):
    """The noise of one score is far larger than the differences near the minimum."""

    space, winner_repeats = 2, 60

    def __init__(self, seen=None):
        self.seen = seen

    def score(self, trial):
        if self.seen is not None:
            self.seen.append(trial)
        shared, *own = np.random.default_rng(trial.seed).normal(size=3)
        return trial.design @ trial.design + shared + 0.3 * trial.design @ own


@pytest.mark.parametrize(("search", "later"), [("cmaes", 6), ("de", 12)])
def test_a_generation_shares_a_seed_and_surviving_parents_are_scored_again(search, later):
    seen = []
    evolve(Noisy(seen), search={"name": search, "population_size": 6, "generations": 4}, workers=1)
    seeds = Counter(trial.seed for trial in seen if trial.effort)
    assert list(seeds.values()) == [6, later, later, later]
    assert seeds.keys().isdisjoint(trial.seed for trial in seen if not trial.effort)


@pytest.mark.parametrize("search", ["cmaes", "de"])
def test_the_winner_is_the_best_and_not_the_luckiest(search):
    result = evolve(Noisy, search={"name": search, "generations": 70}, workers=1)
    assert result.best @ result.best < 0.02
    assert abs(result.fitness) < 0.5  # one lucky score would be under -2


def test_a_target_counts_only_when_it_is_surely_met():
    def run(target):
        search = {"name": "cmaes", "generations": 40, "target_error": target}
        return evolve(Noisy, search=search, workers=1).metrics

    assert run(-0.3)["stop_reason"] == "generations"
    assert run(2.0)["stop_reason"] == "target_error" and run(2.0)["generations"] > 3


def test_a_problems_own_attributes_are_its_own():
    class Plain(Problem):
        space, target, repeats, kind, summary, finish, prepare = 2, 42.0, 3, "a", "b", "c", "d"

        def score(self, trial):
            return trial.design.sum()

    assert evolve(Plain, search={"name": "cmaes", "generations": 3}).metrics["evaluations"] == 30


def test_it_resumes_exactly():
    testing.check_problem(Noisy, search="de")
