"""Making children from two parents."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from neuroevo.checks import check_range
from neuroevo.genomes.base import GeneGenome, NeuronsForm
from neuroevo.operators.base import Context, Crossover, Individual


@dataclass(frozen=True)
class _Rated(Crossover):
    rate: float = 1.0

    def __post_init__(self) -> None:
        check_range("The crossover rate", self.rate)


class OnePoint(_Rated):
    """Swaps the parents' tails, at one cut within the shorter parent."""

    needs = (GeneGenome,)

    def cross(self, parents: Sequence[Individual], context: Context) -> list[Any]:
        genome, (mother, father) = context.genome, parents
        first, second = genome.genes(mother.value), genome.genes(father.value)
        cut = 1 + int(context.rng.random() * (min(len(first), len(second)) - 1))
        return [
            genome.with_genes(mother.value, first[:cut] + second[cut:]),
            genome.with_genes(father.value, second[:cut] + first[cut:]),
        ]


class Uniform(_Rated):
    """Swaps each gene that both parents have with probability one half."""

    needs = (GeneGenome,)

    def cross(self, parents: Sequence[Individual], context: Context) -> list[Any]:
        genome, (mother, father) = context.genome, parents
        first, second = list(genome.genes(mother.value)), list(genome.genes(father.value))
        swapped = context.rng.random(min(len(first), len(second))) < 0.5
        for place in swapped.nonzero()[0].tolist():
            first[place], second[place] = second[place], first[place]
        return [genome.with_genes(mother.value, first), genome.with_genes(father.value, second)]


class NetworkMean(_Rated):
    """One child that holds both parents' neurons and computes the mean of their outputs."""

    needs = (NeuronsForm,)
    children = 1

    def cross(self, parents: Sequence[Individual], context: Context) -> list[Any]:
        genome, (mother, father) = context.genome, parents
        mean = genome.neurons(mother.value).mean_with(genome.neurons(father.value))
        return [genome.with_neurons(mother.value, mean)]
