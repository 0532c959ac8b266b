"""Genetic programming: a formula for the next value, evolved by the population manager."""

import gc
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Self

import numpy as np

from neuroevo.arrays import FloatArray, State
from neuroevo.data.table import Series
from neuroevo.problems.forecast.comparators.settings import ComparatorSettings, GpSettings
from neuroevo.problems.forecast.comparators.trees import (
    Evaluator,
    SubtreeCrossover,
    SubtreeMutation,
    Tree,
    TreeGenome,
)
from neuroevo.problems.forecast.comparators.windowed import Samples, WindowedModel
from neuroevo.search.population import Population
from neuroevo.search.settings import SearchSettings

_REMEMBERED_VALUES = 8_000_000  # of subtrees: 64 MB
_EXACT = 1e-12  # errors below this share of the variance count as equal, so the smaller tree wins


class Gp(WindowedModel):
    """Forecasts `constant + slope * formula`, with those two numbers found by least squares."""

    kind = "gp"

    @staticmethod
    def choose(
        train: Samples, validation: Samples, seed: int, options: ComparatorSettings
    ) -> State:
        def error(design: State) -> float:
            return validation.error(_predict(design, Gp.learn(design, train), validation.x))

        champions = _evolve(train, seed, options.gp) or [Tree("input", 0)]
        return min(({"formula": tree.state()} for tree in champions), key=error)

    @staticmethod
    def learn(design: State, samples: Samples) -> State:
        values = _values(design, samples.x)
        finite = np.isfinite(values)
        table = np.column_stack([np.ones(len(values)), values])[finite]
        constant, slope = np.linalg.lstsq(table, samples.y[finite])[0].tolist()
        return {"constant": constant, "slope": slope}

    def refit(self, series: Series) -> Self:
        # The formula was evolved for this scaling of its inputs, and would mean something else
        # under another.
        return self._learn_with(self.windows, series)

    def predict(self, x: FloatArray) -> FloatArray:
        return _predict(self.design, self.parameters, x)

    def describe(self) -> str:
        tree, task = Tree.from_state(self.design["formula"]), self.windows.task
        constant, slope = self.parameters["constant"], self.parameters["slope"]
        return (
            f"a formula of {tree.size} nodes on {self._inputs_in_words()}\n"
            f"{task.target}(t+{task.stride}) = {constant:.4g} {'-' if slope < 0 else '+'} "
            f"{abs(slope):.4g} * {tree.text(self.windows.labels())}"
        )


def _values(design: State, x: FloatArray) -> FloatArray:
    with np.errstate(all="ignore"):
        return Evaluator(x)(Tree.from_state(design["formula"]))


def _predict(design: State, parameters: State, x: FloatArray) -> FloatArray:
    with np.errstate(all="ignore"):
        return parameters["constant"] + parameters["slope"] * _values(design, x)


def _evolve(train: Samples, seed: int, options: GpSettings) -> list[Tree]:
    """Each tree that was the best for a time, the earliest first."""
    rows, target = len(train.y), train.y - train.y.mean()
    target /= np.linalg.norm(target) or 1.0
    evaluate = Evaluator(train.x, _REMEMBERED_VALUES // rows)
    ones = np.ones(rows)

    @lru_cache(4 * options.population_size)
    def fitness(tree: Tree) -> float:
        """The share of variance that the best line through the tree's values leaves."""
        values = evaluate(tree)
        values = values - values.dot(ones) / rows
        spread = values.dot(values)
        if not _EXACT < spread < math.inf:
            return math.inf
        left = max(1 - values.dot(target) ** 2 / spread, _EXACT)
        # A node is charged half of what AIC charges a parameter, which stops trees from bloating.
        return left * (1 + tree.size / rows)

    recipe = SearchSettings(
        population_size=options.population_size,
        generations=options.generations,
        selection={"name": "tournament", "size": options.tournament},
        crossover=SubtreeCrossover(options.crossover),
        mutation=SubtreeMutation(options.mutation),
        survival={"name": "elitist", "elites": 1},
    )
    population = Population(TreeGenome(train.x.shape[1], options.max_depth), recipe, seed)
    champions: dict[Tree, None] = {}
    with np.errstate(all="ignore"), _collector_paused():
        while population.stop_reason is None:
            population.tell([fitness(tree) for tree in population.ask()])
            if population.best is not None:
                champions[population.best.value] = None
    return list(champions)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Trees form no cycles, and searching a million nodes for some takes half of a run's time."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()
