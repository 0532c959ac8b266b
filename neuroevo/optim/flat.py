"""A model's parameters seen as one vector."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from neuroevo.errors import NeuroevoError


def flatten(tensors: Sequence[Tensor]) -> Tensor:
    return torch.cat([tensor.reshape(-1) for tensor in tensors])


def unflatten(flat: Tensor, shapes: Sequence[Sequence[int]]) -> list[Tensor]:
    pieces = flat.split([torch.Size(shape).numel() for shape in shapes])
    return [piece.reshape(tuple(shape)) for piece, shape in zip(pieces, shapes, strict=True)]


def inner(a: Tensor, b: Tensor) -> Tensor:
    """Dot products along the last axis, which is kept so that they scale the vectors again."""
    return (a * b).sum(-1, keepdim=True)


class FlatOptimizer(torch.optim.Optimizer):
    """An optimizer that moves all the parameters of all its groups as one vector."""

    def _trainable(self) -> list[Tensor]:
        found = [p for group in self.param_groups for p in group["params"] if p.requires_grad]
        if not found or any(parameter.is_complex() for parameter in found):
            raise NeuroevoError(
                f"{type(self).__name__} needs real parameters, at least one with requires_grad."
            )
        return found

    def _assign(self, flat: Tensor) -> None:
        parameters = self._trainable()
        pieces = unflatten(flat, [parameter.shape for parameter in parameters])
        for parameter, piece in zip(parameters, pieces, strict=True):
            parameter.copy_(piece)

    @property
    def _memory(self) -> dict[str, Any]:
        """The whole state, filed under the first parameter so that `state_dict` carries it."""
        return self.state[self._trainable()[0]]

    def _require(self, closure: Any, returning: str) -> None:
        if closure is None:
            raise NeuroevoError(
                f"{type(self).__name__} evaluates the model more than once a step. "
                f"Call step(closure), with a closure that returns {returning}."
            )
