"""Making children from two parents."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from neuroevo.checks import check_range
from neuroevo.genomes.base import GeneGenome, NeuronsForm, VectorForm
from neuroevo.operators.base import Context, Crossover, Individual


@dataclass(frozen=True)
class _Rated(Crossover):
    rate: float = 1.0

    def __post_init__(self) -> None:
        check_range("The crossover rate", self.rate)


class _Swapping(_Rated):
    """Parents exchange genes, or else the coordinates of their vectors."""

    needs = (VectorForm,)

    @abstractmethod
    def swap(self, first: list[Any], second: list[Any], rng: np.random.Generator) -> None: ...

    def cross(self, parents: Sequence[Individual], context: Context) -> list[Any]:
        genome, values = context.genome, [parent.value for parent in parents]
        has_genes = isinstance(genome, GeneGenome)
        first, second = (list((genome.genes if has_genes else genome.vector)(it)) for it in values)
        self.swap(first, second, context.rng)
        if has_genes:
            return list(map(genome.with_genes, values, (first, second)))
        return list(map(genome.with_vector, values, np.array([first, second])))


class OnePoint(_Swapping):
    """Swaps the parents' tails, at one cut within the shorter parent."""

    def swap(self, first: list[Any], second: list[Any], rng: np.random.Generator) -> None:
        cut = 1 + int(rng.random() * (min(len(first), len(second)) - 1))
        first[cut:], second[cut:] = second[cut:], first[cut:]


class Uniform(_Swapping):
    """Swaps each gene that both parents have with probability one half."""

    def swap(self, first: list[Any], second: list[Any], rng: np.random.Generator) -> None:
        for place in (rng.random(min(len(first), len(second))) < 0.5).nonzero()[0].tolist():
            first[place], second[place] = second[place], first[place]


class NetworkMean(_Rated):
    """One child that holds both parents' neurons and computes the mean of their outputs."""

    needs = (NeuronsForm,)
    children = 1

    def cross(self, parents: Sequence[Individual], context: Context) -> list[Any]:
        genome, (mother, father) = context.genome, parents
        mean = genome.neurons(mother.value).mean_with(genome.neurons(father.value))
        return [genome.with_neurons(mother.value, mean)]
