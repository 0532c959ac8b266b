"""Differential evolution's way of making a child."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from neuroevo.checks import check_choice, check_range
from neuroevo.genomes.base import VectorForm
from neuroevo.operators.base import Context, Crossover, Individual, fitness_of

# How many other members each variant draws.
_DONORS = {"rand/1/bin": 3, "best/1/bin": 2, "rand/2/bin": 5}


@dataclass(frozen=True)
class Differential(Crossover):
    """Mixes a parent with a base vector moved by scaled differences between other members.

    `weight` is the literature's F, and `mixing` its CR.
    """

    needs = (VectorForm,)
    parents = 1
    children = 1

    variant: str = "rand/1/bin"
    weight: float = 0.5
    mixing: float = 0.9

    def __post_init__(self) -> None:
        check_choice("variant", self.variant, _DONORS)
        check_range("weight", self.weight, 0, 2)
        check_range("mixing", self.mixing)

    @property
    def smallest_population(self) -> int:
        return _DONORS[self.variant] + 1

    def cross(self, parents: Sequence[Individual], context: Context) -> list[Any]:
        genome, rng, target = context.genome, context.rng, parents[0]
        count = _DONORS[self.variant]
        drawn = rng.choice(len(context.population), count + 1, replace=False).tolist()
        donors = [context.population[index] for index in drawn]
        donors = [donor for donor in donors if donor is not target][:count]
        if self.variant.startswith("best"):
            donors.insert(0, min(context.population, key=fitness_of))
        base, *others = (genome.vector(donor.value) for donor in donors)
        # Halved steps end exactly between two levels of a gene; the nudge settles that fairly.
        weight = self.weight * (1 + 1e-9 * (rng.random() - 0.5))
        mutant = base + weight * (sum(others[::2]) - sum(others[1::2]))

        taken = rng.random(len(mutant)) < self.mixing
        taken[rng.integers(len(mutant))] = True
        trial = np.where(taken, mutant, genome.vector(target.value))
        return [genome.with_vector(target.value, trial.clip(0, 1))]
