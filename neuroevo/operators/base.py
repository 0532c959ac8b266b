"""The five roles that an operator can play, and what it is shown.

An operator draws only from `context.rng`, and remembers only through `next_state`. That is what
lets a seed repeat a run, and a checkpoint resume it.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np


@dataclass(frozen=True, eq=False, slots=True)
class Individual:
    """A value and its fitness: lower is better, and infinite where it has none."""

    value: Any
    fitness: float
    age: int = 1  # in generations
    # For a child of this generation: the member of the population that was its first parent.
    parent: "Individual | None" = None
    # Of a fitness that is several numbers, all of them. `fitness` is then the first.
    objectives: tuple[float, ...] = ()


@dataclass(frozen=True, slots=True)
class Context:
    """The search as it stands. `genome` has every form that the operator needs."""

    genome: Any
    rng: np.random.Generator  # the only source of chance that an operator may use
    population: Sequence[Individual]  # the present members
    generation: int  # how many have been scored
    state: Mapping[str, Any] = field(default_factory=dict)  # the operator's own; empty at first
    place: int = 0  # for a mutation, that of its child among those that `next_state` will be shown


class Operator(ABC):  # noqa: B024 - each role adds its own abstract method
    """What the five roles share. Subclass a role; its constructor's arguments are its options."""

    # The classes that the genome must inherit from.
    needs: ClassVar[tuple[type, ...]] = ()

    @property
    def smallest_population(self) -> int:
        """A search with fewer members is refused."""
        return 1

    def next_state(self, scored: Sequence[Individual], context: Context) -> Mapping[str, Any]:
        """`context.state` for the next generation, as new JSON values and arrays.

        `scored` are this generation's children, or at first the whole population.
        """
        return context.state

    def logged_figures(self, state: Mapping[str, Any]) -> Mapping[str, float]:
        """Named numbers from its state, for history.csv and TensorBoard."""
        return {}


class Selection(Operator):
    """Chooses the parents."""

    @abstractmethod
    def select(self, count: int, context: Context) -> list[Individual]:
        """`count` members of the population, as parents. Neighbours in the list mate."""


class Crossover(Operator):
    """Makes children from parents."""

    parents: ClassVar[int] = 2  # of one mating
    children: ClassVar[int] = 2  # of one mating
    # The share of matings that cross. The others pass on copies of their first parents.
    rate: float = 1.0

    @abstractmethod
    def cross(self, parents: Sequence[Individual], context: Context) -> list[Any]:
        """The values of the children of one mating. Each parent's own is `parent.value`."""


class Mutation(Operator):
    """Changes each child, after the crossover."""

    @abstractmethod
    def mutate(self, value: Any, context: Context) -> Any:
        """A changed copy of a child's value, or the value itself."""


class Pruning(Operator):
    """Takes parts out of each child, after the mutations."""

    @abstractmethod
    def prune(self, value: Any, context: Context) -> Any:
        """A child's value with parts taken out. It is trained and scored afterwards."""


class Survival(Operator):
    """Chooses the next population, once the children have been scored."""

    @property
    def keeps_parents(self) -> bool:
        """Whether any may live on. If so, and scores are noisy, they are scored again."""
        return True

    def brood_size(self, population_size: int) -> int:
        """How many children to breed."""
        return population_size

    @abstractmethod
    def survive(self, children: Sequence[Individual], context: Context) -> list[Individual]:
        """The next population, out of the present one and its children.

        Places left empty go to newborns, which the genome samples.
        """


ROLES = (Selection, Crossover, Mutation, Pruning, Survival)


def fitness_of(individual: Individual) -> float:
    return individual.fitness


def round_at_random(number: float, rng: np.random.Generator) -> int:
    """One of the two nearest integers, so that the mean is `number`."""
    return int(number + rng.random())
