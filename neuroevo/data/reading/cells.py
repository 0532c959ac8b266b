"""What the stages hand on: cells, then a table of named columns."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from neuroevo.arrays import BoolArray, FloatArray, IntArray
from neuroevo.data.calendar import Frequency
from neuroevo.data.names import find, matches
from neuroevo.data.reading.words import bare_name
from neuroevo.errors import NeuroevoError
from neuroevo.limits import MAX_CELLS, MAX_COLUMNS, MAX_STEPS

JOINT = "\x1f"  # stands between the cells of a row once the file's own separator is resolved
TEXT = pa.large_string()
_BLOCK = 1 << 16  # lines
_CONTROLS = re.compile(r" *[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]+ *")


def check_size(rows: int, columns: int) -> None:
    for count, limit, what, cure in (
        (columns, MAX_COLUMNS, "columns", "Keep fewer, or put many series in one long table"),
        (rows, MAX_STEPS, "rows", "Keep a shorter span"),
        (rows * columns, MAX_CELLS, "cells", "Keep fewer columns or a shorter span"),
    ):
        if count > limit:
            raise NeuroevoError(f"The table has {count:,} {what}; the limit is {limit:,}. {cure}.")


def as_numpy(array: pa.Array) -> np.ndarray:
    return np.asarray(array.to_numpy(zero_copy_only=False))


def matching(cells: pa.Array, pattern: str) -> BoolArray:
    return as_numpy(pc.match_substring_regex(cells, pattern))


def distinct(cells: pa.Array) -> tuple[list[str], IntArray]:
    """The different texts in order of appearance, and which of them each cell holds."""
    encoded = cells.dictionary_encode()
    return encoded.dictionary.to_pylist(), as_numpy(encoded.indices).astype(np.int64)


def spread(count: int, most: int) -> IntArray:
    """Up to ``most`` positions, evenly spread."""
    return np.linspace(0, count - 1, min(count, most)).astype(np.int64)


class Rows:
    """Trimmed text cells, a row a line of the file. Rows may differ in length."""

    def __init__(
        self, lines: pa.Array, separator: str, unit: str = "line", joint: str = JOINT
    ) -> None:
        """``separator`` is the file's; ``joint`` is what stands between cells in ``lines``."""
        self.separator = separator
        self.unit = unit
        # A block at a time, so that the working copies stay small however long the file is.
        blocks = [
            _split(lines.slice(first, _BLOCK), joint) for first in range(0, len(lines), _BLOCK)
        ]
        self._blocks, lengths, blank = zip(*blocks, strict=True)
        self._starts = np.concatenate([np.cumsum(n, dtype=np.int32) - n for n in lengths])
        self.lengths: IntArray = np.concatenate(lengths)
        self.blank: BoolArray = np.concatenate(blank)

    def __len__(self) -> int:
        return len(self.lengths)

    def row(self, row: int, most: int = MAX_COLUMNS) -> list[str]:
        cells = self._blocks[row // _BLOCK].slice(self._starts[row], min(self.lengths[row], most))
        return list(cells.to_pylist())

    def column(self, position: int, rows: IntArray) -> pa.Array:
        """One cell of each of these rows, which ascend; empty where the row is too short."""
        bounds = np.searchsorted(rows, _BLOCK * np.arange(1, len(self._blocks)))
        parts = [
            block.take(pa.array(self._starts[own] + position, mask=self.lengths[own] <= position))
            for block, own in zip(self._blocks, np.split(rows, bounds), strict=True)
        ]
        return pa.concat_arrays([part.fill_null("") for part in parts])

    def matching(self, position: int, rows: IntArray, pattern: str) -> BoolArray:
        return matching(self.column(position, rows), pattern)


def _split(lines: pa.Array, joint: str) -> tuple[pa.Array, IntArray, BoolArray]:
    """The cells of these lines end to end, how many each line has, and which are blank."""
    split = pc.split_pattern(lines, joint)
    offsets = as_numpy(split.offsets)
    lengths = np.diff(offsets)
    check_size(0, int(lengths.max()))
    cells = pc.utf8_trim_whitespace(split.flatten())
    return cells, lengths, np.add.reduceat(as_numpy(pc.binary_length(cells)), offsets[:-1]) == 0


@dataclass(frozen=True, eq=False)
class Column:
    """Text with no nulls; or numbers or times, where the source knew their type."""

    name: str
    cells: pa.Array
    named: bool = True  # False: the name is ours
    is_index: bool = False  # of a DataFrame
    meaning: str = ""  # of a name in a script that the vocabulary lacks

    @property
    def is_text(self) -> bool:
        return bool(self.cells.type == TEXT)

    @property
    def is_time(self) -> bool:
        return bool(pa.types.is_timestamp(self.cells.type))

    @cached_property
    def word(self) -> str:
        """The name as the vocabulary spells it; empty if the source gave none."""
        return self.meaning or (bare_name(self.name) if self.named else "")

    @property
    def stem(self) -> str:
        """The word without an ending that says nothing: ``year_nu`` and ``year.1`` are years."""
        return re.sub(r" (\d+|nu|no|nr|num|number|name|utc)$", "", self.word)

    @cached_property
    def text(self) -> pa.Array:
        return self.cells if self.is_text else self.cells.cast(TEXT).fill_null("")

    def sample(self, most: int = 60) -> list[str]:
        """Some cells that are not empty, from all along the column."""
        filled = self.cells.drop_null()
        if self.is_text:
            where = np.flatnonzero(as_numpy(pc.binary_length(filled)))
            return list(filled.take(where[spread(len(where), most)]).to_pylist())
        return list(filled.take(spread(len(filled), most)).cast(TEXT).to_pylist())


@dataclass(frozen=True)
class RawTable:
    """Columns of equal length, and where in the source each row stood."""

    columns: tuple[Column, ...]
    lines: IntArray
    unit: str = "line"
    separator: str = ""
    row_labels: IntArray | None = None  # a DataFrame's unnamed whole-number index

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, name: str, setting: str) -> Column:
        return self.columns[find(name, [column.name for column in self.columns], setting)]

    def named(self, names: Iterable[str]) -> list[Column]:
        own = [column.name for column in self.columns]
        return [self.columns[place] for name in names for place in matches(name, own)]

    def where(self, row: int | np.integer) -> str:
        return f"{self.unit} {self.lines[row]}"

    def take(self, rows: IntArray) -> "RawTable":
        columns = tuple(replace(column, cells=column.cells.take(rows)) for column in self.columns)
        labels = None if self.row_labels is None else self.row_labels[rows]
        return replace(self, columns=columns, lines=self.lines[rows], row_labels=labels)

    def without(self, columns: Iterable[Column]) -> "RawTable":
        gone = set(columns)
        return replace(self, columns=tuple(c for c in self.columns if c not in gone))


class Workbook(NamedTuple):
    """Sheets of which any may hold the table."""

    names: list[str]  # of all sheets, hidden ones too
    sheets: dict[str, Rows | NeuroevoError]  # the visible ones, or why each cannot be read
    notes: dict[str, list[str]]  # kept apart, since only the chosen sheet's are shown


class RawSeries(NamedTuple):
    """A series whose file states its start and step, and marks its gaps."""

    name: str
    frequency: Frequency
    first: int  # in ticks
    values: FloatArray


# A format gives Rows, unless the file says more about its cells.
Cells = Rows | Workbook | RawTable | list[RawSeries]


def printable(name: str) -> str:
    """A name on one line, with nothing in it that a terminal would obey."""
    return _CONTROLS.sub(" ", name).strip()


def unique_names(names: Iterable[str]) -> list[str]:
    """Names for columns: an empty one is called by its place, a repeated one is numbered."""
    taken: dict[str, None] = {}
    for place, written in enumerate(names, 1):
        name = printable(written) or f"column_{place}"
        while name in taken:
            name = f"{name}_{place}"
        taken[name] = None
    return list(taken)
