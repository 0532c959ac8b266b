"""What the columns beside the time are: the series' id, flags, or data."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.calendar import DAY, YEAR_DAYS
from neuroevo.data.names import listing, quote
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import Column, RawTable, distinct, printable, spread
from neuroevo.data.reading.parsing import is_number
from neuroevo.data.reading.timeline.numbers import plain_numbers
from neuroevo.data.reading.timeline.times import Times
from neuroevo.data.reading.words import (
    CALENDAR_NAMES,
    COUNTER_NAMES,
    FLAG_WORDS,
    SERIES_WORDS,
    TIME_NAMES,
    has_word,
    is_missing,
    names_an_id,
)
from neuroevo.errors import NeuroevoError

_TIME_WORDS = frozenset({"date", "time", "timestamp", "year"})
# Numbers that tell apart the rows of one day, but name no series.
_NO_IDS = CALENDAR_NAMES | TIME_NAMES | COUNTER_NAMES | {"slot", "interval", "shift", "hours"}


@dataclass(frozen=True)
class SeriesIds:
    """The series that each row belongs to."""

    names: list[str]
    codes: IntArray
    columns: tuple[Column, ...] = ()


def id_names(options: ReadOptions) -> list[str]:
    """The columns that the options name as the series' ids."""
    if options.series is None or options.series == "columns":
        return []
    several = isinstance(options.series, list | tuple)
    return list(map(str, options.series)) if several else [str(options.series)]


def find_series(
    table: RawTable, times: Times | None, options: ReadOptions, notes: list[str]
) -> SeriesIds:
    groups = _named_series(table, options) or _guessed_series(table, times, options, notes)
    spellings = defaultdict(list)
    for name in groups.names:
        spellings[name.casefold()].append(name)
    if alike := [names for names in spellings.values() if len(names) > 1]:
        more = f", as do {len(alike) - 1} more" if alike[1:] else ""
        notes.append(
            f"The series {listing(alike[0], 4)} differ only by case{more}, and were kept apart "
            "(data.series). If they are one, spell them alike."
        )
    return groups


def _named_series(table: RawTable, options: ReadOptions) -> SeriesIds | None:
    names = id_names(options)
    joined = [column for column in table.columns if column.word == "unique id"][:1]
    # A frame from read_series has several ids as one.
    if joined and (not names or (len(names) > 1 and not table.named(names))):
        return _groups(tuple(joined), table, options)
    columns = tuple(dict.fromkeys(table.find(name, "data.series") for name in names))
    return _groups(columns, table, options) if columns else None


def _guessed_series(
    table: RawTable, times: Times | None, options: ReadOptions, notes: list[str]
) -> SeriesIds:
    kept = set(table.named([*(options.keep or []), *options.words]))
    free = [column for column in table.columns if column not in kept]
    labels = [column for column in free if _could_label(column, len(table))][:8]
    ids = [
        column
        for column in labels
        if has_word(column.word, SERIES_WORDS) and names_an_id(column.word)
    ]
    if times is not None and (repeated := times.repeated_share()) > 0:
        chosen = _telling_apart(labels if repeated > 0.2 else ids, ids, table, times, options)
        if not chosen and repeated > 0.2 and options.edition >= 2 and not options.duplicates:
            # The file would be refused, so numbers may be ids whatever they are called.
            labels = [c for c in free if _could_label(c, len(table), any_name=True)][:8]
            chosen = _telling_apart(labels, ids, table, times, options, strictly=True)
    else:  # stations that follow one another, each in one block
        chosen = tuple(c for c in ids if (np.diff(distinct(c.text)[1]) >= 0).all())[:1]
    if not chosen:
        return SeriesIds([""], np.zeros(len(table), dtype=np.int64))
    groups = _groups(chosen, table, options)
    named = listing([column.name for column in chosen])
    notes.append(f"Took {named} to name {len(groups.names)} series (data.series).")
    return groups


def _could_label(column: Column, rows: int, any_name: bool = False) -> bool:
    is_id = names_an_id(column.word)
    if column.is_time or (has_word(column.word, FLAG_WORDS - {"code", "cd"}) and not is_id):
        return False
    sample = [cell for cell in column.sample(20) if not is_missing(cell)]
    if sample and all(map(is_number, sample)):
        whole = all(cell.isdecimal() for cell in sample)
        free = any_name and not has_word(column.word, _NO_IDS)
        if not whole or (column.named and not is_id and not column.is_index and not free):
            return False
        if free and not is_id and _counts_a_cycle(column):
            return False
    return 1 < len(column.cells.unique()) <= rows / 2


