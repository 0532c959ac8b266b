"""A feed-forward network's shape, and the layout of its one flat weight vector.

The vector holds each layer's matrix (neurons by inputs, row after row) and then its biases, first
layer first, and last the skip matrix (outputs by inputs). A mask has the same layout.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from neuroevo.arrays import BoolArray, FloatArray, State
from neuroevo.errors import NeuroevoError
from neuroevo.networks import activations

if TYPE_CHECKING:
    import torch

_BLOCK = 256


class Parts(NamedTuple):
    """Views into a flat vector: (matrix, biases) for each layer, and the skip matrix if any."""

    layers: list[tuple[NDArray[Any], NDArray[Any]]]
    skip: NDArray[Any] | None

    def forward(self, x: FloatArray, activation: str) -> FloatArray:
        activate, values = activations.in_numpy(activation), x
        for matrix, biases in self.layers[:-1]:
            values = activate(values @ matrix.mT + biases)
        matrix, biases = self.layers[-1]
        result: FloatArray = values @ matrix.mT + biases
        return result if self.skip is None else result + x @ self.skip.mT


@dataclass(frozen=True, eq=False)
class Architecture:
    """Hidden layers of one activation, a linear output, and optionally a linear skip to it.

    With no hidden layer it is a linear model, which has no separate skip matrix.
    """

    inputs: int
    hidden: tuple[int, ...]
    outputs: int = 1
    activation: str = "tanh"
    skip: bool = False
    mask: BoolArray | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "hidden", tuple(int(width) for width in self.hidden))
        if min(self.widths) < 1:
            raise NeuroevoError(
                f"A network of widths {self.widths} has an empty layer. Give each at least 1."
            )
        if (
            self.activation not in activations.ACTIVATIONS
            and self.activation not in activations.names()
        ):
            raise NeuroevoError(
                f"Unknown activation {self.activation!r}. Install the package that registers it, "
                f"or choose from {', '.join(activations.names())}."
            )
        if self.mask is not None:
            mask = np.array(self.mask, dtype=bool)
            self._check_length(mask, "mask")
            mask.flags.writeable = False
            object.__setattr__(self, "mask", mask)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Architecture) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> tuple[object, ...]:
        mask = None if self.mask is None else self.mask.tobytes()
        return self.widths, self.activation, self.skip, mask

    def _check_length(self, flat: NDArray[Any], what: str) -> None:
        if flat.shape != (self.size,):
            raise NeuroevoError(
                f"The {what} has shape {flat.shape}, but a network of widths {self.widths} "
                f"needs {self.size} values in one row."
            )

    @cached_property
    def widths(self) -> tuple[int, ...]:
        """The inputs, each hidden layer and the outputs."""
        return (int(self.inputs), *self.hidden, int(self.outputs))

    @property
    def has_skip_matrix(self) -> bool:
        return bool(self.skip and self.hidden)

    @cached_property
    def size(self) -> int:
        """The length of the weight vector, masked places included."""
        layers = sum((before + 1) * after for before, after in pairwise(self.widths))
        return layers + self.has_skip_matrix * self.widths[0] * self.widths[-1]

    @property
    def connections(self) -> int:
        """The number of unmasked weights and biases."""
        return self.size if self.mask is None else int(np.count_nonzero(self.mask))

    def unpack(self, flat: NDArray[Any]) -> Parts:
        """Split weights, or a mask, into views by layer. Any leading axes are kept."""
        self._check_length(flat[(0,) * (flat.ndim - 1)], "weight vector")
        layers, start, lead = [], 0, flat.shape[:-1]
        for before, after in pairwise(self.widths):
            biases = start + before * after
            matrix = flat[..., start:biases].reshape(*lead, after, before)
            layers.append((matrix, flat[..., biases : biases + after]))
            start = biases + after
        if not self.has_skip_matrix:
            return Parts(layers, None)
        return Parts(layers, flat[..., start:].reshape(*lead, self.outputs, self.inputs))

    def pack(
        self, layers: Sequence[tuple[NDArray[Any], NDArray[Any]]], skip: NDArray[Any] | None = None
    ) -> NDArray[Any]:
        """The inverse of `unpack`."""
        pieces = [piece for layer in layers for piece in layer] + ([] if skip is None else [skip])
        flat = np.concatenate([np.ravel(piece) for piece in pieces])
        self._check_length(flat, "weight vector")
        return flat

    def masked(self, weights: FloatArray) -> FloatArray:
        """A float64 copy of the weights, with the absent connections at zero."""
        weights = np.array(weights, dtype=np.float64)
        self._check_length(weights, "weight vector")
        if self.mask is not None:
            weights[~self.mask] = 0.0
        return weights

    def initial_weights(self, seed: int) -> FloatArray:
        """Uniform within 1/sqrt(fan-in), as `torch.nn.Linear` draws them; the skip starts at 0."""
        weights = np.random.default_rng(seed).uniform(-1.0, 1.0, self.size)
        start = 0
        for before, after in pairwise(self.widths):
            end = start + (before + 1) * after
            weights[start:end] *= before**-0.5
            start = end
        weights[start:] = 0.0
        return weights if self.mask is None else self.masked(weights)

    def state(self) -> State:
        return {
            "inputs": int(self.inputs),
            "hidden": list(self.hidden),
            "outputs": int(self.outputs),
            "activation": self.activation,
            "skip": bool(self.skip),
            "mask": self.mask,
        }

    @classmethod
    def from_state(cls, state: State) -> Architecture:
        return cls(**state)


@dataclass(frozen=True, eq=False)
class Network:
    """An architecture with its weights: a function from (rows, inputs) to (rows, outputs)."""

    architecture: Architecture
    weights: FloatArray

    def __post_init__(self) -> None:
        object.__setattr__(self, "weights", self.architecture.masked(self.weights))

    @cached_property
    def parts(self) -> Parts:
        return self.architecture.unpack(self.weights)

    def __call__(self, x: FloatArray) -> FloatArray:
        if isinstance(x, np.ndarray) and x.ndim == 3 and x.size:
            # Blocks of rows that stay in cache are quicker than one product, or one for each line.
            rows = x.reshape(-1, x.shape[2])
            blocks = [self(rows[at : at + _BLOCK]) for at in range(0, len(rows), _BLOCK)]
            return np.concatenate(blocks).reshape(*x.shape[:2], -1)
        return self.parts.forward(x, self.architecture.activation)

    def module(self) -> torch.nn.Module:
        """The same function as a float64 module, whose parameters are in the order of `weights`."""
        from neuroevo.networks.module import Perceptron

        shape = self.architecture
        masks = None if shape.mask is None else shape.unpack(shape.mask)
        return Perceptron(shape.activation, self.parts, masks)

    def state(self) -> State:
        return {"architecture": self.architecture.state(), "weights": self.weights}

    @classmethod
    def from_state(cls, state: State) -> Network:
        return cls(Architecture.from_state(state["architecture"]), state["weights"])
