"""What a problem offers a genome of networks, and what such a genome decodes to."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from neuroevo.arrays import BoolArray, FloatArray
from neuroevo.networks.architecture import Architecture

if TYPE_CHECKING:
    import torch


@dataclass(frozen=True, eq=False)
class NetworkDesign:
    """A network and how to train it. A field left at None takes the run's setting."""

    inputs: tuple[Any, ...]  # some of the space's `inputs`
    hidden: tuple[int, ...]  # each hidden layer's width; none gives a linear model
    activation: str = "tanh"  # or logistic, relu, linear, or a plugin's name
    skip: bool = False  # a linear path from the inputs to the outputs
    mask: BoolArray | None = None  # the connections present, laid out as the weights are
    weights: FloatArray | None = None  # inherited; training starts from them
    seed: int | None = None  # of the first weights
    rate: float | None = None  # 0 to 1: a place in the trainer's range of learning rates
    weight_decay: float | None = None  # the penalty on the sum of the squared weights
    # A plugin's own network, made from the numbers of inputs and outputs.
    module: "Callable[[int, int], torch.nn.Module] | None" = field(default=None, kw_only=True)

    @property
    def width(self) -> int:
        return len(self.inputs)

    def architecture(self, outputs: int) -> Architecture:
        return Architecture(self.width, self.hidden, outputs, self.activation, self.skip, self.mask)


class NetworkSpace(ABC):
    """The candidate inputs of a problem. What each one is, only the problem knows.

    A genome that makes its designs with `design` serves forecasts and tables alike.
    """

    inputs: tuple[Any, ...]  # the candidates
    rows: int  # to train on
    fixed_inputs: bool  # every candidate must be used
    # Further fields of its designs, with their choices, for a genome that can evolve them.
    traits: ClassVar[Mapping[str, Sequence[Any]]] = {}

    @abstractmethod
    def outputs(self, inputs: Sequence[Any]) -> int:
        """The number of outputs that a network with these inputs has."""

    def ranks(self) -> list[int]:
        """For each input, from 1, how soon a genome that takes the first so many comes to it."""
        return list(range(1, len(self.inputs) + 1))

    def design(self, *, same_outputs: bool = False, **fields: Any) -> NetworkDesign:
        """The problem's own kind of `NetworkDesign`, with these fields.

        With `same_outputs` it has the outputs of a network of all the inputs, whichever it uses.
        """
        return NetworkDesign(**fields)
