"""Many networks of one architecture, run as one."""

from collections.abc import Sequence

import numpy as np

from neuroevo.arrays import FloatArray
from neuroevo.networks.architecture import Network, Parts


class Stack:
    """The first `counts[0]` rows go through the first network, the next through the second..."""

    def __init__(self, networks: Sequence[Network], counts: Sequence[int]) -> None:
        self._shape = networks[0].architecture
        layers, skip = self._shape.unpack(np.array([each.weights for each in networks]))
        self._parts = Parts([(matrix, biases[:, None]) for matrix, biases in layers], skip)
        # A line of rows for each network. The shorter lines are filled with the first row.
        self._real = np.arange(max(counts)) < np.array(counts)[:, None]
        self._rows = np.zeros(self._real.shape, dtype=np.int64)
        self._rows[self._real] = np.arange(sum(counts))

    def __call__(self, x: FloatArray) -> FloatArray:
        return self._parts.forward(x[self._rows], self._shape.activation)[self._real]
