"""Which columns tell the time."""

import re

import numpy as np

from neuroevo.arrays import FloatArray
from neuroevo.data.calendar import DAY, month_of, month_start
from neuroevo.data.names import listing, quote
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import Column, RawTable
from neuroevo.data.reading.parsing import is_number
from neuroevo.data.reading.timeline.date_parts import from_decimal_year, from_parts, refine
from neuroevo.data.reading.timeline.dates import holds_dates, read_dates
from neuroevo.data.reading.timeline.numbers import time_numbers
from neuroevo.data.reading.timeline.numeric_times import compact_dates, numeric_times
from neuroevo.data.reading.timeline.roles import id_names
from neuroevo.data.reading.timeline.times import Times, with_zone_column
from neuroevo.data.reading.timeline.weeks import read_weeks
from neuroevo.data.reading.words import TIME_NAMES, time_rank
from neuroevo.errors import NeuroevoError

_YEARLESS = re.compile(r"\w{1,3}[-/ ]\w{1,3}|\d\d?:\d\d(:\d\d)?")  # 1-01, 5-Jan, 09:30


def find_times(
    table: RawTable, options: ReadOptions, literal: bool, notes: list[str]
) -> Times | None:
    """The time of each row; None if the rows are only to be counted.

    With ``literal``, numbers are a plain index even where they could be years or serials.
    """
    times: Times | None
    if options.time is not None:
        if options.time.lower() == "none" and all(c.name != options.time for c in table.columns):
            return None
        times = _from_column(table.find(options.time, "data.time"), table, options, literal, notes)
    else:
        data = table.named([*(options.keep or []), *id_names(options)])
        data = [column for column in data if column.word not in ("year", "month", "day", "hour")]
        times = _search(table.without(data), len(table.columns), options, literal, notes)
    if times is None or times.scale is not None or times.offsets is not None:
        return times
    known = times.ticks[times.known]
    if not (known % DAY).any():
        monthly = (month_start(month_of(known)) == known).all() and times.repeated_share() > 0.2
        times = refine(times, "month", table, options, notes) if monthly else times
        times = (
            times
            if (times.ticks[times.known] % DAY).any()
            else refine(times, "day", table, options, notes)
        )
    return times if times.offsets is not None else with_zone_column(times, table)


def _from_column(
    column: Column, table: RawTable, options: ReadOptions, literal: bool, notes: list[str]
) -> Times:
    if not literal and (weeks := read_weeks(column, options, notes)):
        return weeks
    if holds_dates(column):
        return read_dates(column, table, options.dayfirst, notes)
    values = time_numbers(column)
    if np.isnan(values).mean() > 0.5:
        raise _unreadable(column)
    parts = None if literal else from_parts(table, options, notes, column)
    return parts or numeric_times(column, values, literal, notes)


def _unreadable(column: Column) -> NeuroevoError:
    return NeuroevoError(
        f"Cannot read {listing(column.sample(2)) or 'the empty cells'} in column "
        f"{quote(column.name)} as times. Write them like 2020-01-31 09:30, name another column in "
        "data.time, or set data.time=none to count the rows."
    )


def _search(
    table: RawTable, width: int, options: ReadOptions, literal: bool, notes: list[str]
) -> Times | None:
    dated = [column for column in table.columns if holds_dates(column)]
    if dated:
        return _among_dates(dated, table, options, notes)
    if width < 2:
        return None
    if times := from_parts(table, options, notes):
        return times
    if options.edition >= 2 and (times := from_decimal_year(table)):
        return times
    ranks = {c: time_rank(c.word, c.is_index) for c in table.columns[:20] + table.columns[20:][-2:]}
    for column, rank in sorted(ranks.items(), key=lambda item: item[1]):
        if not literal and (weeks := read_weeks(column, options, notes)):
            return weeks
        sample = column.sample(20)
        if 2 * sum(map(is_number, sample)) > len(sample):
            values = time_numbers(column)
            if _counts_time(column, values, rank, table):
                return numeric_times(column, values, literal, notes)
        elif rank <= 2 and any(map(_is_like_a_date, sample)):
            raise _unreadable(column)
    return None


def _is_like_a_date(cell: str) -> bool:
    return bool(re.search(r"\d\D+\d", cell)) and not _YEARLESS.fullmatch(cell)


def _counts_time(column: Column, values: FloatArray, rank: int, table: RawTable) -> bool:
    """Whether a column's numbers run as times do. The vaguer its name, the more is asked."""
    known = values[~np.isnan(values)]
    steps = np.diff(known)
    first = column is table.columns[0]
    if not len(steps) or not steps.any():
        return rank == 0 and len(known) > 0
    ordered = max(np.mean(steps >= 0), np.mean(steps <= 0)) >= 0.8
    different = np.unique(known)
    dense = not (known % 1).any() and np.ptp(known) < 2 * len(different) * np.diff(different).min()
    if rank <= 2:
        return bool(ordered or dense or compact_dates(column, values))
    if ordered and known.min() > (1e5 if first else 1e7) and compact_dates(column, values):
        return True
    unique = len(different) == len(known)
    if rank <= 4:
        labelled = any(c.is_text and not all(map(is_number, c.sample(5))) for c in table.columns)
        return bool(ordered and (unique or (dense and labelled)))
    if not first or not unique or len(known) < 3 or column.word in ("y", "value"):
        return False
    if column.named:
        return bool((steps == 1).all() and dense)
    one_way = abs(np.sign(steps).sum()) == len(steps)
    return bool(one_way and (dense or np.ptp(steps) < 0.01 * abs(steps[0])))


def _among_dates(
    dated: list[Column], table: RawTable, options: ReadOptions, notes: list[str]
) -> Times:
    """Of several columns of dates, the one that tells the rows apart."""
    dated = [column for column in dated if column.is_index] or dated
    if len(dated) > 1:
        variety = {column: len(column.cells.unique()) for column in dated}
        rivals = [column for column in dated if variety[column] >= 0.9 * max(variety.values())]
        named = [column for column in rivals if column.stem in TIME_NAMES]
        if len(named) == 1:
            rivals = named
        read = [read_dates(column, table, options.dayfirst, []) for column in rivals]
        if not all(_same_interval(read[0], other) for other in read[1:]):
            raise NeuroevoError(
                "Several columns hold dates. Set data.time to one of: "
                f"{listing([column.name for column in dated])}. If they belong to "
                "tables side by side, put each in a file of its own."
            )
        chosen = min(read, key=lambda times: bool((times.ticks % DAY).any())).columns[0]
        notes.append(f"Of several columns of dates, took {quote(chosen.name)} (data.time).")
        dated = [chosen]
    weeks = read_weeks(dated[0], options, notes)
    return weeks or read_dates(dated[0], table, options.dayfirst, notes)


def _same_interval(a: Times, b: Times) -> bool:
    """Whether two columns could be the start, the end or the label of the same steps."""
    both = a.known & b.known
    lags, steps = np.abs(a.ticks - b.ticks)[both], np.diff(np.unique(a.ticks[both]))
    if a.columns[0].stem == b.columns[0].stem:  # each table has its own dates
        return not lags.any()
    return bool(len(steps) == 0 or lags.max() <= 1.5 * np.median(steps))
