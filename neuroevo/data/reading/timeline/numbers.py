"""Columns of written numbers as floats, and the numbers that stand for "no value"."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from neuroevo.arrays import BoolArray, FloatArray
from neuroevo.data.names import listing, quote
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import Column, RawTable, as_numpy, distinct, matching
from neuroevo.data.reading.parsing import finite, parse_floats, parse_number
from neuroevo.data.reading.words import is_missing
from neuroevo.errors import NeuroevoError

DECIMAL_COMMAS = "Read commas in numbers as decimal marks."
_GROUPED = r"^[+-]?[1-9]\d{0,2}\.\d{3}$"  # 1.234: a fraction or a thousand
_MULTIPLIERS = ("k", "K", "M", "B", "bn")
_TRUTH = {"true": 1.0, "false": 0.0}

_NINES = (99.9, 99.99, 999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999)
_LOW = (-9, -9.9, -9.99, -9.999, -99, -99.999, -777, -888, -7777, -8888, -32767, -32768, -9999999)
_USUAL = np.array([99, *_NINES, *(-code for code in _NINES), *_LOW, 32767, 9999999])
_FILL = 1e20  # netCDF and GIS fill values begin here


def plain_numbers(column: Column) -> FloatArray:
    """The cells that are simple numbers, with either decimal mark; NaN for the rest."""
    if column.is_time:
        return np.full(len(column.cells), np.nan)
    if column.is_text:
        return parse_floats(pc.replace_substring(column.cells, ",", "."))
    return finite(as_numpy(column.cells.cast(pa.float64(), safe=False)))


def time_numbers(column: Column) -> FloatArray:
    """The numbers of a column that may count time, where 1,700 and 1 700 are a year."""
    if not column.is_text:
        return plain_numbers(column)
    cells = column.cells
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pc.utf8_normalize(cells, "NFKC")
    grouped = matching(cells, r"^[1-9]\d{0,2}([., ']\d{3})+$")
    if grouped.any() and (grouped | ~matching(cells, "[.,]")).all():
        cells = pc.replace_substring_regex(cells, "[., ']", "")
    return parse_floats(pc.replace_substring(cells, ",", "."))


@dataclass
class _Readings:
    """A column's values under each decimal mark; NaN where a cell does not allow that mark."""

    column: Column
    point: FloatArray
    comma: FloatArray
    notes: list[str]

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some cell insists on."""
        point, comma = np.isnan(self.point), np.isnan(self.comma)
        insisting = {"point": comma & ~point, "comma": point & ~comma}
        return {mark for mark, cells in insisting.items() if cells.any()}

    @property
    def doubtful(self) -> BoolArray:
        return np.abs(np.abs(self.point) - np.abs(self.comma)) > 0  # false where either is NaN


def read_numbers(
    table: RawTable, options: ReadOptions, notes: list[str]
) -> dict[Column, FloatArray]:
    """The values of each column that holds numbers. Cells that do not are NaN."""
    read = {column: _read_text(column) for column in table.columns if column.is_text}
    texts = {column: readings for column, readings in read.items() if readings is not None}
    elsewhere = {mark for readings in texts.values() for mark in readings.marks}
    if "comma" in elsewhere:
        notes.append(DECIMAL_COMMAS)
    numbers = {}
    for column in table.columns:
        if column in texts:
            readings = texts[column]
            notes.extend(readings.notes)
            mark = options.decimal or _decimal_mark(readings, elsewhere, table, notes)
            first, second = readings.point, readings.comma
            if mark in ("comma", ","):
                first, second = second, first
            numbers[column] = np.where(np.isnan(first), second, first)
        elif not column.is_text and not column.is_time:
            numbers[column] = plain_numbers(column)
    return {column: values for column, values in numbers.items() if not np.isnan(values).all()}


def _read_text(column: Column) -> _Readings | None:
    sample = [cell for cell in column.sample() if not is_missing(cell)]
    if len(set(sample)) > 3 and not any(re.match(r"\W{0,3}R?\W?\d", cell) for cell in sample):
        return None
    cells = column.cells
    point = parse_floats(cells)
    comma = np.where(as_numpy(pc.match_substring(cells, ".")), np.nan, point)
    grouped = matching(cells, _GROUPED)
    comma[grouped] = np.round(point[grouped] * 1000)

    rest = np.flatnonzero(np.isnan(point))
    swapped = pc.replace_substring(cells.take(rest), ",", ".")
    comma[rest] = parse_floats(swapped)
    grouped_rest = rest[matching(swapped, _GROUPED)]
    point[grouped_rest] = np.round(comma[grouped_rest] * 1000)

    readings = _Readings(column, point, comma, [])
    return readings if _read_unusual(readings) else None


def _read_unusual(readings: _Readings) -> bool:
    """Fill in the cells that need a closer look. False if the column is text after all."""
    column = readings.column
    rest = np.flatnonzero(np.isnan(readings.point) & np.isnan(readings.comma))
    plain = len(column.cells) - len(rest)
    texts, which = distinct(column.cells.take(rest))
    said = np.array([not is_missing(text) for text in texts], dtype=bool)
    if not plain and {text.lower() for text in np.compress(said, texts)} <= set(_TRUTH):
        parsed = [(_TRUTH.get(text.lower(), math.nan),) * 2 + ("",) for text in texts]
    else:
        parsed = [parse_number(text) for text in texts]
    values = np.array([cell[:2] for cell in parsed], dtype=np.float64).reshape(-1, 2)
    affixes = np.array([cell[2] for cell in parsed], dtype=object)
    if plain or len(set(affixes[said])) > 1:  # then an affix is no unit, and 3k is not 3
        values[np.isin(affixes, _MULTIPLIERS)] = np.nan
    values[~np.isfinite(values)] = np.nan
    readings.point[rest], readings.comma[rest] = values[which].T

    unread = np.isnan(values[:, 0]) & np.isnan(values[:, 1])
    numbers = plain + int((~unread)[which].sum())
    words = int((unread & said).sum())
    if numbers < (unread & said)[which].sum() and (words > 3 or numbers <= words):
        return False
    if dropped := sorted(set(affixes[~unread]) - {""}):
        readings.notes.append(f"In {quote(column.name)}, ignored {listing(dropped, 5)} by numbers.")
    unread &= np.array([bool(text) for text in texts], dtype=bool)
    if numbers and unread.any():
        shown = listing([texts[i] for i in np.flatnonzero(unread)], 5)
        count = unread[which].sum()
        readings.notes.append(f"In {quote(column.name)}, read {shown} as missing ({count} in all).")
    return numbers > 0


def _decimal_mark(
    readings: _Readings, elsewhere: set[str], table: RawTable, notes: list[str]
) -> str:
    """How to read cells like 1,234: as their column shows, else as the table does."""
    doubtful = readings.doubtful
    if not doubtful.any():
        return "point"
    own = readings.marks
    if len(own) == 1:
        return own.pop()
    row = int(doubtful.argmax())
    cell, name = readings.column.cells[row].as_py(), quote(readings.column.name)
    written, other = ("comma", "point") if "," in cell else ("point", "comma")
    # Whoever writes 1,200 as a fraction would not write 987 without one.
    whole = np.abs(readings.point[readings.point == readings.comma])
    thousands = len(whole) > 0 and np.median(whole) >= 100 and whole.max() < 1000
    if own:
        mark = None
    elif written == "point" and "comma" not in elsewhere and table.separator != ";":
        return "point"
    elif len(elsewhere) == 1:
        mark = next(iter(elsewhere))
    elif thousands or table.separator == ",":
        mark = other
    else:
        mark = written if table.separator == ";" else None
    if mark is None:
        raise NeuroevoError(
            f"{quote(cell)} in column {name}, {table.where(row)}, could be a fraction or "
            "thousands. Set data.decimal=point or data.decimal=comma."
        )
    value = getattr(readings, mark)[row]
    notes.append(f"In {name}, read {quote(cell)} as {value:g}; if not, set data.decimal.")
    return mark


def mask_codes(name: str, values: FloatArray, given: list[Any] | None, notes: list[str]) -> None:
    """Set the codes to NaN: the given ones, or else the usual ones that lie far from the data."""
    suspects = _suspects(values)
    if given is None:
        codes = suspects
        if (values == -1).any() and np.mean(values == 0) < 0.9 and _only_negative(values, codes):
            notes.append(
                f"In {quote(name)}, -1 is the only negative value and was kept; "
                "if it marks a gap, set data.missing_codes=[-1]."
            )
    else:
        codes = [c if isinstance(c, int | float) else parse_number(str(c))[0] for c in given]
        if given and (kept := [code for code in suspects if code not in codes]):
            notes.append(f"In {quote(name)}, kept {_shown(kept)}: not in data.missing_codes.")
    found = np.isin(values, codes)
    if found.any():
        notes.append(
            f"In {quote(name)}, read {_shown(np.unique(values[found]).tolist())} as missing "
            f"({found.sum()} in all; data.missing_codes)."
        )
        values[found] = np.nan


def _shown(codes: list[float]) -> str:
    return ", ".join(f"{code:.10g}" for code in codes)


def _only_negative(values: FloatArray, codes: list[float]) -> bool:
    return set(np.unique(values[values < 0]).tolist()) - set(codes) == {-1}


def _suspects(values: FloatArray) -> list[float]:
    # Rounded to single precision, in which -99.99 often arrives.
    with np.errstate(over="ignore"):
        usual = np.isin(values.astype(np.float32), _USUAL.astype(np.float32))
    huge = np.abs(values) >= _FILL
    if len(np.unique(values[huge])) <= 2:
        usual |= huge
    if not usual.any():
        return []
    candidates = np.unique(values[usual]).tolist()
    others = values[~usual & ~np.isnan(values)]
    if not len(others):
        return [code for code in candidates if code <= -99]
    low, high = others.min(), others.max()

    def is_apart(code: float) -> bool:
        if code > 0:
            return bool(code > 3 * max(high, -low) and (code > 100 or (values == code).sum() > 1))
        if code > -99:
            return bool(low >= 0 and (values == code).sum() > 1)
        return bool(code < 1.5 * low)

    return [code for code in candidates if is_apart(code)]
