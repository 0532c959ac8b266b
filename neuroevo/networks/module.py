"""A network as a plain `torch.nn.Module`, and tensors in the place of numpy's arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from neuroevo.arrays import BoolArray, FloatArray
from neuroevo.networks.activations import in_torch
from neuroevo.networks.stand_in import StandIn

_NAMED_OTHERWISE: dict[str, Any] = {
    "power": torch.pow,
    "sort": lambda values, axis: values.sort(axis).values,
    "take_along_axis": lambda values, indices, axis: values.gather(axis, indices),
    "astype": lambda values, dtype: values.to(getattr(torch, np.dtype(dtype).name)),
}


@dataclass(eq=False)
class TensorArray(StandIn):
    tensor: Tensor

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.tensor.shape)

    def apply(self, function: Any, *arguments: Any, **options: Any) -> Any:
        own = _NAMED_OTHERWISE.get(function.__name__) or getattr(torch, function.__name__)
        return TensorArray(own(*map(self._tensors, arguments), **options))

    def _tensors(self, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [self._tensors(each) for each in value]
        if isinstance(value, np.ndarray | np.generic | int | float):
            return torch.tensor(np.array(value), device=self.tensor.device)
        return value.tensor if isinstance(value, TensorArray) else value

    def __getitem__(self, key: Any) -> "TensorArray":
        parts = (it.tensor if isinstance(it, TensorArray) else it for it in np.index_exp[key])
        return TensorArray(self.tensor[tuple(parts)])

    def through(self, module: Any) -> "TensorArray":
        return TensorArray(module(self.tensor))


class MaskedLinear(nn.Module):
    """A linear layer from given weights. Masked connections get no gradient, so stay absent."""

    weight_mask: Tensor | None
    bias_mask: Tensor | None

    def __init__(
        self,
        weight: FloatArray,
        bias: FloatArray | None,
        weight_mask: BoolArray | None = None,
        bias_mask: BoolArray | None = None,
    ) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.tensor(weight))
        self.bias = None if bias is None else nn.Parameter(torch.tensor(bias))
        for name, mask in (("weight_mask", weight_mask), ("bias_mask", bias_mask)):
            self.register_buffer(name, None if mask is None else torch.tensor(mask))

    def forward(self, x: Tensor) -> Tensor:
        weight = self.weight if self.weight_mask is None else self.weight * self.weight_mask
        bias: Tensor | None = self.bias
        if bias is not None and self.bias_mask is not None:
            bias = bias * self.bias_mask
        return nn.functional.linear(x, weight, bias)

    def extra_repr(self) -> str:
        return f"in_features={self.weight.shape[1]}, out_features={self.weight.shape[0]}"


class Perceptron(nn.Module):
    """Maps (..., inputs) to (..., outputs), as the `Network` it was made from does."""

    def __init__(self, activation: str, parts: Any, masks: Any) -> None:
        """The weights and any mask come as `Architecture.unpack` gives them."""
        super().__init__()
        layers, skip = parts
        self.activation, self.activate = activation, in_torch(activation)
        self.layers = nn.ModuleList(
            MaskedLinear(*layer, *(masks.layers[index] if masks else (None, None)))
            for index, layer in enumerate(layers)
        )
        self.skip = (
            None if skip is None else MaskedLinear(skip, None, masks.skip if masks else None)
        )

    def forward(self, x: Tensor) -> Tensor:
        *hidden, last = self.layers
        values = x
        for layer in hidden:
            values = self.activate(layer(values))
        result: Tensor = last(values)
        return result if self.skip is None else result + self.skip(x)

    def extra_repr(self) -> str:
        return f"activation={self.activation}"
