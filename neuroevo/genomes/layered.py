"""The part shared by genomes whose genes give the widths of fully connected layers."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from neuroevo.arrays import BoolArray, FloatArray, State
from neuroevo.genomes.base import GeneGenome, LayersForm
from neuroevo.networks.architecture import Network


@dataclass(frozen=True)
class Chromosome:
    genes: tuple[int, ...]
    # From the last training of these widths, for pruning. The weights themselves are not kept.
    strengths: tuple[FloatArray, ...] = field(default=(), compare=False, repr=False)


class LayeredGenome(GeneGenome, LayersForm):
    """Pruning narrows a layer by as many neurons as it would have taken from the trained parent."""

    @abstractmethod
    def hidden(self, genes: Sequence[int]) -> tuple[int, ...]:
        """The widths that these genes encode."""

    @abstractmethod
    def with_hidden(self, genes: Sequence[int], hidden: Sequence[int]) -> tuple[int, ...]:
        """The genes, changed to encode these widths."""

    def genes(self, value: Chromosome) -> tuple[int, ...]:
        return value.genes

    def with_genes(self, value: Chromosome | None, genes: Sequence[int]) -> Chromosome:
        if value is not None and self.hidden(genes) == self.hidden(value.genes):
            return Chromosome(tuple(genes), value.strengths)
        return Chromosome(tuple(genes))

    def inherit(self, value: Chromosome, network: Network) -> Chromosome:
        outgoing = (matrix for matrix, _ in network.parts.layers[1:])
        return Chromosome(value.genes, tuple(np.hypot.reduce(np.abs(each)) for each in outgoing))

    def strengths(self, value: Chromosome) -> Sequence[FloatArray]:
        return value.strengths

    def keep_neurons(self, value: Chromosome, kept: Sequence[BoolArray]) -> Chromosome:
        return Chromosome(self.with_hidden(value.genes, [int(layer.sum()) for layer in kept]))

    def to_state(self, value: Chromosome) -> State:
        return {"genes": list(value.genes), "strengths": list(value.strengths)}

    def from_state(self, state: State) -> Chromosome:
        return Chromosome(tuple(state["genes"]), tuple(state["strengths"]))