def _counts_a_cycle(column: Column) -> bool:
    """Like the months of a year or the hours of a day, under a name that we do not know."""
    values = np.unique(plain_numbers(column))
    return len(values) in (12, 24, 48, 52, 53, 96) and values[-1] in (len(values) - 1, len(values))


def _groups(columns: tuple[Column, ...], table: RawTable, options: ReadOptions) -> SeriesIds:
    names, codes = distinct(columns[0].text)
    joint = "/" if options.edition >= 2 else " "
    if "" in names and (len(columns) == 1 or (options.edition >= 2 and names[0])):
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
        names = [f"{names[pair // len(more)]}{joint}{more[pair % len(more)]}" for pair in pairs]
    if options.edition >= 2 and len(set(names)) < len(names):
        raise NeuroevoError(
            f"Two series would both be called {quote(Counter(names).most_common(1)[0][0])}. "
            f"Take the / out of the ids in {listing([column.name for column in columns])}."
        )
    same, cleaned = pd.factorize(np.array([printable(name) for name in names], dtype=object))
    return SeriesIds(cleaned.tolist(), same[codes], columns)


def _telling_apart(
    labels: list[Column],
    ids: list[Column],
    table: RawTable,
    times: Times,
    options: ReadOptions,
    strictly: bool = False,
) -> tuple[Column, ...]:
    """The fewest columns within whose groups the times hardly repeat.

    ``strictly``, they never do, most series have most times, and a column is left for the values.
    """
    moments = pd.factorize(times.ticks)[0]
    labels = [c for c in labels if c in ids or "" not in c.text.unique().to_pylist()]
    most_repeats = 0 if strictly else 0.1 * times.repeated_share()
    most_series = min(len(table) / 2, 2 * len(table) / (moments.max() + 1) if strictly else np.inf)
    for size in range(1, min(4, len(table.columns) if strictly else 4)):
        fitting = []
        for columns in combinations(sorted(labels, key=lambda column: column not in ids), size):
            groups = _groups(columns, table, options)
            repeats = 1 - len(pd.unique(groups.codes * len(table) + moments)) / len(table)
            if repeats <= most_repeats and len(groups.names) <= most_series:
                fitting.append(groups)
        if fitting and options.edition < 2 and size > 1:
            return fitting[0].columns
        if fitting:
            chosen = _only_reading(fitting, ids)
            return tuple(column for column in table.columns if column in chosen)
    return ()


def _only_reading(fitting: list[SeriesIds], ids: list[Column]) -> tuple[Column, ...]:
    def named(groups: SeriesIds) -> int:
        return sum(column in ids for column in groups.columns)

    best = max(fitting, key=named)
    if any(named(g) == named(best) and not np.array_equal(g.codes, best.codes) for g in fitting):
        choices = [",".join(column.name for column in groups.columns) for groups in fitting]
        raise NeuroevoError(
            "Times repeat, and several columns could name the series. Set data.series to one of: "
            f"{listing([f'[{choice}]' for choice in choices] if best.columns[1:] else choices)}."
        )
    return best.columns


def set_aside(
    numbers: dict[Column, FloatArray],
    table: RawTable,
    times: Times,
    groups: SeriesIds,
    options: ReadOptions,
) -> list[Column]:
    """The numeric columns that hold ids, flags or the calendar, and are not inputs."""
    kept = set(table.named(options.keep or []))
    words = {column.word for column in table.columns}
    aside = [
        column
        for column, values in numbers.items()
        if column not in kept
        and (
            _is_bookkeeping(column, values[~np.isnan(values)], groups, words)
            or (options.edition >= 2 and _is_decimal_year(values, times))
        )
    ]
    return aside if len(aside) < len(numbers) else aside[:-1]


def _is_decimal_year(values: FloatArray, times: Times) -> bool:
    rows = spread(len(values), 200)
    years = 1970 + times.ticks[rows] / (YEAR_DAYS * DAY)
    return times.scale is None and bool((np.abs(values[rows] - years) < 0.6).all())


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
