"""A network as a plain `torch.nn.Module`."""

from collections.abc import Callable

import torch
from torch import Tensor, nn

from neuroevo.arrays import BoolArray, FloatArray
from neuroevo.networks.architecture import Network

ACTIVATIONS: dict[str, Callable[[Tensor], Tensor]] = {
    "tanh": torch.tanh,
    "logistic": torch.sigmoid,
    "relu": torch.relu,
    "linear": lambda z: z,
}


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

    def __init__(self, network: Network) -> None:
        super().__init__()
        architecture = network.architecture
        layers, skip = network.parts
        masks = None if architecture.mask is None else architecture.unpack(architecture.mask)
        self.activation = architecture.activation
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
            values = ACTIVATIONS[self.activation](layer(values))
        result: Tensor = last(values)
        return result if self.skip is None else result + self.skip(x)

    def extra_repr(self) -> str:
        return f"activation={self.activation}"
