"""Small random changes to a child."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from neuroevo.checks import check_range
from neuroevo.genomes.base import GeneGenome, NeuronsForm, VectorForm
from neuroevo.operators.base import Context, Individual, Mutation, round_at_random


def _another_level(level: int, levels: int, rng: np.random.Generator) -> int:
    return (level + 1 + int(rng.random() * (levels - 1))) % levels


@dataclass(frozen=True)
class Point(Mutation):
    """Changes `rate` times the number of traits that the value encodes, one random gene each.

    A trait is a gene, except where a genome spends several genes on one number.
    """

    needs = (GeneGenome,)

    rate: float = 0.05

    def __post_init__(self) -> None:
        check_range("The mutation rate", self.rate)

    def mutate(self, value: Any, context: Context) -> Any:
        genome, rng = context.genome, context.rng
        count = round_at_random(self.rate * genome.traits(value), rng)
        if count == 0:
            return value
        genes = list(genome.genes(value))
        for place in rng.permutation(len(genes))[:count].tolist():
            genes[place] = _another_level(genes[place], genome.levels[place], rng)
        return genome.with_genes(value, genes)


@dataclass(frozen=True)
class PerGene(Mutation):
    """Changes each gene with probability `rate`, by default one over their number.

    An ordered gene moves to a neighbouring level with probability `step`; otherwise a gene takes
    any other level.
    """

    needs = (GeneGenome,)

    rate: float | None = None
    step: float = 0.8

    def __post_init__(self) -> None:
        if self.rate is not None:
            check_range("The mutation rate", self.rate)
        check_range("step", self.step)

    def mutate(self, value: Any, context: Context) -> Any:
        genome, rng = context.genome, context.rng
        genes = list(genome.genes(value))
        rate = 1 / len(genes) if self.rate is None else self.rate
        places = (rng.random(len(genes)) < rate).nonzero()[0].tolist()
        for place in places:
            level, levels = genes[place], genome.levels[place]
            if genome.ordered[place] and levels > 2 and rng.random() < self.step:
                move = 1 if rng.random() < 0.5 else -1
                genes[place] = level + move if 0 <= level + move < levels else level - move
            else:
                genes[place] = _another_level(level, levels, rng)
        return genome.with_genes(value, genes) if places else value


@dataclass(frozen=True)
class AddConnection(Mutation):
    """With probability `rate`, adds one absent connection, its weight within `scale` of zero."""

    needs = (NeuronsForm,)

    rate: float = 0.6
    scale: float = 0.01

    def __post_init__(self) -> None:
        check_range("The mutation rate", self.rate)
        check_range("scale", self.scale, 0, 100)

    def mutate(self, value: Any, context: Context) -> Any:
        genome, rng = context.genome, context.rng
        if rng.random() >= self.rate:
            return value
        neurons = genome.neurons(value)
        absent = neurons.absent_connections()
        if len(absent) == 0:
            return value
        layer, neuron, source = absent[rng.integers(len(absent))]
        weight = rng.uniform(-self.scale, self.scale)
        return genome.with_neurons(value, neurons.connected(layer, neuron, source, weight))


class Resample(Mutation):
    """Discards the value for a fresh sample, which makes any search a random one."""

    def mutate(self, value: Any, context: Context) -> Any:
        return context.genome.sample(context.rng)


@dataclass(frozen=True)
class Gaussian(Mutation):
    """Adds normal noise to each coordinate with probability `rate`.

    Its deviation starts as the share `sigma` of the range. With `adapt`, it grows while over a
    fifth of the children are no worse than their parents, and otherwise shrinks: Rechenberg's rule.
    """

    needs = (VectorForm,)

    sigma: float = 0.1
    rate: float = 1.0
    adapt: bool = True

    def __post_init__(self) -> None:
        check_range("sigma", self.sigma)
        check_range("The mutation rate", self.rate)

    def mutate(self, value: Any, context: Context) -> Any:
        genome, rng = context.genome, context.rng
        vector = genome.vector(value)
        noise = rng.normal(0, context.state.get("sigma", self.sigma), len(vector))
        moved = vector + noise * (rng.random(len(vector)) < self.rate)
        return genome.with_vector(value, moved.clip(0, 1))

    def next_state(self, scored: Sequence[Individual], context: Context) -> Mapping[str, Any]:
        successes = [child.fitness <= child.parent.fitness for child in scored if child.parent]
        if not (self.adapt and successes):
            return context.state
        factor = math.exp(sum(successes) / len(successes) - 0.2)
        return {"sigma": min(context.state.get("sigma", self.sigma) * factor, 1.0)}
