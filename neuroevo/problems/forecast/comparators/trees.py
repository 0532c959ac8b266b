"""Formulas as trees: a genome for the population manager, with Koza's operators."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple

import numpy as np

from neuroevo.arrays import FloatArray, State
from neuroevo.genomes.base import Genome
from neuroevo.operators.base import Context, Crossover, Individual, Mutation

_TINY = 1e-6


def _divide(numerator: FloatArray, denominator: FloatArray) -> FloatArray:
    return np.where(np.abs(denominator) < _TINY, 1.0, numerator / denominator)


def _power(base: FloatArray, exponent: FloatArray) -> FloatArray:
    return np.abs(base) ** exponent


class _Function(NamedTuple):
    apply: Callable[..., FloatArray]
    arity: int
    template: str


_FUNCTIONS = {
    "+": _Function(np.add, 2, "({} + {})"),
    "-": _Function(np.subtract, 2, "({} - {})"),
    "*": _Function(np.multiply, 2, "({} * {})"),
    "/": _Function(_divide, 2, "({} / {})"),
    "^": _Function(_power, 2, "(abs({}) ^ {})"),
    "sin": _Function(np.sin, 1, "sin({})"),
    "cos": _Function(np.cos, 1, "cos({})"),
}
_SYMBOLS = tuple(_FUNCTIONS)


class Tree(NamedTuple):
    """A function of its children, an "input" with its index, or a "constant" with its value."""

    symbol: str
    value: float = 0
    children: tuple["Tree", ...] = ()
    size: int = 1
    depth: int = 0

    @staticmethod
    def call(symbol: str, *children: "Tree") -> "Tree":
        size = depth = 0
        for child in children:
            size += child.size
            depth = max(depth, child.depth)
        return Tree(symbol, 0, children, size + 1, depth + 1)

    def at(self, position: int) -> "Tree":
        """The subtree at a position, counted root first."""
        for child in self.children if position else ():
            if position <= child.size:
                return child.at(position - 1)
            position -= child.size
        return self

    def grafted(self, position: int, subtree: "Tree") -> "Tree":
        """A copy with `subtree` at that position. The rest is shared, not copied."""
        children = list(self.children)
        for index, child in enumerate(children if position else ()):
            if position <= child.size:
                children[index] = child.grafted(position - 1, subtree)
                return Tree.call(self.symbol, *children)
            position -= child.size
        return subtree

    def text(self, labels: Sequence[str]) -> str:
        if not self.children:
            return labels[int(self.value)] if self.symbol == "input" else f"{self.value:.4g}"
        parts = (child.text(labels) for child in self.children)
        return _FUNCTIONS[self.symbol].template.format(*parts)

    def state(self) -> State:
        if not self.children:
            return {"symbol": self.symbol, "value": self.value}
        return {"symbol": self.symbol, "children": [child.state() for child in self.children]}

    @staticmethod
    def from_state(state: State) -> "Tree":
        if "children" not in state:
            return Tree(state["symbol"], state["value"])
        return Tree.call(state["symbol"], *map(Tree.from_state, state["children"]))


class Evaluator:
    """The values of trees on fixed rows; not finite where a formula overflows.

    A child differs from its parents only along one path from the root, so `remember`ing the values
    of recent subtrees leaves little to compute.
    """

    def __init__(self, x: FloatArray, remember: int = 0) -> None:
        self._columns = np.ascontiguousarray(x.T)
        self._branch = lru_cache(remember)(self._apply)

    def __call__(self, tree: Tree) -> FloatArray:
        if tree.children:
            return self._branch(tree)
        if tree.symbol == "input":
            return self._columns[int(tree.value)]
        return np.full(self._columns.shape[1], tree.value)

    def _apply(self, tree: Tree) -> FloatArray:
        return _FUNCTIONS[tree.symbol].apply(*map(self, tree.children))


@dataclass(frozen=True)
class TreeGenome(Genome):
    inputs: int
    max_depth: int

    def sample(self, rng: np.random.Generator) -> Tree:
        """Ramped half-and-half: depths from 2 to 6, and half of the trees full."""
        depth = 2 + _below(min(self.max_depth, 6) - 1, rng)
        return self.grow(depth, 0.0 if rng.random() < 0.5 else 0.3, rng)

    def grow(self, depth: int, leaf_chance: float, rng: np.random.Generator) -> Tree:
        if depth > 0 and rng.random() >= leaf_chance:
            symbol = _SYMBOLS[_below(len(_SYMBOLS), rng)]
            arity = _FUNCTIONS[symbol].arity
            return Tree.call(
                symbol, *(self.grow(depth - 1, leaf_chance, rng) for _ in range(arity))
            )
        if rng.random() < 0.2:
            return Tree("constant", round(rng.random(), 4))
        return Tree("input", _below(self.inputs, rng))

    def graft(self, tree: Tree, position: int, subtree: Tree) -> Tree:
        """A child that would be too deep is its parent instead."""
        child = tree.grafted(position, subtree)
        return child if child.depth <= self.max_depth else tree

    def to_state(self, value: Tree) -> State:
        return value.state()

    def from_state(self, state: State) -> Tree:
        return Tree.from_state(state)


@dataclass
class SubtreeCrossover(Crossover):
    needs: ClassVar[tuple[type, ...]] = (TreeGenome,)
    rate: float = 0.9

    def cross(self, parents: Sequence[Individual], context: Context) -> list[Any]:
        first, second = (parent.value for parent in parents)
        here, there = _below(first.size, context.rng), _below(second.size, context.rng)
        return [
            context.genome.graft(first, here, second.at(there)),
            context.genome.graft(second, there, first.at(here)),
        ]


@dataclass
class SubtreeMutation(Mutation):
    needs: ClassVar[tuple[type, ...]] = (TreeGenome,)
    rate: float = 0.05

    def mutate(self, value: Tree, context: Context) -> Tree:
        genome, rng = context.genome, context.rng
        if rng.random() >= self.rate:
            return value
        return genome.graft(value, _below(value.size, rng), genome.grow(3, 0.3, rng))


def _below(count: int, rng: np.random.Generator) -> int:
    # Several times quicker than `rng.integers` for a single draw.
    return math.floor(rng.random() * count)
