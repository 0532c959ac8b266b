"""The one population manager, behind every search."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from neuroevo.arrays import State
from neuroevo.errors import NeuroevoError
from neuroevo.genomes.base import Genome
from neuroevo.operators.base import Context, Individual, fitness_of
from neuroevo.search.recipe import Recipe
from neuroevo.search.settings import SearchSettings

Fitness = float | Sequence[float]


class Population:
    """Evolves a genome's values toward a lower fitness, which the caller works out.

        while population.stop_reason is None:
            population.tell([fitness(value) for value in population.ask()])

    `generation` counts the calls of `tell`. `best` is the best individual ever, or None while no
    fitness has been finite. `failures` counts the fitnesses that were not.

    `noisy` fitnesses compare only within a generation, so `ask` then gives the parents again, and
    `best` is whatever the caller crowns.
    """

    def __init__(
        self, genome: Genome, settings: SearchSettings, seed: int = 0, noisy: bool = False
    ) -> None:
        if not isinstance(genome, Genome):
            raise NeuroevoError(
                f"{type(genome).__name__} is not a genome. Subclass neuroevo.genomes.Genome."
            )
        self.genome = genome
        self.settings = settings
        self.generation = 0
        self.failures = 0
        self.best: Individual | None = None
        self.individuals: tuple[Individual, ...] = ()
        self._recipe, self._noisy = Recipe(settings, type(genome)), noisy
        if settings.generations > 1 and not self._recipe.varies:
            warnings.warn(
                "The search has no crossover, mutation or pruning, so each child is a copy of its "
                'parent. Give it one, or the name of a built-in search such as "de".',
                stacklevel=2,
            )
        self._rng = np.random.default_rng(seed)
        self._improved_at = 0
        self._operator_states: State = {}
        # Between `ask` and `tell`: newborns that fill empty places, and children with a parent.
        self._newborns: list[Individual] = []
        self._brood: list[tuple[Any, Individual]] = []
        # The generator as the last whole generation left it; an `ask` can be redone from there.
        self._rng_state = self._rng.bit_generator.state

    @property
    def stop_reason(self) -> str | None:
        """None while running; then "target_error", "generations" or "patience"."""
        target, patience = self.settings.target_error, self.settings.patience
        if target is not None and self.best is not None and self.best.fitness <= target:
            return "target_error"
        if self.generation >= self.settings.generations:
            return "generations"
        if patience is not None and self.generation - self._improved_at >= patience:
            return "patience"
        return None

    @property
    def diversity(self) -> float:
        values = [individual.value for individual in self.individuals]
        return self.genome.diversity(values) if values else 0.0

    @property
    def figures(self) -> dict[str, float]:
        return self._recipe.figures(self._operator_states)

    def ask(self) -> list[Any]:
        """The values to score next. Asking again before `tell` gives the same ones."""
        if not self._newborns and not self._brood:
            self._newborns = [Individual(value, math.inf) for value in self._sample_newborns()]
            if self.generation > 0:
                self._brood = self._recipe.breed(self._context(self.individuals, self._newborns))
        return [each.value for each in self._unscored()] + [value for value, _ in self._brood]

    def tell(self, fitnesses: Sequence[Fitness], values: Sequence[Any] | None = None) -> None:
        """Give the fitness of each value asked for, and the values if scoring changed them.

        A fitness is a number, or a sequence of objectives.
        """
        if not self._newborns and not self._brood:
            raise NeuroevoError("tell() has no values to score. Call ask() first.")
        asked = self.ask()
        values = asked if values is None else values
        if not len(fitnesses) == len(values) == len(asked):
            raise NeuroevoError(
                f"tell() got {len(fitnesses)} fitnesses and {len(values)} values. "
                f"Give one for each of the {len(asked)} values from ask()."
            )
        scored = list(map(_scored, values, fitnesses))
        members, children = self._aged(scored) if self._brood else (scored, [])
        context = self._context(members)
        if children:
            # The population is never wholly extinct.
            members = self._recipe.survive(children, context) or [min(children, key=fitness_of)]
        self._operator_states = self._recipe.next_states(children or scored, context)
        # Copies: one that won twice becomes two members, and no line of ancestors stays in memory.
        self.individuals = tuple(replace(each, parent=None) for each in members)
        self.generation += 1
        self.failures += sum(each.fitness == math.inf for each in scored)
        champion = min(scored, key=fitness_of)
        if not self._noisy and champion.fitness < (self.best.fitness if self.best else math.inf):
            self.best, self._improved_at = champion, self.generation
        self._newborns, self._brood = [], []
        self._rng_state = self._rng.bit_generator.state

    def crown(self, best: Individual) -> None:
        """After `tell`, name the best so far with its latest fitness. Only another is progress."""
        if self.best is None or self.genome.key(best.value) != self.genome.key(self.best.value):
            self._improved_at = self.generation
        self.best = best

    def state(self) -> State:
        """The last whole generation. Restored, it goes on exactly as this population would."""
        words = self._rng_state["state"]
        return {
            "generation": self.generation,
            "failures": self.failures,
            "improved_at": self._improved_at,
            "operators": self._operator_states,
            "best": self._saved(self.best) if self.best else None,
            "individuals": [self._saved(individual) for individual in self.individuals],
            # As text, since many JSON readers round integers of 128 bits.
            "rng": {**self._rng_state, "state": {key: str(words[key]) for key in words}},
        }

    def restore(self, state: State) -> None:
        """Go on from a `state`, in a population of the same genome and settings."""
        self.generation = state["generation"]
        self.failures = state["failures"]
        self._improved_at = state["improved_at"]
        self._operator_states = state.get("operators", {})
        self.best = self._loaded(state["best"]) if state["best"] else None
        self.individuals = tuple(self._loaded(saved) for saved in state["individuals"])
        self._newborns, self._brood = [], []
        words = state["rng"]["state"]
        self._rng_state = {**state["rng"], "state": {key: int(words[key]) for key in words}}
        self._rng.bit_generator.state = self._rng_state

    def _sample_newborns(self) -> list[Any]:
        count = self.settings.population_size - len(self.individuals)
        if self.generation == 0 and self.settings.informed_start:
            return self.genome.initial(count, self._rng)
        return [self.genome.sample(self._rng) for _ in range(count)]

    def _unscored(self) -> list[Individual]:
        again = self._noisy and self._recipe.survival.keeps_parents
        return [*(self.individuals if again else ()), *self._newborns]

    def _aged(self, scored: list[Individual]) -> tuple[list[Individual], list[Individual]]:
        """The members, newborns included, a generation older; and their children."""
        now = dict(zip(self._unscored(), scored, strict=False))
        members = (*self.individuals, *self._newborns)
        older = {was: replace(now.get(was, was), age=was.age + 1) for was in members}
        pairs = zip(scored[len(now) :], self._brood, strict=True)
        return list(older.values()), [
            replace(it, parent=older[parent]) for it, (_, parent) in pairs
        ]

    def _context(
        self, members: Sequence[Individual], newborns: Sequence[Individual] = ()
    ) -> Context:
        everyone = (*members, *newborns)
        return Context(self.genome, self._rng, everyone, self.generation, self._operator_states)

    def _saved(self, individual: Individual) -> State:
        value = self.genome.to_state(individual.value)
        fitness = list(individual.objectives) or individual.fitness
        return {"value": value, "fitness": fitness, "age": individual.age}

    def _loaded(self, saved: State) -> Individual:
        return _scored(self.genome.from_state(saved["value"]), saved["fitness"], saved["age"])


def _scored(value: Any, fitness: Fitness, age: int = 1) -> Individual:
    """One objective that is not finite makes them all infinite."""
    numbers = np.ravel(fitness).astype(float).tolist()
    if not all(map(math.isfinite, numbers)):
        numbers = [math.inf] * len(numbers)
    return Individual(value, numbers[0], age, None, tuple(numbers) if numbers[1:] else ())
