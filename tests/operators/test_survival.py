import numpy as np
import pytest

from neuroevo.genomes import GeneGenome
from neuroevo.operators import Context, Individual
from neuroevo.operators.survival import AgeBased, Best, Contest, Elitist, Pairwise


def survivors(operator, population, children):
    context = Context(GeneGenome([9]), np.random.default_rng(0), population, generation=1)
    return [each.value for each in operator.survive(children, context)]


def members(*fitnesses, age=1):
    return [Individual(fitness, fitness, age) for fitness in fitnesses]


def test_elites_stay_beside_the_children_however_poor():
    assert Elitist(2).brood_size(4) == 2
    assert [Elitist(0.1).brood_size(size) for size in (4, 50)] == [3, 45]
    assert survivors(Elitist(2), members(4, 1, 3, 2), members(8, 9)) == [1, 2, 8, 9]


def test_best_keeps_duplicates_only_to_fill_the_population():
    assert survivors(Best(), members(1, 5, 6), members(1, 1, 2)) == [1, 2, 5]
    assert survivors(Best(), members(1, 1, 1), members(1, 1, 7)) == [1, 7, 1]


def test_a_child_competes_with_its_own_parent_alone_and_wins_a_tie():
    parents = members(1, 5, 9)
    children = [
        Individual("worse", 2, parent=parents[0]),
        Individual("equal", 5, parent=parents[1]),
        Individual("better", 8, parent=parents[2]),
    ]
    assert survivors(Pairwise(), parents, children) == [1, "equal", "better"]


def test_a_contest_draws_from_parents_and_children_alike():
    winners = survivors(Contest(), members(*[1] * 4000), members(*[0] * 4000))
    assert len(winners) == 4000
    assert np.mean(winners) == pytest.approx(1 / 4, abs=0.025)


@pytest.mark.parametrize(("age", "deleted"), [(1, 0), (2, 1 / 4), (3, 4 / 9), (10, 0.81)])
def test_the_old_are_deleted_as_often_as_the_health_index_says(age, deleted):
    kept = survivors(AgeBased(), members(*range(5000), age=age), [])
    assert 1 - len(kept) / 5000 == pytest.approx(deleted, abs=0.02)
