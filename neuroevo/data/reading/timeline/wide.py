"""Tables with a column for each month, quarter, day or hour, unfolded to a value a row."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from neuroevo.arrays import BoolArray, IntArray
from neuroevo.data.calendar import DAY, HOUR, month_of, month_start
from neuroevo.data.names import fold, quote
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import Column, RawTable, as_numpy
from neuroevo.data.reading.timeline.date_parts import part_values
from neuroevo.data.reading.timeline.dates import holds_dates
from neuroevo.data.reading.timeline.numbers import plain_numbers, time_numbers
from neuroevo.data.reading.timeline.roles import id_names
from neuroevo.data.reading.timeline.time_columns import find_times
from neuroevo.data.reading.timeline.times import Dates, from_calendar
from neuroevo.data.reading.words import MONTHS, PART_NAMES, SERIES_WORDS, has_word
from neuroevo.errors import NeuroevoError

Family = dict[int, Column]  # columns by the number of their month, day or hour

_YEAR_SPAN = r"(\d{4})[-/]\d{2,4}"
_BY_NAME = "month names"
_DAY_PREFIXES = PART_NAMES["day"] | {""}
_HOUR_PREFIXES = ("", "h", "he", "hr", "hour", "hora", "heure")


def unfold(table: RawTable, options: ReadOptions, notes: list[str]) -> RawTable:
    """The table with one column of times and one of values; unchanged if it is not wide."""
    if options.series == "columns" or len(table.columns) < 5:
        return table
    for prefix, family in _families(table).items():
        rest = table.without(family.values())
        numbers = sorted(family)
        own: list[str] = []
        monthly = prefix in ("", _BY_NAME) or fold(prefix) in PART_NAMES["month"]
        if numbers == list(range(1, 13 if monthly else 5)) and (monthly or fold(prefix) == "q"):
            found = _months(family, rest, prefix == _BY_NAME, options, own)
        elif numbers == list(range(1, 32)):
            found = _days_or_hours(family, rest, options, DAY, own)
        elif numbers in (list(range(24)), list(range(1, 25))) and prefix.lower() in _HOUR_PREFIXES:
            found = _days_or_hours(family, rest, options, HOUR, own)
        else:
            continue
        if found is not None:
            first, *_, last = family.values()
            notes.extend(own)
            notes.append(
                f"Unfolded the columns {quote(first.name)} to {quote(last.name)} into one series "
                "of values; the other columns of numbers were left out."
            )
            name = prefix if len(numbers) == 31 and fold(prefix) not in _DAY_PREFIXES else "value"
            return _stack(table, family, name, table.named(id_names(options)), *found)
    return table


def _families(table: RawTable) -> dict[str, Family]:
    """Columns that differ only by a month's name or by a number, in the table's order."""
    families: dict[str, Family] = defaultdict(dict)
    if not any(column.named for column in table.columns):
        if len(table.columns) in (13, 14):  # a year, its months, and perhaps their mean
            families[""] = dict(enumerate(table.columns[1:13], 1))
        return families
    for column in table.columns:
        if column.word in MONTHS:
            families[_BY_NAME].setdefault(MONTHS[column.word], column)
        elif column.named and (match := re.fullmatch(r"(\D*?)[ _.]?(\d\d?)(:00|h)?", column.name)):
            families[match[1]].setdefault(int(match[2]), column)
    return families


def _months(
    family: Family, rest: RawTable, certain: bool, options: ReadOptions, notes: list[str]
) -> Dates | None:
    """Times, as (rows, columns), for a row a year; or for a row a day of the month."""
    dates = [column for column in rest.columns if holds_dates(column)]
    if any(not re.fullmatch(_YEAR_SPAN, column.sample(1)[0]) for column in dates):
        return None
    year = _year(rest, certain)
    if year is None and certain:
        raise NeuroevoError(
            "The table has a column for each month, but none for the year. Add one named Year."
        )
    if year is None:
        return None
    column, years = year
    day = np.ones(len(years))
    for other in rest.columns:
        if other.word in PART_NAMES["day"] and (values := part_values(other, "day")) is not None:
            day = values
        elif other.word in PART_NAMES["month"] and not certain:
            return None
    months = (np.array(list(family)) - 1) * (12 // len(family)) + 1
    later = np.cumsum(np.diff(months, prepend=0) < 0)  # 1 from January on, in a water year
    if options.edition >= 2:
        steps = set((np.diff(months) * len(family) // 12 % len(family)).tolist())
        if steps != {1}:  # backwards a water year begins in the last column; shuffled, nowhere
            later = np.where(steps == {len(family) - 1}, months < months[-1], 0)
    if later.any() and not re.search(r"\d[-/]\d", column.sample(1)[0]):
        later -= 1
        notes.append(
            "The year does not begin in January; took each row's year as the one it ends in."
        )
    return from_calendar(years[:, None] + later, months, day[:, None])


def _year(rest: RawTable, certain: bool) -> tuple[Column, np.ndarray] | None:
    named = [column for column in rest.columns if has_word(column.word, PART_NAMES["year"])]
    for column in named + [c for c in rest.columns[:3] if certain or not c.named]:
        first_years = pc.replace_substring_regex(column.text, f"^{_YEAR_SPAN}$", r"\1")
        years = time_numbers(replace(column, cells=first_years))
        blank = as_numpy(first_years) == ""
        years = np.where(blank, pd.Series(years).ffill(), years)
        if np.mean((years >= 1000) & (years <= 2500) & (years % 1 == 0)) > 0.7:
            if not column.named and not certain and len(np.unique(years)) < 0.9 * len(years):
                return None
            return column, years
    return None


def _days_or_hours(
    family: Family, rest: RawTable, options: ReadOptions, step: int, notes: list[str]
) -> Dates | None:
    """Times, as (rows, columns), for a row a month or a row a day."""
    times = find_times(rest, options, False, notes)
    if times is None or times.scale is not None:
        return None
    months = month_of(times.ticks)
    starts = month_start(months) if step == DAY else times.ticks // DAY * DAY
    if (starts != times.ticks)[times.known].any():
        return None
    ticks = starts[:, None] + (np.array(list(family)) - min(family)) * step
    exists = ticks < month_start(months + 1)[:, None]
    padding = np.column_stack([plain_numbers(column) for column in family.values()])[~exists]
    if len(np.unique(padding[~np.isnan(padding)])) > 2:  # data on 30 February: these are no days
        return None
    return ticks, exists & times.known[:, None]


def _stack(
    table: RawTable,
    family: Family,
    name: str,
    ids: list[Column],
    ticks: IntArray,
    exists: BoolArray,
) -> RawTable:
    rows, places = np.nonzero(exists)
    same_type = len({column.cells.type for column in family.values()}) == 1
    cells = pa.concat_arrays([c.cells if same_type else c.text for c in family.values()])
    labels = tuple(
        column
        for column in table.without(family.values()).columns
        if column in ids
        or has_word(column.word, SERIES_WORDS | {"element", "parameter", "param", "name"})
    )
    kept = replace(table, columns=labels, row_labels=None).take(rows)
    time = Column("time", pa.array(ticks[exists].astype("M8[us]")))
    values = Column(name, cells.take(places * len(table) + rows))
    return replace(kept, columns=(time, *kept.columns, values))
