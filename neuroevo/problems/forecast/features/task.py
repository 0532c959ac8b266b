"""What is to be forecast, from what, and how far ahead."""

from dataclasses import dataclass

import numpy as np

from neuroevo.arrays import IntArray, State
from neuroevo.problems.forecast.features.calendar.effects import Calendar, on_clock


@dataclass(frozen=True)
class Task:
    """A series handed to a model holds `columns` in order, the target first.

    Row `origin` is the last one known, and step k of a forecast is row `origin + k * stride`.
    """

    target: str
    inputs: tuple[str, ...] = ()  # known up to the origin
    future_inputs: tuple[str, ...] = ()  # known in advance
    horizon: int = 1
    stride: int = 1
    autoregressive: bool = True  # False: no past value of the target may be used
    seasons: tuple[float, ...] = ()  # periods in rows that the record is long enough to show
    season: int = 1  # the period of the seasonal naive forecast; 1 for none
    calendar: Calendar | None = None
    counts: bool = False  # often 0, so that only the mean adds up to what is to be expected
    attribute_names: tuple[str, ...] = ()  # of the series itself, for the networks that many share
    attributes: tuple[float, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.target, *self.inputs, *self.future_inputs)

    @property
    def first_future_column(self) -> int:
        return 1 + len(self.inputs)

    def offsets(self, horizon: int | None = None) -> IntArray:
        """Rows from the origin to each step."""
        return np.arange(1, (horizon or self.horizon) + 1) * self.stride

    def on_clock(self, ordinals: IntArray) -> IntArray:
        return on_clock(ordinals, self.calendar)

    def state(self) -> State:
        state = {k: list(v) if isinstance(v, tuple) else v for k, v in vars(self).items()}
        return state | {"calendar": self.calendar and self.calendar.state()}

    @classmethod
    def from_state(cls, state: State) -> "Task":
        fields: State = {k: tuple(v) if isinstance(v, list) else v for k, v in state.items()}
        calendar = state.get("calendar")
        fields["calendar"] = calendar and Calendar.from_state(calendar)
        return cls(**fields)
