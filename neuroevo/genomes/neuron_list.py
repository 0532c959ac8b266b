"""Partly connected neurons with their weights, and the ways to join, cut and merge them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from neuroevo.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class NeuronList:
    """A matrix for each hidden layer and for the output: a row a neuron, its bias in column 0.

    `present` marks the connections that exist. The others have weight 0.
    """

    weights: tuple[FloatArray, ...]
    present: tuple[BoolArray, ...]

    def __post_init__(self) -> None:
        for matrix in (*self.weights, *self.present):
            matrix.flags.writeable = False

    @property
    def hidden(self) -> tuple[int, ...]:
        return tuple(len(matrix) for matrix in self.weights[:-1])

    def strengths(self) -> list[FloatArray]:
        return [np.linalg.norm(matrix[:, 1:], axis=0) for matrix in self.weights[1:]]

    def absent_connections(self) -> IntArray:
        """Rows of layer, neuron and column."""
        layers = [np.argwhere(~present) for present in self.present]
        return np.vstack([np.insert(places, 0, at, axis=1) for at, places in enumerate(layers)])

    def connected(self, layer: int, neuron: int, column: int, weight: float) -> "NeuronList":
        weights, present = self._copies()
        weights[layer][neuron, column] = weight
        present[layer][neuron, column] = True
        return NeuronList(tuple(weights), tuple(present))

    def mean_with(self, other: "NeuronList") -> "NeuronList":
        """Both networks side by side, their outputs averaged."""
        weights = _side_by_side(self.weights, other.weights)
        weights[-1] /= 2
        return NeuronList(tuple(weights), tuple(_side_by_side(self.present, other.present)))

    def keeping(self, kept: Sequence[BoolArray]) -> "NeuronList":
        """Only the marked neurons of each hidden layer."""
        return NeuronList(_cut(self.weights, kept), _cut(self.present, kept))

    def merged(self, layer: int, most: int, tolerance: float) -> "NeuronList":
        """Merge a layer's neurons in pairs: all that are alike, and more until `most` are left.

        Two are alike if their incoming weights differ by under `tolerance` of their size. The
        stronger one stays and takes over the other's outgoing weights, so merging exact twins
        leaves the network's function as it was. The least harmful mergers come first.
        """
        incoming = self.weights[layer]
        squares = (incoming**2).sum(axis=1)
        sums = squares[:, None] + squares
        distances = np.sqrt(np.maximum(sums - 2 * incoming @ incoming.T, 0))
        np.fill_diagonal(distances, np.inf)
        alike = distances <= tolerance * np.sqrt(sums / 2)
        if len(incoming) <= most and not alike.any():
            return self

        weights, present = self._copies()
        outgoing, linked = weights[layer + 1][:, 1:], present[layer + 1][:, 1:]
        kept = np.ones(len(incoming), dtype=bool)
        # Row i, column j: the harm of letting j stand in for i.
        harm = distances * (np.linalg.norm(outgoing, axis=0)[:, None] + 1e-300)
        harm[alike] = -1 / (1 + harm[alike])
        for left in range(len(incoming), 1, -1):
            gone, heir = np.unravel_index(harm.argmin(), harm.shape)
            if left <= most and not alike[gone, heir]:
                break
            outgoing[:, heir] += outgoing[:, gone]
            linked[:, heir] |= linked[:, gone]
            present[layer][heir] |= present[layer][gone]
            kept[gone] = False
            harm[gone] = harm[:, gone] = np.inf
        layers = [np.ones(width, dtype=bool) for width in self.hidden]
        layers[layer] = kept
        return NeuronList(tuple(weights), tuple(present)).keeping(layers)

    def _copies(self) -> tuple[list[FloatArray], list[BoolArray]]:
        return [each.copy() for each in self.weights], [each.copy() for each in self.present]


def _cut(matrices: Sequence[NDArray[Any]], kept: Sequence[BoolArray]) -> tuple[NDArray[Any], ...]:
    cut = list(matrices)
    for layer, neurons in enumerate(kept):
        cut[layer] = cut[layer][neurons]
        cut[layer + 1] = cut[layer + 1][:, np.concatenate([[True], neurons])]
    return tuple(cut)


def _side_by_side(
    first: Sequence[NDArray[Any]], second: Sequence[NDArray[Any]]
) -> list[NDArray[Any]]:
    """Two networks' matrices as one's: they share the inputs, and their outputs are summed."""
    joined = []
    for layer, (upper, lower) in enumerate(zip(first, second, strict=True)):
        if layer > 0:
            own, other = upper.shape[1] - 1, lower.shape[1] - 1
            upper = np.hstack([upper, np.zeros((len(upper), other), upper.dtype)])
            lower = np.hstack(
                [lower[:, :1], np.zeros((len(lower), own), lower.dtype), lower[:, 1:]]
            )
        joined.append(upper + lower if layer == len(first) - 1 else np.vstack([upper, lower]))
    return joined
