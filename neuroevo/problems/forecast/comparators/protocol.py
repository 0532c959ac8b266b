"""What the evolved ensemble and every comparator have in common."""

from typing import Any, ClassVar, Protocol, Self, get_args, get_origin

from neuroevo.arrays import FloatArray, IntArray, State
from neuroevo.data.table import Series
from neuroevo.settings.typed import field_types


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


class Saved:
    """A dataclass whose state is its fields, so their names are part of a model's file format."""

    def state(self) -> State:
        return {name: _saved(value) for name, value in vars(self).items()}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(**{name: _loaded(hint, state[name]) for name, hint in field_types(cls).items()})


def _saved(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_saved(item) for item in value]
    return value.state() if hasattr(value, "state") else value


def _loaded(hint: Any, saved: Any) -> Any:
    if get_origin(hint) is tuple:
        return tuple(_loaded(get_args(hint)[0], item) for item in saved)
    if hasattr(hint, "_fields"):  # a named tuple
        return hint(*saved)
    return hint.from_state(saved) if hasattr(hint, "from_state") else saved
