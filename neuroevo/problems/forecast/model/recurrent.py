"""A trained recurrent network. Arrays go through the kernels, and stand-ins through numpy."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from neuroevo.arrays import FloatArray, IntArray, State
from neuroevo.networks.recurrent import Recurrence, RecurrentArchitecture

if TYPE_CHECKING:
    import torch

_NONE = np.empty(0, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class RecurrentNetwork:
    architecture: RecurrentArchitecture
    weights: FloatArray

    @cached_property
    def recurrence(self) -> Recurrence:
        return Recurrence(self.architecture, self.architecture.pieces(self.weights))

    def __call__(self, x: FloatArray) -> FloatArray:
        """From inputs by sequence, step and input to outputs by sequence and step."""
        return self.trace(x)[0] if isinstance(x, np.ndarray) else self.recurrence.run(x)[1]

    def trace(
        self, x: FloatArray, lines: IntArray = _NONE, steps: IntArray = _NONE
    ) -> tuple[FloatArray, FloatArray]:
        """The outputs, and the state of each of the sequences `lines` after each of `steps`."""
        from neuroevo.training.fused.entries import trace

        return trace(self.architecture, self.weights, x, lines, steps)

    def module(self) -> "torch.nn.Module":
        from neuroevo.networks.recurrent_module import Recurrent

        return Recurrent(self.architecture, self.weights)

    def state(self) -> State:
        return {"architecture": self.architecture.state(), "weights": self.weights}

    @classmethod
    def from_state(cls, state: State) -> "RecurrentNetwork":
        return cls(RecurrentArchitecture(**state["architecture"]), state["weights"])
