"""A recurrent network, with what it reads of a series at each row."""

from dataclasses import dataclass
from typing import Any

from neuroevo.arrays import State
from neuroevo.networks.recurrent import RecurrentArchitecture
from neuroevo.problems.forecast.features.design import Design
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import Input


@dataclass(frozen=True, eq=False)
class RecurrentDesign(Design):
    """`inputs` holds each column's latest known row, the target's first if it is among them."""

    cell: str = "lstm"
    positive: bool = False
    warm_up: int = 1
    attributes: tuple[str, ...] = ()
    reach: int = 1  # the rows from an origin to its last step
    blur: float = 0.0  # the noise in the attributes that it learns from

    @property
    def recurrent(self) -> bool:
        return True

    @property
    def needed_rows(self) -> int:
        return self.warm_up

    @property
    def reads(self) -> tuple[Input, ...]:
        return tuple(it._replace(span=2 * self.warm_up - it.lag) for it in self.inputs)

    @property
    def follows_target(self) -> bool:
        return self.inputs[0].column == 0

    @property
    def looks_back(self) -> bool:
        """Whether it reads anything that is not known after the origin."""
        return any(item.lag == 0 for item in self.inputs)

    @property
    def terms(self) -> tuple[Any, ...]:
        """In the order of `SequenceMap.inputs_at`."""
        own: list[Any] = []
        if self.follows_target:
            own += ["latest change", *[Input(0, 0)] * (self.level or not self.anchor)]
            own += ["fading level", "fresh level"] * (self.reach > 1 and not self.anchor)
        return (
            *own,
            *self.inputs[self.follows_target :],
            *["nearness to the origin"] * (self.looks_back and self.reach > 1),
            *(f"{wave}({it:.4g} steps)" for wave in ("sin", "cos") for it in self.calendar),
            *self.attributes,
        )

    def labels(self, task: Task) -> tuple[str, ...]:
        return tuple(it.label(task) if isinstance(it, Input) else it for it in self.terms)

    def architecture(self, outputs: int) -> RecurrentArchitecture:
        return RecurrentArchitecture(
            self.width, self.hidden, skip=True, cell=self.cell, positive=self.positive
        )

    def state(self) -> State:
        return super().state() | {"attributes": list(self.attributes)}

    @classmethod
    def from_state(cls, state: State) -> Design:
        return super().from_state(state | {"attributes": tuple(state["attributes"])})
