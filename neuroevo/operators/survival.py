"""Choosing the next population."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from neuroevo.checks import check_count, check_range
from neuroevo.limits import MAX_POPULATION
from neuroevo.operators.base import Context, Individual, Survival, fitness_of
from neuroevo.operators.selection import tournament_winners


@dataclass(frozen=True)
class Elitist(Survival):
    """The children replace all but the `elites` best: a count, or if under 1 a share."""

    elites: float = 1

    def __post_init__(self) -> None:
        check_range("elites", self.elites, 0, MAX_POPULATION)
        if self.elites >= 1:
            check_count("elites", self.elites, 1)

    @property
    def smallest_population(self) -> int:
        return math.ceil(self.elites) + 1

    @property
    def keeps_parents(self) -> bool:
        return self.elites > 0

    def brood_size(self, population_size: int) -> int:
        if 0 < self.elites < 1:
            return population_size - max(int(self.elites * population_size), 1)
        return population_size - int(self.elites)

    def survive(self, children: Sequence[Individual], context: Context) -> list[Individual]:
        ranked = sorted(context.population, key=fitness_of)
        return [*ranked[: len(ranked) - len(children)], *children]


class Best(Survival):
    """The best of parents and children, with duplicates only where there are no others."""

    def survive(self, children: Sequence[Individual], context: Context) -> list[Individual]:
        distinct: dict[object, Individual] = {}
        duplicates = []
        for individual in sorted([*context.population, *children], key=fitness_of):
            key = context.genome.key(individual.value)
            if distinct.setdefault(key, individual) is not individual:
                duplicates.append(individual)
        return [*distinct.values(), *duplicates][: len(context.population)]


class Pairwise(Survival):
    """A child takes its first parent's place if it is no worse."""

    def survive(self, children: Sequence[Individual], context: Context) -> list[Individual]:
        places: dict[Individual | None, Individual] = {each: each for each in context.population}
        for child in children:
            if child.fitness <= places[child.parent].fitness:
                places[child.parent] = child
        return list(places.values())


@dataclass(frozen=True)
class Contest(Survival):
    """Each place goes to the best of `size` drawn from parents and children."""

    size: int = 2

    def __post_init__(self) -> None:
        check_count("The tournament's size", self.size, 1, 1000)

    def survive(self, children: Sequence[Individual], context: Context) -> list[Individual]:
        ranked = sorted([*context.population, *children], key=fitness_of)
        return tournament_winners(ranked, len(context.population), self.size, context.rng)


class AgeBased(Contest):
    """A contest, after which each winner yields to a newborn with probability (1 - 1/age)^2."""

    def survive(self, children: Sequence[Individual], context: Context) -> list[Individual]:
        winners = super().survive(children, context)
        draws = context.rng.random(len(winners))
        return [
            winner
            for winner, draw in zip(winners, draws, strict=True)
            if draw >= (1 - 1 / winner.age) ** 2
        ]
