"""What the evolved ensemble and every comparator have in common."""

from typing import ClassVar, Protocol, Self

from neuroevo.arrays import FloatArray, IntArray, State
from neuroevo.data.table import Series


class Model(Protocol):
    kind: ClassVar[str]

    def forecast(self, series: Series, origins: IntArray, horizon: int) -> FloatArray:
        """Finite forecasts, a row an origin, from nothing later than it but future inputs.

        The series may start anywhere and have gaps. Steps may lie beyond its end.
        """
        ...

    def refit(self, series: Series) -> Self:
        """The same chosen design, with its parameters fitted on `series`."""
        ...

    def describe(self) -> str: ...

    def state(self) -> State: ...

    @classmethod
    def from_state(cls, state: State) -> Self: ...
