"""Peralta Donate's sixteen digits: two each for lags, neurons and learning rate, ten for a seed."""

import math
from collections.abc import Sequence

from neuroevo.checks import check_count
from neuroevo.genomes.design import NetworkDesign, NetworkSpace
from neuroevo.genomes.layered import Chromosome, LayeredGenome

_LAGS, _NEURONS, _RATE, _SEED = slice(0, 2), slice(2, 4), slice(4, 6), slice(6, 16)


def _number(digits: Sequence[int]) -> int:
    return int("".join(map(str, digits)))


def _scaled(digits: Sequence[int], largest: int) -> int:
    """00 to 99, spread evenly over 1 to `largest`."""
    return 1 + _number(digits) * largest // 100


class DigitsGenome(LayeredGenome):
    """The first so many inputs, and one hidden layer.

    `max_neurons` is by default a fifth of the training rows, from 2 to 32.
    """

    def __init__(self, space: NetworkSpace, max_neurons: int | None = None) -> None:
        self.max_neurons = min(max(space.rows // 5, 2), 32) if max_neurons is None else max_neurons
        check_count("genome.max_neurons", self.max_neurons, 1, 100)
        self.space = space
        self._ranks = space.ranks()
        super().__init__([10] * _SEED.stop, [place < _SEED.start for place in range(_SEED.stop)])

    def decode(self, value: Chromosome) -> NetworkDesign:
        genes, longest = value.genes, max(self._ranks)
        lags = longest if self.space.fixed_inputs else _scaled(genes[_LAGS], longest)
        ranked = zip(self.space.inputs, self._ranks, strict=True)
        return self.space.design(
            inputs=tuple(candidate for candidate, rank in ranked if rank <= lags),
            hidden=self.hidden(genes),
            rate=_number(genes[_RATE]) / 99,
            seed=_number(genes[_SEED]),
        )

    def hidden(self, genes: Sequence[int]) -> tuple[int, ...]:
        return (_scaled(genes[_NEURONS], self.max_neurons),)

    def with_hidden(self, genes: Sequence[int], hidden: Sequence[int]) -> tuple[int, ...]:
        digits = divmod(math.ceil((hidden[0] - 1) * 100 / self.max_neurons), 10)
        return (*genes[: _NEURONS.start], *digits, *genes[_NEURONS.stop :])
