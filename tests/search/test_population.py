import math
import runpy
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from neuroevo import plugins
from neuroevo.errors import NeuroevoError
from neuroevo.genomes import GeneGenome, SearchSpace
from neuroevo.operators import Crossover, Survival
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import Input
from neuroevo.runs.container import read_state, write_state
from neuroevo.search import Population, SearchSettings
from neuroevo.settings import make_settings

DIGITS = GeneGenome([10] * 8, ordered=[True] * 8)
SPACE = SearchSpace(tuple(Input(0, lag) for lag in range(5)), Task("x"), rows=100)


def recipe(name, **changes):
    return replace(make_settings(search=name).search, **changes)


def distance(genes):
    return float(sum((gene - 3) ** 2 for gene in genes))


def finish(population, fitness=distance):
    while population.stop_reason is None:
        population.tell([fitness(value) for value in population.ask()])
    return population


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("ga", {"mutation": "per_gene"}),
        ("ga", {"mutation": "per_gene", "survival": "age"}),
        ("ga", {"crossover": "uniform", "mutation": ["per_gene", "point"], "survival": "best"}),
        ("de", {}),
        ("de", {"crossover": {"name": "differential", "variant": "rand/2/bin"}}),
        ("de", {"crossover": {"name": "differential", "variant": "best/1/bin", "weight": 0.9}}),
    ],
)
def test_evolution_finds_a_minimum_among_a_hundred_million(name, changes):
    settings = recipe(name, population_size=40, generations=150, target_error=0, **changes)
    population = finish(Population(DIGITS, settings, seed=0))
    assert (population.best.value, population.stop_reason) == ((3,) * 8, "target_error")


def test_random_search_learns_nothing_and_takes_no_hints():
    class Hinting(GeneGenome):
        def initial(self, count, rng):
            return [(3,) * 8] * count

    genome, asked = Hinting([10] * 8), []
    population = Population(genome, recipe("random", population_size=100, generations=10))
    finish(population, lambda genes: asked.append(genes) or distance(genes))
    assert len(set(asked)) == 1000
    assert np.mean(asked[-300:]) == pytest.approx(4.5, abs=0.2)
    assert set(Population(genome, recipe("ga")).ask()) == {(3,) * 8}


def test_the_ga_crosses_half_of_its_brood_and_spares_the_elite():
    class Marking(Crossover):
        rate = 0.5

        def cross(self, parents, context):
            return ["crossed", "crossed"]

    settings = recipe("ga", population_size=21, crossover=Marking, mutation=None)
    population = Population(DIGITS, settings)
    population.tell([distance(genes) for genes in population.ask()])
    elite, brood = population.best.value, population.ask()
    assert (len(brood), brood.count("crossed")) == (20, 10)
    population.tell([1e6] * 20)
    assert [(each.value, each.age) for each in population.individuals[:1]] == [(elite, 2)]


def test_empty_places_go_to_newborns_that_are_scored_with_the_next_brood():
    class TwoChildren(Survival):
        def survive(self, children, context):
            assert len(context.population) == 5
            assert all(math.isfinite(each.fitness) for each in context.population)
            return list(children[:2])

    population = Population(DIGITS, SearchSettings(population_size=5, survival=TwoChildren))
    counts = []
    for _ in range(3):
        counts.append(len(population.ask()))
        population.tell([distance(genes) for genes in population.ask()])
    assert counts == [5, 5, 3 + 5]


def test_age_never_leaves_a_population_empty():
    population = Population(DIGITS, SearchSettings(population_size=1, survival="age"))
    for _ in range(100):
        population.tell([distance(genes) for genes in population.ask()])
        assert len(population.individuals) == 1


def test_a_fitness_that_is_not_finite_ranks_last_and_is_counted():
    population = Population(DIGITS, SearchSettings(population_size=4))
    population.ask()
    population.tell([math.nan] * 4)
    assert population.best is None
    values = population.ask()
    population.tell([math.nan, -math.inf, 7.0, math.inf])
    assert (population.best.value, population.best.fitness) == (values[2], 7.0)
    assert population.failures == 7


def test_the_best_ever_outlives_its_population_until_patience_ends():
    survival = {"name": "elitist", "elites": 0}
    population = Population(
        DIGITS, SearchSettings(population_size=2, patience=3, survival=survival)
    )
    worsening = iter(range(100))
    finish(population, lambda _: next(worsening))
    assert (population.stop_reason, population.generation) == ("patience", 4)
    assert population.best.fitness == 0 < min(each.fitness for each in population.individuals)


def test_tell_refuses_what_was_not_asked():
    population = Population(DIGITS, SearchSettings(population_size=4))
    with pytest.raises(NeuroevoError, match="Call ask"):
        population.tell([1.0] * 4)
    population.ask()
    with pytest.raises(NeuroevoError, match="each of the 4 values"):
        population.tell([1.0])


@pytest.mark.parametrize("name", ["ga", "de", "ecpa", "random"])
def test_a_search_saved_midway_through_every_generation_equals_an_unbroken_one(name, tmp_path):
    settings = make_settings(search=name)
    genome = plugins.build("genome", settings.genome, SPACE)

    def size(value):
        return -SPACE.architecture(genome.decode(value)).connections

    def population(generations, seed):
        return Population(genome, replace(settings.search, generations=generations), seed)

    broken = finish(population(1, seed=0), size)
    for generations in range(2, 6):
        broken.ask()
        write_state(tmp_path / "saved", "checkpoint", broken.state())
        broken = population(generations, seed=99)
        broken.restore(read_state(tmp_path / "saved", "checkpoint"))
        finish(broken, size)
    np.testing.assert_equal(broken.state(), finish(population(5, seed=0), size).state())


@pytest.mark.parametrize(
    ("name", "genome", "changes", "message"),
    [
        ("ecpa", "bitstring", {}, "network_mean does not fit BitstringGenome"),
        ("de", "neurons", {}, "differential does not fit NeuronsGenome"),
        ("de", "digits", {"population_size": 3}, "population of 4 or more"),
        ("ga", "digits", {"population_size": 1}, "population of 2 or more"),
        ("ga", "digits", {"mutation": "age"}, "not a Mutation"),
        ("ga", "digits", {"survival": None}, "every search needs one"),
        ("ga", "digits", {"survival": "aged"}, "no operator named 'aged'.*age, best"),
        ("ga", "digits", {"crossover": {"name": "uniform", "rat": 1}}, "no option 'rat'.*rate"),
        ("ga", "digits", {"crossover": {"name": "uniform", "rate": "high"}}, "from 0 to 1"),
        ("de", "digits", {"crossover": {"name": "differential", "variant": "x"}}, "best/1/bin"),
        ("ga", "digits", {"generations": 0}, "at least 1"),
        ("ga", "digits", {"population_size": 10**9}, "from 1 to"),
        ("ecpa", {"name": "neurons", "layers": 0}, {}, "genome.layers is 0"),
    ],
)
def test_an_impossible_recipe_is_refused_before_anything_is_asked(name, genome, changes, message):
    with pytest.raises(NeuroevoError, match=message):
        Population(plugins.build("genome", genome, SPACE), recipe(name, **changes))


def test_the_knapsack_example_finds_the_best_of_all_bags(repository):
    example = runpy.run_path(str(repository / "examples" / "knapsack.py"))
    bags = np.array(list(product((0, 1), repeat=15)))
    best = (bags @ example["WORTH"])[bags @ example["KILOS"] <= 60].max()
    assert example["population"].best.fitness == -best
