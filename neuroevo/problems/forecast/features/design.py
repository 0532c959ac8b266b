"""What a genome may choose from, and what it decodes to."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from itertools import count
from typing import Any

import numpy as np

from neuroevo.arrays import State
from neuroevo.genomes.design import NetworkDesign, NetworkSpace
from neuroevo.networks.architecture import Architecture
from neuroevo.problems.forecast.features.knots import KNOTS
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.transforms import Preparation
from neuroevo.problems.forecast.features.windows import Input


@dataclass(frozen=True)
class SearchSpace(NetworkSpace):
    """The choices that one forecasting problem offers a genome, which is built with it."""

    inputs: tuple[Input, ...]  # the candidates, column by column, latest first
    task: Task  # the columns, the horizon and the seasons
    rows: int  # training rows
    fixed_inputs: bool = False  # every candidate must be used
    means: tuple[Input, ...] = ()  # further candidates: means over long spans
    relevance: tuple[float, ...] = ()  # 0 to 1 for each of `inputs`, from the ACF and PACF
    cycles: tuple[float, ...] = ()  # the periods that calendar terms may have
    exact: bool = False  # the target has next to no noise, as a simulation's output has none
    seasonal: bool = False  # a test finds a season in the training data
    nonnegative: bool = False  # the target has no negative training value
    wanders: bool = False  # the target's level moves by more than its noise explains
    patterned: bool = False  # a day or a week clearly shapes a target that has inputs
    effects: bool = False  # the calendar shows some in the training data
    series: int = 1  # more than one: the network is shared by them
    stepwise: bool = False  # the networks give the quantiles of one step at a time

    @property
    def shared(self) -> bool:
        """Whether its networks stand beside a series' own: across series, or across steps."""
        return self.series > 1 or self.stepwise

    def outputs(self, inputs: Sequence[Input], direct: bool = False) -> int:
        """One output if forecasts can be fed back as `inputs`, else one for each step."""
        if self.stepwise:
            return len(KNOTS)
        return 1 if not direct and can_feed_back(inputs, self.task) else self.task.horizon

    def waves(self, cycles: str, harmonics: int) -> tuple[float, ...]:
        """The periods of the calendar terms, for "all" the cycles or the "longest"."""
        periods = self.cycles if cycles == "all" else self.cycles[-1:]
        each = (period / harmonic for period in periods for harmonic in range(1, harmonics + 1))
        return tuple(period for period in each if period > 2)

    def ranks(self) -> list[int]:
        """The latest lag of every column comes first."""
        seen: dict[int, Iterator[int]] = defaultdict(lambda: count(1))
        return [next(seen[item.column]) for item in self.inputs]

    def design(self, *, same_outputs: bool = False, **given: Any) -> "Design":
        return Design(direct=same_outputs and not can_feed_back(self.inputs, self.task), **given)

    def architecture(self, design: "Design") -> Architecture:
        return design.architecture(self.outputs(design.reads, design.direct))

    def state(self) -> State:
        lists = {key: list(value) for key, value in vars(self).items() if isinstance(value, tuple)}
        return vars(self) | lists | {"task": self.task.state()}

    @classmethod
    def from_state(cls, state: State) -> "SearchSpace":
        rebuilt: State = {
            "inputs": tuple(Input(*item) for item in state["inputs"]),
            "means": tuple(Input(*item) for item in state["means"]),
            "relevance": tuple(state["relevance"]),
            "cycles": tuple(state["cycles"]),
            "task": Task.from_state(state["task"]),
        }
        return cls(**(state | rebuilt))


def can_feed_back(inputs: Sequence[Input], task: Task) -> bool:
    """Whether each input of a later step is a forecast, an observation or known in advance."""
    return all(
        (item.column >= task.first_future_column and item.lag >= -task.stride)
        or (item.column == 0 and item.lag % task.stride == 0 and 1 in (item.span, task.stride))
        for item in inputs
    )


@dataclass(frozen=True, eq=False)
class Design(NetworkDesign):
    """What a forecast's genome decodes to: a network, and how a series is turned into its rows.

    `Design(space.inputs[:6], hidden=(8,))` reads the first six candidates through 8 neurons.
    """

    inputs: tuple[Input, ...]  # some of the space's `inputs` and `means`
    preparation: Preparation | None = None  # None takes the setting `prepare.scaling`
    calendar: tuple[float, ...] = ()  # periods, each a sine and a cosine input
    direct: bool = False  # all steps at once, even where recursion is possible
    # Take the target's past and future relative to the mean of this many latest values; 1 gives
    # differences. Only such a network can follow a trend beyond the range it was trained on.
    anchor: int = 0
    level: bool = False  # the anchor is an input too
    rescale: bool = False  # divide by the window's own spread about the anchor
    loss: str = "mse"  # or "mae"
    emphasis: float = 0.0  # 0 weighs errors as prepared, 1 as in the data's units

    @property
    def stepwise(self) -> bool:
        return self.loss == "pinball"

    @property
    def recurrent(self) -> bool:
        return False

    @property
    def needed_rows(self) -> int:
        """Up to an origin. A mean makes do with fewer rows than it spans."""
        return 1 + max([0, *(item.lag for item in self.reads)])

    @property
    def reads(self) -> tuple[Input, ...]:
        """The inputs, then the anchor if there is one."""
        return (*self.inputs, Input(0, 0, self.anchor)) if self.anchor else self.inputs

    @property
    def terms(self) -> tuple[Input | tuple[str, float], ...]:
        """The network's inputs, in the order in which `FeatureMap.frame` works them out."""
        level = [("level", 0)] if self.anchor and self.level else []
        waves = [(wave, period) for wave in ("sin", "cos") for period in self.calendar]
        return (*self.inputs, *level, *waves)

    @property
    def width(self) -> int:
        return len(self.terms)

    def labels(self, task: Task) -> tuple[str, ...]:
        anchor = Input(0, 0, self.anchor)
        level = f"level of {anchor.label(task)}" if anchor in self.inputs else anchor.label(task)
        return tuple(
            term.label(task)
            if isinstance(term, Input)
            else level
            if term[0] == "level"
            else "{}({:.4g} steps)".format(*term)
            for term in self.terms
        )

    def fields(self) -> State:
        """But for the module, which is code."""
        return {it.name: getattr(self, it.name) for it in fields(self) if it.name != "module"}

    def state(self) -> State:
        state = {k: it for k, it in self.fields().items() if it is not None}
        return state | {
            "inputs": np.array(self.inputs, dtype=np.int64).reshape(-1, 3),
            "hidden": [int(width) for width in self.hidden],
            "calendar": list(self.calendar),
            "preparation": self.preparation and self.preparation._asdict(),
        }

    @classmethod
    def from_state(cls, state: State) -> "Design":
        rebuilt: State = {
            "inputs": tuple(Input(*row) for row in state["inputs"].tolist()),
            "hidden": tuple(state["hidden"]),
            "calendar": tuple(state["calendar"]),
            "preparation": state["preparation"] and Preparation(**state["preparation"]),
        }
        return cls(**(state | rebuilt))
