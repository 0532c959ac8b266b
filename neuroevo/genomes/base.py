"""What a genome is, and the forms through which operators work on its values.

A genome has a form by inheriting from it. An operator names the forms it needs, so that a
mismatch is refused before anything is trained.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from neuroevo.arrays import BoolArray, FloatArray, State

if TYPE_CHECKING:
    from neuroevo.genomes.neuron_list import NeuronList
    from neuroevo.networks.architecture import Network


class Genome(ABC):
    """Makes, mends and decodes the values that evolve. Values are never changed in place.

    A plugin is built as `cls(space, **options)`, where `space` is what the problem offers: a
    `SearchSpace` for a forecast, a `NetworkSpace` for a table or a control task.
    """

    @abstractmethod
    def sample(self, rng: np.random.Generator) -> Any:
        """A random valid value."""

    def initial(self, count: int, rng: np.random.Generator) -> list[Any]:
        """The first population. Override it to start from good guesses."""
        return [self.sample(rng) for _ in range(count)]

    def repair(self, value: Any, rng: np.random.Generator) -> Any:
        """Make valid what the operators produced. A valid value comes back equal."""
        return value

    def decode(self, value: Any) -> Any:
        """What the problem scores: a network's design, or by default the value itself."""
        return value

    def inherit(self, value: Any, network: Network) -> Any:
        """The value with what it keeps from its trained network."""
        return value

    def key(self, value: Any) -> Hashable:
        """Something hashable that is equal for values that are the same individual.

        Survival drops duplicates by it. The default is the value itself, so override it for
        arrays or lists: `return value.tobytes()`.
        """
        return value

    def diversity(self, values: Sequence[Any]) -> float:
        """From 0, all alike, to 1, all different."""
        return (len({self.key(value) for value in values}) - 1) / max(len(values) - 1, 1)

    @abstractmethod
    def to_state(self, value: Any) -> State:
        """The value as JSON values and numpy arrays."""

    @abstractmethod
    def from_state(self, state: State) -> Any:
        """The inverse of `to_state`."""


class VectorForm(ABC):
    """Inherit this beside `Genome` to be searched by DE, CMA-ES, NSGA-II or Gaussian steps.

    Those operators see each value as an array of numbers from 0 to 1, of one length for all values.
    """

    @abstractmethod
    def vector(self, value: Any) -> FloatArray:
        """The value as numbers from 0 to 1."""

    @abstractmethod
    def with_vector(self, value: Any, vector: FloatArray) -> Any:
        """The inverse of `vector`: the possible value that is nearest to these numbers.

        `value` is the parent, from which the child may take whatever the numbers do not hold.
        """


class LayersForm(ABC):
    """Values know how much each hidden neuron counts, and can lose neurons."""

    @abstractmethod
    def strengths(self, value: Any) -> Sequence[FloatArray]:
        """For each hidden layer, the size of each neuron's outgoing weights. Empty if unknown."""

    @abstractmethod
    def keep_neurons(self, value: Any, kept: Sequence[BoolArray]) -> Any:
        """The value with only the marked neurons of each hidden layer."""


class NeuronsForm(LayersForm):
    """Values hold partly connected neurons with their weights."""

    def neurons(self, value: Any) -> NeuronList:
        """The value's neurons. By default they are the value itself."""
        return value

    def with_neurons(self, value: Any, neurons: NeuronList) -> Any:
        """A child of `value` that has these neurons."""
        return neurons

    def strengths(self, value: Any) -> Sequence[FloatArray]:
        return self.neurons(value).strengths()

    def keep_neurons(self, value: Any, kept: Sequence[BoolArray]) -> Any:
        return self.with_neurons(value, self.neurons(value).keeping(kept))


class GeneGenome(Genome, VectorForm):
    """A genome of integer genes, where gene `i` lies in `range(levels[i])`.

    Values are tuples of genes unless a subclass overrides `genes` and `with_genes`. A value may be
    shorter than `levels`; its vector then has level 0 for the absent genes. In an `ordered` gene,
    neighbouring levels mean similar things.
    """

    def __init__(self, levels: Sequence[int], ordered: Sequence[bool] | None = None) -> None:
        self.levels = tuple(int(count) for count in levels)
        self.ordered = (False,) * len(self.levels) if ordered is None else tuple(ordered)
        self._counts = np.array(self.levels)

    def genes(self, value: Any) -> tuple[int, ...]:
        """The value's genes."""
        return value

    def with_genes(self, value: Any, genes: Sequence[int]) -> Any:
        """A child of `value` that has these genes. `value` is None where there is no parent."""
        return tuple(genes)

    def traits(self, value: Any) -> int:
        """How many separate things the value's genes encode."""
        return len(self.genes(value))

    def sample(self, rng: np.random.Generator) -> Any:
        return self.repair(self.with_vector(None, rng.random(len(self.levels))), rng)

    def key(self, value: Any) -> Hashable:
        return self.genes(value)

    def vector(self, value: Any) -> FloatArray:
        return (np.array(self._padded(value)) + 0.5) / self._counts

    def with_vector(self, value: Any, vector: FloatArray) -> Any:
        genes = np.minimum(np.maximum(vector * self._counts, 0), self._counts - 1)
        return self.with_genes(value, genes.astype(np.int64).tolist())

    def diversity(self, values: Sequence[Any]) -> float:
        """The share of genes in which two individuals differ, on average."""
        genes = np.array([self._padded(value) for value in values])
        alleles = genes + (np.cumsum(self._counts) - self._counts)
        holders = np.bincount(alleles.ravel())
        pairs = len(values) * (len(values) - 1) * len(self.levels)
        return 1 - int(holders @ (holders - 1)) / pairs if pairs else 0.0

    def to_state(self, value: Any) -> State:
        return {"genes": list(self.genes(value))}

    def from_state(self, state: State) -> Any:
        return self.with_genes(None, state["genes"])

    def _padded(self, value: Any) -> tuple[int, ...]:
        genes = self.genes(value)
        return genes + (0,) * (len(self.levels) - len(genes))
