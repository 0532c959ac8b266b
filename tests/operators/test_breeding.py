"""Selection, crossover and mutation on genes and vectors."""

from collections import Counter
from itertools import permutations

import numpy as np
import pytest

from neuroevo.genomes import GeneGenome, SearchSpace, VectorForm
from neuroevo.genomes.bitstring import BitstringGenome
from neuroevo.genomes.layered import Chromosome
from neuroevo.operators import Context, Individual
from neuroevo.operators.crossover import OnePoint, Uniform
from neuroevo.operators.differential import Differential
from neuroevo.operators.mutation import PerGene, Point
from neuroevo.operators.selection import InTurn, Tournament
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import Input

BITSTRING = BitstringGenome(SearchSpace(tuple(Input(0, lag) for lag in range(19)), Task("x"), 800))


class Points(VectorForm):
    def vector(self, value):
        return np.array(value)

    def with_vector(self, value, vector):
        return tuple(vector)


def context(genome=None, values=()):
    members = [Individual(value, float(rank)) for rank, value in enumerate(values)]
    return Context(genome, np.random.default_rng(0), members, generation=1)


def test_binary_tournament_picks_ranks_as_often_as_theory_says():
    picks = Counter(each.value for each in Tournament().select(20_000, context(values=range(4))))
    shares = [picks[rank] / 20_000 for rank in range(4)]
    assert shares == pytest.approx([7 / 16, 5 / 16, 3 / 16, 1 / 16], abs=0.01)


def test_tournament_can_leave_out_the_elite():
    picks = Tournament(skip_best=1).select(500, context(values=range(4)))
    assert {each.value for each in picks} == {1, 2, 3}


def test_in_turn_uses_every_member_equally():
    picks = Counter(each.value for each in InTurn().select(10, context(values=range(5))))
    assert picks == dict.fromkeys(range(5), 2)


def test_one_point_swaps_tails_within_the_shorter_parent():
    situation = context(GeneGenome([2] * 7), [(0,) * 4, (1,) * 7])
    children = {tuple(OnePoint().cross(situation.population, situation)) for _ in range(100)}
    assert children == {
        ((0,) * cut + (1,) * (7 - cut), (1,) * cut + (0,) * (4 - cut)) for cut in (1, 2, 3)
    }


def test_uniform_deals_each_gene_to_either_child():
    situation = context(GeneGenome([2] * 2000), [(0,) * 2000, (1,) * 2000])
    first, second = np.array(Uniform().cross(situation.population, situation))
    assert (first + second == 1).all()
    assert first.mean() == pytest.approx(0.5, abs=0.04)


def test_point_mutation_flips_rate_times_inputs_plus_layers_bits():
    parent, situation = Chromosome((0,) * (19 + 2 * 4)), context(BITSTRING)
    flips = [sum(Point(0.05).mutate(parent, situation).genes) for _ in range(3000)]
    assert set(flips) == {1, 2}
    assert np.mean(flips) == pytest.approx(0.05 * (19 + 2), abs=0.015)


def test_per_gene_mutation_changes_one_gene_in_sixteen_to_any_other_digit():
    situation = context(GeneGenome([10] * 16))
    children = np.array([PerGene().mutate((3,) * 16, situation) for _ in range(3000)])
    assert (children != 3).mean() == pytest.approx(1 / 16, abs=0.004)
    assert set(children.ravel()) == set(range(10))


def test_an_ordered_gene_steps_to_a_neighbour_and_turns_at_the_ends():
    situation = context(GeneGenome([10, 10, 10, 1], ordered=[True] * 4))
    children = {PerGene(rate=1, step=1).mutate((0, 5, 9, 0), situation) for _ in range(50)}
    assert children == {(1, 4, 8, 0), (1, 6, 8, 0)}


@pytest.mark.parametrize(
    ("variant", "donors", "formula"),
    [
        ("rand/1/bin", 3, lambda best, a, b, c: a + 0.3 * (b - c)),
        ("best/1/bin", 2, lambda best, a, b: best + 0.3 * (a - b)),
        ("rand/2/bin", 5, lambda best, a, b, c, d, e: a + 0.3 * (b - c) + 0.3 * (d - e)),
    ],
)
def test_a_mutant_follows_its_formula_over_distinct_other_members(variant, donors, formula):
    points = np.random.default_rng(1).uniform(0.4, 0.6, (6, 3))
    situation = context(Points(), points)
    possible = np.array([formula(points[0], *each) for each in permutations(points[:5], donors)])
    for _ in range(30):
        (child,) = Differential(variant, 0.3, mixing=1).cross(situation.population[5:], situation)
        assert np.abs(possible - child).max(axis=1).min() < 1e-9


@pytest.mark.parametrize(("mixing", "expected"), [(0, 1), (0.9, 1 + 0.9 * 9)])
def test_a_trial_takes_one_forced_component_and_its_share_of_the_rest(mixing, expected):
    points = np.random.default_rng(1).uniform(0.4, 0.6, (6, 10))
    situation, operator = context(Points(), points), Differential(mixing=mixing)
    trials = np.array([operator.cross(situation.population[:1], situation)[0] for _ in range(500)])
    changed = (trials != points[0]).sum(axis=1)
    assert changed.min() >= 1
    assert changed.mean() == pytest.approx(expected, abs=0.15)


def test_half_steps_between_levels_round_neither_up_nor_down_on_average():
    bits = np.random.default_rng(1).integers(2, size=(30, 50))
    situation = context(GeneGenome([2] * 50), [tuple(row) for row in (*bits, *(1 - bits))])
    trials = [Differential().cross([each], situation) for each in situation.population * 5]
    assert np.mean(trials) == pytest.approx(0.5, abs=0.03)
