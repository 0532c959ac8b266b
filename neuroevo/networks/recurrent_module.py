"""A recurrent network as a plain `torch.nn.Module`."""

from typing import Any

import torch
from torch import nn

from neuroevo.arrays import FloatArray
from neuroevo.networks.recurrent import Recurrence, RecurrentArchitecture


class Recurrent(nn.Module):
    """Maps (sequences, steps, inputs) to (sequences, steps), from an empty state."""

    def __init__(self, shape: RecurrentArchitecture, weights: FloatArray) -> None:
        super().__init__()
        self.shape = shape
        self.pieces = nn.ParameterList(map(torch.tensor, shape.pieces(weights)))

    def forward(self, x: Any) -> Any:
        return Recurrence(self.shape, list(self.pieces), torch).run(x)[1]

    def extra_repr(self) -> str:
        return f"cell={self.shape.cell}, inputs={self.shape.inputs}, hidden={self.shape.hidden}"
