import math

import numpy as np
import pytest

from neuroevo.genomes.vector import VectorGenome
from neuroevo.operators import Mutation, Survival
from neuroevo.runs.container import read_state, write_state
from neuroevo.search import Population, SearchSettings


def population(seed=0, **recipe):
    return Population(VectorGenome(size=2), SearchSettings(population_size=10, **recipe), seed)


def step(search, fitness=lambda value: value @ value):
    search.tell([fitness(value) for value in search.ask()])


class Drifting(Mutation):
    """Draws every child about a mean that follows the best, as CMA-ES does."""

    def mutate(self, value, context):
        return context.state["mean"] + context.rng.normal(0, 0.1, 2)

    def next_state(self, scored, context):
        best = min(scored, key=lambda each: each.fitness).value
        return {"mean": (context.state.get("mean", best) + best) / 2}


def test_each_operators_state_goes_through_a_checkpoint(tmp_path):
    recipe = {"mutation": [Drifting, {"name": "gaussian", "sigma": 0.01}]}
    unbroken, resumed = population(**recipe), population(seed=1, **recipe)
    for _ in range(3):
        step(unbroken)
    write_state(tmp_path / "file", "checkpoint", unbroken.state())
    saved = read_state(tmp_path / "file", "checkpoint")
    assert {slot: list(state) for slot, state in saved["operators"].items()} == {
        "mutation.0": ["mean"],
        "mutation.1": ["sigma"],
    }
    resumed.restore(saved)
    assert np.array_equal(resumed.ask(), unbroken.ask())


def test_a_state_cannot_be_changed_in_place():
    class Meddling(Mutation):
        def mutate(self, value, context):
            context.state["calls"] = 1

    search = population(mutation=Meddling)
    step(search)
    with pytest.raises(TypeError):
        search.ask()


@pytest.mark.parametrize("successes", [0, 2, 10])
def test_the_gaussian_step_follows_the_one_fifth_rule(successes):
    search = population(mutation="gaussian")
    step(search, lambda value: 1.0)
    search.ask()
    search.tell([0.0] * successes + [2.0] * (10 - successes))
    sigma = search.state()["operators"]["mutation.0"]["sigma"]
    assert sigma == pytest.approx(0.1 * math.exp(successes / 10 - 0.2))


def test_an_operator_sees_every_objective_also_after_a_resume():
    class BySecond(Survival):
        def survive(self, children, context):
            return sorted([*context.population, *children], key=lambda it: it.objectives[1])[:10]

    first, second = (population(mutation="gaussian", survival=BySecond) for _ in range(2))
    first.ask()
    first.tell([(place, math.nan if place == 9 else -place) for place in range(10)])
    second.restore(first.state())
    step(second, lambda value: (0, 0))
    assert [each.objectives for each in second.individuals[:2]] == [(8, -8), (7, -7)]
    assert second.individuals[0].fitness == 8 and second.failures == 1
