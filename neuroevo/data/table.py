"""What reading gives: numeric columns on a regular grid of times."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.calendar import Frequency
from neuroevo.data.categories import Category, label_column
from neuroevo.data.names import find, fold, listing, matches, quote
from neuroevo.errors import NeuroevoError

# By an attribute's name and then a series': a number, or a label. A blank has no entry.
Attributes = Mapping[str, Mapping[str, float | str]]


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
    series_column: str | list[str] | None = None  # what named the series
    categories: Mapping[str, Category] = field(default_factory=dict)  # the columns of words
    weeks: str | None = None  # the numbering, if the times were given as weeks
    attributes: Attributes = field(default_factory=dict)  # columns constant within each series
    static: Attributes = field(default_factory=dict)  # those from a table of their own

    def category(self, name: str) -> str | None:
        """The table's own name for a column of words."""
        names = list(self.categories)
        found = [] if name in self.columns and name not in names else matches(name, names)
        return names[found[0]] if len(found) == 1 else None

    def labels(self, name: str) -> dict[str, int]:
        """The position of each label's column; none unless this names a column of labels."""
        if name in self.columns and name not in self.categories:
            return {}
        head = label_column(self.category(name) or name, "")
        return {c.removeprefix(head): i for i, c in enumerate(self.columns) if c.startswith(head)}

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

    def default_target(self, inputs: Sequence[str] = ()) -> str:
        """The column to forecast, where only one makes sense, if need be besides ``inputs``."""
        varying = [name for i, name in enumerate(self.columns) if self._varies(i)]
        conventional = [name for name in self.columns if fold(name) in ("y", "target")]
        labels = {self.columns[at] for name in self.categories for at in self.labels(name).values()}
        numbers = [name for name in self.columns if name not in {*self.categories, *labels}]
        measured = [name for name in varying if name in numbers]
        named = {self.columns[at] for name in inputs for at in matches(name, self.columns)}
        others = [name for name in measured or varying if name not in {*named, *labels}]
        for choices in (self.columns, conventional, measured, others, numbers):
            if len(choices) == 1:
                return choices[0]
        raise NeuroevoError(
            f"Several columns could be forecast. Set data.target to one of: "
            f"{listing(numbers, 40)}. Or set data.series=columns to forecast each."
        )

    def _varies(self, column: int) -> bool:
        columns = (series.values[:, column] for series in self.series)
        return any(np.fmax.reduce(values) > np.fmin.reduce(values) for values in columns)
