"""Everything registered keeps the contracts of neuroevo.testing, and those do catch faults."""

import random
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from neuroevo import plugins, testing
from neuroevo.genomes.bitstring import BitstringGenome
from neuroevo.genomes.digits import DigitsGenome
from neuroevo.operators import Mutation, Selection, Survival
from neuroevo.problems import Problem
from neuroevo.training.job import Trainer

# The trainer "auto" is no method of its own: it stands for one of the others in each job.
REGISTERED = [
    (kind, plugin.name)
    for kind in plugins.KINDS
    for plugin in plugins.registered(kind)
    if plugin.name != "auto"
]
# The options and the other settings without which these cannot run.
NEEDS = {
    "vector": ({"size": 3}, {}),
    "function": ({"fitness": "scipy.optimize.rosen"}, {"genome": {"size": 3}}),
    "control": ({"env": "CartPole-v1", "steps": 20}, {}),
    "table": (
        {},
        {"data": {"path": Path(__file__).with_name("problems") / "plants.csv", "target": "kind"}},
    ),
    "forecast": ({}, {"data": "nile"}),
}


@pytest.mark.parametrize(("kind", "name"), REGISTERED)
def test_a_registered_plugin_keeps_its_contract(kind, name):
    spec, settings = NEEDS.get(name, ({}, {}))
    getattr(testing, f"check_{kind}")({"name": name, **spec}, **settings)


class Unseeded(Selection):
    def select(self, count, context):
        return random.choices(context.population, k=count)


class Remembering(Selection):
    calls = 0

    def select(self, count, context):
        self.calls += 1
        return [context.population[self.calls]] * count


class Meddling(Mutation):
    def mutate(self, value, context):
        object.__setattr__(value, "genes", (1, *value.genes[1:]))
        return value


class Hoarding(Survival):
    def survive(self, children, context):
        return [*context.population, *children]


class Unrepaired(BitstringGenome):
    def repair(self, value, rng):
        return value


class Forgetful(DigitsGenome):
    def to_state(self, value):
        return {"genes": [0] * 16, "strengths": []}


class Uphill(Trainer):
    def optimizer(self, parameters):
        import torch

        return torch.optim.SGD(parameters, lr=0.001, maximize=True)


class Noisy(Problem):
    def score(self, trial):
        return random.random()


class Littering(Problem):
    def score(self, trial):
        return 0

    def write(self, folder, designs):
        (folder / "mine.txt").touch()


def correlation(observed, forecast):
    return np.corrcoef(observed, forecast)[0, 1]


@pytest.mark.parametrize(
    ("check", "plugin", "message"),
    [
        (testing.check_operator, Unseeded, "resumed search"),
        (testing.check_operator, Remembering, "resumed search"),
        (testing.check_operator, Meddling, "in place"),
        (testing.check_operator, Hoarding, "population grow"),
        (testing.check_operator, dict, "one of the roles"),
        (testing.check_genome, Unrepaired, "at least one input"),
        (testing.check_genome, Forgetful, "undo to_state"),
        (partial(testing.check_problem, genome={"size": 1}), Noisy, "trial's seed"),
        (partial(testing.check_problem, genome={"size": 1}), Littering, "mine.txt"),
        (testing.check_trainer, Uphill, "lower the error"),
        (testing.check_metric, correlation, "higher_is_better"),
        (testing.check_activation, lambda z: z.softmax(-1), "on its own"),
        (testing.check_activation, lambda z: z.relu_(), "change its input"),
        (testing.check_activation, lambda z: (z**3).exp(), "finite"),
        (testing.check_activation, lambda z: z * z.detach(), "true gradient"),
    ],
)
def test_a_faulty_plugin_is_caught(check, plugin, message):
    with pytest.raises(AssertionError, match=message):
        check(plugin)
