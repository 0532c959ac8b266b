"""Choosing parents."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from neuroevo.checks import check_count
from neuroevo.operators.base import Context, Individual, Selection, fitness_of


def tournament_winners(
    ranked: Sequence[Individual], count: int, size: int, rng: np.random.Generator
) -> list[Individual]:
    """The winners of `count` tournaments, drawn with replacement. `ranked` has the best first."""
    ranks = rng.integers(len(ranked), size=(count, size)).min(axis=1)
    return [ranked[rank] for rank in ranks.tolist()]


@dataclass(frozen=True)
class Tournament(Selection):
    """Each parent is the best of `size` drawn at random, leaving out the `skip_best` best."""

    size: int = 2
    skip_best: int = 0

    def __post_init__(self) -> None:
        check_count("The tournament's size", self.size, 1, 1000)
        check_count("skip_best", self.skip_best, 0)

    @property
    def smallest_population(self) -> int:
        return self.skip_best + 1

    def select(self, count: int, context: Context) -> list[Individual]:
        ranked = sorted(context.population, key=fitness_of)[self.skip_best :]
        return tournament_winners(ranked, count, self.size, context.rng)


class InTurn(Selection):
    """Every member is a parent in turn, whatever its fitness."""

    def select(self, count: int, context: Context) -> list[Individual]:
        population = context.population
        order = context.rng.permutation(len(population)).tolist()
        return [population[order[turn % len(order)]] for turn in range(count)]
