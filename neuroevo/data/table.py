"""What reading gives: numeric columns on a regular grid of times."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.calendar import Frequency
from neuroevo.data.names import find, fold, listing, matches, quote
from neuroevo.errors import NeuroevoError


@dataclass(frozen=True)
class Series:
    """One series. ``values`` has a row a step, from ordinal ``start`` on; NaN marks a gap."""

    name: str
    frequency: Frequency
    start: int
    values: FloatArray

    @property
    def ordinals(self) -> IntArray:
        return self.start + np.arange(len(self.values))


@dataclass(frozen=True)
class Table:
    """Series that share their columns. One that the file does not name is called ``""``."""

    columns: tuple[str, ...]
    series: tuple[Series, ...]
    notes: tuple[str, ...] = ()  # each guess made in reading
    set_aside: tuple[str, ...] = ()  # numeric columns taken for ids or flags
    series_column: str | None = None  # the column that named the series

    def column(self, name: str, setting: str) -> int:
        """The position of a column that the user named in ``setting``."""
        if not matches(name, self.columns) and matches(name, self.set_aside):
            raise NeuroevoError(
                f"Column {quote(name)} was taken for an id or a flag. "
                "To use it as data, list it in data.keep."
            )
        return find(name, self.columns, setting, "numeric column")

    def with_columns(self, names: Sequence[str]) -> "Table":
        places = [self.column(name, "the model's columns") for name in names]
        if places == list(range(len(self.columns))):
            return replace(self, columns=tuple(names))
        series = tuple(replace(one, values=one.values[:, places]) for one in self.series)
        return replace(self, columns=tuple(names), series=series)

    def default_target(self) -> str:
        """The column to forecast, where only one makes sense."""
        varying = [name for i, name in enumerate(self.columns) if self._varies(i)]
        conventional = [name for name in self.columns if fold(name) in ("y", "target")]
        for choices in (self.columns, conventional, varying):
            if len(choices) == 1:
                return choices[0]
        raise NeuroevoError(
            f"Several columns could be forecast. Set data.target to one of: "
            f"{listing(self.columns, 40)}. Or set data.series=columns to forecast each."
        )

    def _varies(self, column: int) -> bool:
        columns = (series.values[:, column] for series in self.series)
        return any(np.fmax.reduce(values) > np.fmin.reduce(values) for values in columns)
