"""The four operators of NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.checks import check_range
from neuroevo.genomes.base import GeneGenome, VectorForm
from neuroevo.operators.base import Context, Crossover, Individual, Mutation, Selection, Survival
from neuroevo.operators.mutation import PerGene
from neuroevo.operators.selection import tournament_winners


def fronts_of(figures: FloatArray) -> IntArray:
    """For each row of objectives, how many fronts lie before its own."""
    fronts, order = np.zeros(len(figures), dtype=np.int64), np.lexsort(figures.T)
    # In this order, whatever dominates a row comes before it.
    for place, row in enumerate(order):
        earlier = figures[order[:place]]
        beaten = (earlier <= figures[row]).all(axis=1) & (earlier < figures[row]).any(axis=1)
        fronts[row] = fronts[order[:place]][beaten].max(initial=-1) + 1
    return fronts


def crowding_of(front: FloatArray) -> FloatArray:
    """The room around each row of one front. Those at its ends have infinite room."""
    room = np.zeros(len(front))
    for column in front.T:
        order = np.argsort(column, kind="stable")
        if column.min() < column.max():
            room[order[1:-1]] += (column[order[2:]] - column[order[:-2]]) / np.ptp(column)
            room[order[[0, -1]]] = np.inf
    return room


def ranked(individuals: Sequence[Individual]) -> list[Individual]:
    """By front, and in each the least crowded first. Then those that repeat another or failed."""
    distinct = {each.objectives or (each.fitness,): each for each in reversed(individuals)}
    sound = {figures: each for figures, each in distinct.items() if each.fitness < np.inf}
    if not sound:
        return list(individuals)
    figures, firsts = np.array(list(sound)), list(sound.values())
    fronts, room = fronts_of(figures), np.zeros(len(figures))
    for front in range(fronts.max() + 1):
        room[fronts == front] = crowding_of(figures[fronts == front])
    taken = set(firsts)
    rest = sorted((each for each in individuals if each not in taken), key=lambda it: it.fitness)
    return [firsts[place] for place in np.lexsort([-room, fronts])] + rest


class CrowdedTournament(Selection):
    """Of two drawn at random, the one on the better front, or else the less crowded."""

    def select(self, count: int, context: Context) -> list[Individual]:
        return tournament_winners(ranked(context.population), count, 2, context.rng)


class NonDominated(Survival):
    """The best fronts of parents and children, and the least crowded of the last."""

    def survive(self, children: Sequence[Individual], context: Context) -> list[Individual]:
        return ranked([*context.population, *children])[: len(context.population)]


@dataclass(frozen=True)
class SimulatedBinary(Crossover):
    """Spreads half the coordinates around the parents'. A higher `eta` keeps closer to them."""

    needs = (VectorForm,)

    rate: float = 0.9
    eta: float = 15.0

    def __post_init__(self) -> None:
        check_range("The crossover rate", self.rate)
        check_range("eta", self.eta, 0, 1000)

    def cross(self, parents: Sequence[Individual], context: Context) -> list[Any]:
        genome, values = context.genome, [parent.value for parent in parents]
        first, second = pair = np.array([genome.vector(value) for value in values])
        chance, crossed, swapped = context.rng.random((3, len(first)))
        spread = np.where(chance < 0.5, 2 * chance, 0.5 / (1 - chance)) ** (1 / (self.eta + 1))
        half = np.where(swapped < 0.5, spread, -spread) * (first - second) / 2
        children = np.where(crossed < 0.5, pair.mean(axis=0) + np.array([half, -half]), pair)
        return list(map(genome.with_vector, values, children.clip(0, 1)))


@dataclass(frozen=True)
class Polynomial(Mutation):
    """Moves each coordinate with probability `rate`, by default one over their number.

    A higher `eta` takes smaller steps. Genes, which so small a step would leave alone, change as
    under `per_gene`.
    """

    needs = (VectorForm,)

    rate: float | None = None
    eta: float = 20.0

    def __post_init__(self) -> None:
        if self.rate is not None:
            check_range("The mutation rate", self.rate)
        check_range("eta", self.eta, 0, 1000)

    def mutate(self, value: Any, context: Context) -> Any:
        genome = context.genome
        if isinstance(genome, GeneGenome):
            return PerGene(self.rate).mutate(value, context)
        vector = genome.vector(value)
        chance, side, moved = context.rng.random((3, len(vector)))
        step = np.where(side < 0.5, 1, -1) * (1 - chance ** (1 / (self.eta + 1)))
        rate = 1 / len(vector) if self.rate is None else self.rate
        return genome.with_vector(value, (vector + step * (moved < rate)).clip(0, 1))
