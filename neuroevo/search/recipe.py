"""Builds a search's operators, checks that they fit, and breeds a generation with them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any

from neuroevo import plugins
from neuroevo.arrays import State
from neuroevo.errors import NeuroevoError
from neuroevo.operators.base import (
    Context,
    Crossover,
    Individual,
    Mutation,
    Pruning,
    Selection,
    Survival,
    round_at_random,
)
from neuroevo.search.settings import SearchSettings


class Recipe:
    """The operators that `settings` names. Refuses those that do not fit the kind of genome."""

    def __init__(self, settings: SearchSettings, genome_class: type) -> None:
        self._settings = settings
        self._genome_class = genome_class
        self.selection: Selection = self._build(Selection, settings.selection)
        self.crossover: Crossover | None = (
            None if settings.crossover is None else self._build(Crossover, settings.crossover)
        )
        self.mutations: list[Mutation] = self._build_all(Mutation, settings.mutation)
        self.prunings: list[Pruning] = self._build_all(Pruning, settings.pruning)
        self.survival: Survival = self._build(Survival, settings.survival)
        self._operators: dict[str, Any] = {"selection": self.selection, "survival": self.survival}
        self._operators |= {"crossover": self.crossover} if self.crossover else {}
        self._operators |= {f"mutation.{at}": each for at, each in enumerate(self.mutations)}
        self._operators |= {f"pruning.{at}": each for at, each in enumerate(self.prunings)}

    @property
    def varies(self) -> bool:
        return bool(self.crossover or self.mutations or self.prunings)

    def breed(self, context: Context) -> list[tuple[Any, Individual]]:
        """Valid values for a generation's children, each with its first parent."""
        brood, own = list[tuple[Any, Individual]](), self._contexts(context)
        for value, parent in self._mate(self.survival.brood_size(len(context.population)), own):
            for place, mutation in enumerate(self.mutations):
                value = mutation.mutate(value, replace(own[f"mutation.{place}"], place=len(brood)))
            for place, pruning in enumerate(self.prunings):
                value = pruning.prune(value, own[f"pruning.{place}"])
            brood.append((context.genome.repair(value, context.rng), parent))
        return brood

    def survive(self, children: Sequence[Individual], context: Context) -> list[Individual]:
        return self.survival.survive(children, self._contexts(context)["survival"])

    def next_states(self, scored: Sequence[Individual], context: Context) -> State:
        return {
            slot: dict(state)
            for slot, own in self._contexts(context).items()
            if (state := self._operators[slot].next_state(scored, own))
        }

    def figures(self, states: State) -> dict[str, float]:
        own = (self._operators[slot].logged_figures(state) for slot, state in states.items())
        return {name: float(value) for each in own for name, value in each.items()}

    def _contexts(self, context: Context) -> dict[str, Context]:
        """`context` holds every operator's state, by its slot. Each is shown only its own."""
        states = {slot: MappingProxyType(context.state.get(slot, {})) for slot in self._operators}
        return {slot: replace(context, state=state) for slot, state in states.items()}

    def _mate(self, count: int, own: dict[str, Context]) -> list[tuple[Any, Individual]]:
        context = own["selection"]
        crossover = self.crossover
        if crossover is None:
            return [(parent.value, parent) for parent in self.selection.select(count, context)]
        size = crossover.parents
        matings = math.ceil(count / crossover.children)
        pool = self.selection.select(matings * size, context)
        crossings = round_at_random(crossover.rate * matings, context.rng)
        brood: list[tuple[Any, Individual]] = []
        for mating, turn in enumerate(context.rng.permutation(matings).tolist()):
            parents = pool[mating * size : (mating + 1) * size]
            firsts = [parents[child % size] for child in range(crossover.children)]
            if turn < crossings:
                brood += zip(crossover.cross(parents, own["crossover"]), firsts, strict=True)
            else:
                brood += [(parent.value, parent) for parent in firsts]
        return brood[:count]

    def _build_all(self, role: type, specs: Any) -> list[Any]:
        if specs is None:
            return []
        if isinstance(specs, str) or not isinstance(specs, Sequence):
            specs = [specs]
        return [self._build(role, spec) for spec in specs]

    def _build(self, role: type, spec: Any) -> Any:
        key = f"search.{role.__name__.lower()}"
        if spec is None:
            raise NeuroevoError(f"{key} is null, but every search needs one. Name an operator.")
        operator, name = plugins.build("operator", spec), plugins.label(spec)
        if not isinstance(operator, role):
            raise NeuroevoError(
                f"{key} is '{name}', which is not a {role.__name__} operator. "
                "`neuroevo plugins` lists the operators and their roles."
            )
        self._check_fit(operator, f"{key}={name}")
        return operator

    def _check_fit(self, operator: Any, setting: str) -> None:
        for form in operator.needs:
            if not issubclass(self._genome_class, form):
                raise NeuroevoError(
                    f"{setting} does not fit {self._genome_class.__name__}: it needs a "
                    f"{form.__name__}. Choose another operator or genome; "
                    "`neuroevo plugins` shows which fit."
                )
        if self._settings.population_size < operator.smallest_population:
            raise NeuroevoError(
                f"{setting} needs a population of {operator.smallest_population} or more, not "
                f"{self._settings.population_size}. Raise search.population_size."
            )
