"""What the columns beside the time are: the series' id, flags, or data."""

import re
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.names import listing, quote
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import Column, RawTable, distinct, printable
from neuroevo.data.reading.parsing import is_number
from neuroevo.data.reading.timeline.times import Times
from neuroevo.data.reading.words import (
    CALENDAR_NAMES,
    COUNTER_NAMES,
    FLAG_WORDS,
    SERIES_WORDS,
    has_word,
    is_missing,
    names_an_id,
)
from neuroevo.errors import NeuroevoError

_TIME_WORDS = frozenset({"date", "time", "timestamp", "year"})


@dataclass(frozen=True)
class SeriesIds:
    """The series that each row belongs to."""

    names: list[str]
    codes: IntArray
    columns: tuple[Column, ...] = ()


def find_series(
    table: RawTable, times: Times | None, options: ReadOptions, notes: list[str]
) -> SeriesIds:
    if options.series not in (None, "columns"):
        return _groups((table.find(str(options.series), "data.series"),), table)
    for column in table.columns:
        if column.word == "unique id":
            return _groups((column,), table)
    kept = set(table.named(options.keep or []))
    labels = [c for c in table.columns if c not in kept and _could_label(c, len(table))][:8]
    ids = [
        column
        for column in labels
        if has_word(column.word, SERIES_WORDS) and names_an_id(column.word)
    ]
    if times is not None and times.repeated_share() > 0:
        chosen = _telling_apart(labels if times.repeated_share() > 0.2 else ids, ids, table, times)
    else:  # stations that follow one another, each in one block
        chosen = tuple(c for c in ids if (np.diff(distinct(c.text)[1]) >= 0).all())[:1]
    if not chosen:
        return SeriesIds([""], np.zeros(len(table), dtype=np.int64))
    groups = _groups(chosen, table)
    named = listing([column.name for column in chosen])
    notes.append(f"Took {named} to name {len(groups.names)} series (data.series).")
    return groups


def _could_label(column: Column, rows: int) -> bool:
    is_id = names_an_id(column.word)
    if column.is_time or (has_word(column.word, FLAG_WORDS - {"code", "cd"}) and not is_id):
        return False
    sample = [cell for cell in column.sample(20) if not is_missing(cell)]
    if sample and all(map(is_number, sample)):
        whole = all(cell.isdecimal() for cell in sample)
        if not whole or (column.named and not is_id and not column.is_index):
            return False
    return 1 < len(column.cells.unique()) <= rows / 2


def _groups(columns: tuple[Column, ...], table: RawTable) -> SeriesIds:
    names, codes = distinct(columns[0].text)
    if "" in names and len(columns) == 1:
        # An id written once, above its rows, as in merged cells.
        filled = pd.Series(codes).where(codes != names.index("")).ffill()
        if filled.hasnans:
            raise NeuroevoError(
                f"Column {quote(columns[0].name)} names no series on {table.where(0)}. "
                "Fill it in, or name another column in data.series."
            )
        codes, used = pd.factorize(filled.to_numpy(dtype=np.int64))
        names = [names[code] for code in used]
    for column in columns[1:]:
        more, which = distinct(column.text)
        codes, pairs = pd.factorize(codes * len(more) + which)
        names = [f"{names[pair // len(more)]} {more[pair % len(more)]}" for pair in pairs]
    same, cleaned = pd.factorize(np.array([printable(name) for name in names], dtype=object))
    return SeriesIds(cleaned.tolist(), same[codes], columns)


def _telling_apart(
    labels: list[Column], ids: list[Column], table: RawTable, times: Times
) -> tuple[Column, ...]:
    """The fewest columns within whose groups the times hardly repeat."""
    moments = pd.factorize(times.ticks)[0]
    labels = [c for c in labels if c in ids or "" not in c.text.unique().to_pylist()]
    for size in (1, 2, 3):
        fitting = []
        for columns in combinations(sorted(labels, key=lambda column: column not in ids), size):
            groups = _groups(columns, table)
            repeats = 1 - len(pd.unique(groups.codes * len(table) + moments)) / len(table)
            if repeats <= 0.1 * times.repeated_share() and 2 * len(groups.names) <= len(table):
                fitting.append(groups)
        if fitting:
            first = fitting[0]
            rivals = [g for g in fitting if not np.array_equal(g.codes, first.codes)]
            tied = rivals and (first.columns[0] not in ids or rivals[0].columns[0] in ids)
            if tied and size == 1:
                raise NeuroevoError(
                    "Times repeat, and several columns could name the series. Set data.series to "
                    f"one of: {listing([groups.columns[0].name for groups in fitting])}."
                )
            return first.columns
    return ()


def set_aside(
    numbers: dict[Column, FloatArray], table: RawTable, groups: SeriesIds, options: ReadOptions
) -> list[Column]:
    """The numeric columns that hold ids, flags or the calendar, and are not inputs."""
    kept = set(table.named(options.keep or []))
    words = {column.word for column in table.columns}
    aside = [
        column
        for column, values in numbers.items()
        if column not in kept and _is_bookkeeping(column, values[~np.isnan(values)], groups, words)
    ]
    return aside if len(aside) < len(numbers) else aside[:-1]


def _is_bookkeeping(column: Column, values: FloatArray, groups: SeriesIds, words: set[str]) -> bool:
    word = column.word
    if column.is_index:
        return True
    if has_word(word, _TIME_WORDS) and (np.diff(values) > 0).all():  # such as a decimal year
        return True
    is_id = names_an_id(word)
    if is_id and np.count_nonzero(np.diff(values)) < len(groups.names):
        return True
    if (values % 1).any():
        return not column.named and bool(np.ptp(values) == 0)
    counts = len(values) > 2 and bool((np.abs(np.diff(values)) == 1).all() and np.ptp(values) > 1)
    if counts and (not column.named or is_id or word in COUNTER_NAMES):
        return True
    if not column.named and np.ptp(values) == 0:
        return True
    if word in CALENDAR_NAMES or word.endswith(" id") or word == "id":
        return True
    qualifies = word.startswith("q ") and word[2:] in words  # Q_TG is the quality of TG
    flagged = has_word(word, FLAG_WORDS) or word.endswith("flag") or qualifies
    if flagged or is_id:
        return len(np.unique(values)) <= (20 if flagged else len(groups.names))
    sample = column.sample(20) if column.is_text else []
    return bool(sample) and np.ptp(values) == 0 and all(re.fullmatch(r"0\d{3,}", c) for c in sample)
