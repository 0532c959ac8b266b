"""What a genome may choose from, and what it decodes to."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from neuroevo.arrays import BoolArray, FloatArray
from neuroevo.data.task import Task
from neuroevo.data.transforms import Preparation
from neuroevo.data.windows import Input
from neuroevo.networks.architecture import Architecture

if TYPE_CHECKING:
    import torch


@dataclass(frozen=True)
class SearchSpace:
    """The choices that one forecasting problem offers a genome."""

    inputs: tuple[Input, ...]  # the candidates, column by column, latest first
    task: Task
    rows: int  # training rows
    fixed_inputs: bool = False  # every candidate must be used
    relevance: tuple[float, ...] = ()  # 0 to 1 for each candidate, from the ACF and PACF
    seasonal: bool = False  # a test finds a season in the training data
    nonnegative: bool = False  # the target has no negative training value
    series: int = 1  # more than one: the network is shared by them

    def outputs(self, inputs: Sequence[Input], direct: bool = False) -> int:
        """One output if forecasts can be fed back as `inputs`, else one for each step."""
        return 1 if not direct and can_feed_back(inputs, self.task) else self.task.horizon

    def architecture(self, design: "Design") -> Architecture:
        return Architecture(
            inputs=len(design.inputs) + 2 * len(design.calendar),
            hidden=design.hidden,
            outputs=self.outputs(design.inputs, design.direct),
            activation=design.activation,
            skip=design.skip,
            mask=design.mask,
        )


def can_feed_back(inputs: Sequence[Input], task: Task) -> bool:
    """Whether each input of a later step is a forecast, an observation or known in advance."""
    return all(
        item.column >= task.first_future_column
        or (item.column == 0 and item.lag % task.stride == 0 and 1 in (item.span, task.stride))
        for item in inputs
    )


@dataclass(frozen=True, eq=False)
class Design:
    """A network and how to train it. A field left at None takes the run's setting."""

    inputs: tuple[Input, ...]
    hidden: tuple[int, ...]
    activation: str = "tanh"
    skip: bool = False  # a linear path from the inputs to the outputs
    mask: BoolArray | None = None  # the connections present, laid out as the weights are
    weights: FloatArray | None = None  # inherited; training starts from them
    seed: int | None = None  # of the first weights
    rate: float | None = None  # 0 to 1: a place in the trainer's range of learning rates
    weight_decay: float | None = None
    preparation: Preparation | None = None
    calendar: tuple[float, ...] = ()  # periods, each a sine and a cosine input
    direct: bool = False  # all steps at once, even where recursion is possible
    loss: str = "mse"
    # A plugin's own network, made from the numbers of inputs and outputs.
    module: "Callable[[int, int], torch.nn.Module] | None" = None
