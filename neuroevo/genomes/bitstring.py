"""Chen and Chang's bit string: a bit for each candidate input, then four for each hidden layer."""

from collections.abc import Sequence
from itertools import compress, pairwise
from typing import Any

import numpy as np

from neuroevo.checks import check_count
from neuroevo.genomes.design import NetworkDesign, NetworkSpace
from neuroevo.genomes.layered import Chromosome, LayeredGenome

_PLACE_VALUES = (8, 4, 2, 1)
_LAYER_BITS = len(_PLACE_VALUES)
_DRAWS = 20
# Further outputs do not count toward the limit, or a long horizon would leave room for nothing.
_COUNTED_OUTPUTS = 10


class BitstringGenome(LayeredGenome):
    """Up to `max_layers` layers of up to 15 neurons, with fewer than `connection_limit` weights."""

    def __init__(
        self, space: NetworkSpace, max_layers: int = 3, connection_limit: int = 200
    ) -> None:
        check_count("genome.max_layers", max_layers, 1, 10)
        check_count("genome.connection_limit", connection_limit, 5)
        self.space = space
        self.max_layers = max_layers
        self.connection_limit = connection_limit
        self._input_bits = 0 if space.fixed_inputs else len(space.inputs)
        super().__init__([2] * (self._input_bits + _LAYER_BITS * max_layers))

    def sample(self, rng: np.random.Generator) -> Chromosome:
        # Drawing again keeps the choice even, but among many inputs hardly any draw is valid.
        for _ in range(_DRAWS):
            layers = rng.integers(1, self.max_layers + 1)
            genes = rng.integers(2, size=self._input_bits + _LAYER_BITS * layers).tolist()
            if self._is_valid(genes):
                break
        return self.repair(Chromosome(tuple(genes)), rng)

    def repair(self, value: Chromosome, rng: np.random.Generator) -> Chromosome:
        if self._is_valid(value.genes):
            return value
        genes = list(value.genes)
        if not self._inputs(genes):
            genes[rng.integers(self._input_bits)] = 1
        hidden = list(self.hidden(genes)) or [int(rng.integers(1, 2**_LAYER_BITS))]
        chosen = rng.permutation(np.flatnonzero(genes[: self._input_bits])).tolist()
        while self._connections(self._inputs(genes), hidden) >= self.connection_limit:
            widest = max(hidden)
            if len(chosen) > (2 * widest if widest > 1 else 1):
                genes[chosen.pop()] = 0
            elif widest > 1:
                hidden[hidden.index(widest)] -= 1
            elif len(hidden) > 1:
                hidden.pop()
            else:
                break
        return self.with_genes(value, self.with_hidden(genes, hidden))

    def decode(self, value: Chromosome) -> NetworkDesign:
        return self.space.design(inputs=self._inputs(value.genes), hidden=self.hidden(value.genes))

    def traits(self, value: Chromosome) -> int:
        return self._input_bits + (len(value.genes) - self._input_bits) // _LAYER_BITS

    def hidden(self, genes: Sequence[int]) -> tuple[int, ...]:
        starts = range(self._input_bits, len(genes), _LAYER_BITS)
        widths = (sum(compress(_PLACE_VALUES, genes[at : at + _LAYER_BITS])) for at in starts)
        return tuple(width for width in widths if width)

    def with_hidden(self, genes: Sequence[int], hidden: Sequence[int]) -> tuple[int, ...]:
        bits = (width // place % 2 for width in hidden for place in _PLACE_VALUES)
        return (*genes[: self._input_bits], *bits)

    def _inputs(self, genes: Sequence[int]) -> tuple[Any, ...]:
        candidates = self.space.inputs
        return candidates if self.space.fixed_inputs else tuple(compress(candidates, genes))

    def _connections(self, inputs: Sequence[Any], hidden: Sequence[int]) -> int:
        widths = (len(inputs), *hidden, min(self.space.outputs(inputs), _COUNTED_OUTPUTS))
        return sum((before + 1) * after for before, after in pairwise(widths))

    def _is_valid(self, genes: Sequence[int]) -> bool:
        inputs, hidden = self._inputs(genes), self.hidden(genes)
        return bool(inputs and hidden) and self._connections(inputs, hidden) < self.connection_limit
