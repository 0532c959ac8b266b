"""A recurrent network's shape, the layout of its weights, and its run over a sequence.

Each layer reads the inputs and the outputs of all the layers below it, and so does the one output.
The vector holds, layer by layer, the matrix on those, the matrix on what the layer fed back, and
the biases, each gate after gate; then the output's weights and bias.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from neuroevo.arrays import FloatArray, State
from neuroevo.checks import check_choice
from neuroevo.networks.architecture import Architecture
from neuroevo.networks.cells import CELLS, ramp
from neuroevo.networks.stand_in import StandIn

_SLOWEST = 100.0  # steps: the longest of the first time constants


@dataclass(frozen=True, eq=False)
class RecurrentArchitecture(Architecture):
    cell: str = "lstm"
    positive: bool = False  # the output is never negative

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("cell", self.cell, tuple(CELLS))

    def _identity(self) -> tuple[object, ...]:
        return self.widths, self.cell, self.positive

    @cached_property
    def shapes(self) -> list[tuple[int, ...]]:
        """Of the pieces of the weight vector."""
        cell, shapes = CELLS[self.cell], list[tuple[int, ...]]()
        *reads, last = accumulate(self.widths[:-1])
        for width, below in zip(self.hidden, reads, strict=True):
            shapes += [(cell.fed * width, below), (len(cell.recurrent) * width, width)]
            shapes.append((cell.gates * width,))
        return [*shapes, (1, last), (1,)]

    @cached_property
    def starts(self) -> list[int]:
        """Of each piece, and then the end."""
        return [0, *accumulate(int(np.prod(shape)) for shape in self.shapes)]

    @cached_property
    def size(self) -> int:
        return self.starts[-1]

    @property
    def state_size(self) -> int:
        return 2 * sum(self.hidden)

    def pieces(self, flat: NDArray[Any]) -> list[NDArray[Any]]:
        """Views into the weights."""
        self._check_length(flat, "weight vector")
        parts = zip(np.split(flat, self.starts[1:-1]), self.shapes, strict=True)
        return [part.reshape(shape) for part, shape in parts]

    def initial_weights(self, seed: int) -> FloatArray:
        """The cells of a layer start with time constants from one step to very many."""
        rng = np.random.default_rng(seed)
        weights = rng.uniform(-1.0, 1.0, self.size)
        *layers, head, bias = self.pieces(weights)
        for width, fed, recurrent, biases in zip(self.hidden, *_by_role(layers), strict=True):
            fed *= fed.shape[1] ** -0.5
            recurrent *= width**-0.5
            biases[:] = np.outer(CELLS[self.cell].timing, np.log(_SLOWEST) * rng.random(width)).flat
        head *= 1 / head.size
        bias[:] = 0.3 * self.positive
        return weights

    def state(self) -> State:
        return super().state() | {"cell": self.cell, "positive": self.positive}


def _by_role(layers: Sequence[Any]) -> list[Sequence[Any]]:
    return [layers[role::3] for role in range(3)]


class Recurrence(NamedTuple):
    """A network at work. Its `library` is numpy, which serves stand-ins too, or torch."""

    shape: RecurrentArchitecture
    pieces: Sequence[Any]
    library: Any = np

    def step(self, state: FloatArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The next state, and the output as a column."""
        cell, (*layers, head, bias) = CELLS[self.shape.cell], self.pieces
        states, at, join = list[FloatArray](), 0, self.library.concatenate
        for width, fed, recurrent, biases in zip(self.shape.hidden, *_by_role(layers), strict=True):
            sums = _by_gate(biases, width, cell.gates)
            for gate, part in enumerate(_by_gate(x @ fed.mT, width, cell.fed)):
                sums[gate] = sums[gate] + part
            if cell.recurrent:
                back = state[:, at + width : at + 2 * width] @ recurrent.mT
                parts = _by_gate(back, width, len(cell.recurrent))
                for gate, part in zip(cell.recurrent, parts, strict=True):
                    sums[gate] = sums[gate] + part
            output, *own = cell.step(sums, state[:, at : at + width], self.library.tanh)
            x, states, at = join([x, output], axis=1), states + own, at + 2 * width
        output = x @ head.mT + bias
        return join(states, axis=1), ramp(output) if self.shape.positive else output

    def run(self, x: FloatArray, state: FloatArray | None = None) -> tuple[FloatArray, FloatArray]:
        """The last state and the outputs, from inputs by sequence, step and input.

        A state is what each layer holds and then what it feeds back. The first is empty by default.
        """
        if state is None:
            state = self.library.concatenate([x[:, 0, :1] * 0.0] * self.shape.state_size, axis=1)
        if isinstance(x, StandIn):
            return x.scan(self.step, state)
        outputs = []
        for time in range(x.shape[1]):
            state, output = self.step(state, x[:, time, :])
            outputs.append(output)
        return state, self.library.concatenate(outputs, axis=1)


def _by_gate(values: FloatArray, width: int, gates: int) -> list[FloatArray]:
    return [values[..., gate * width : (gate + 1) * width] for gate in range(gates)]
