"""Stage 3: a ``RawTable`` goes in, and a ``Table`` of series on a regular grid of times comes out.

In turn: wide tables are unfolded; the times, the series, the words and the numbers are found;
and the rows are put on the grid.
"""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from neuroevo.arrays import FloatArray
from neuroevo.data.calendar import Frequency, Index
from neuroevo.data.names import listing, quote
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import Column, RawSeries, RawTable
from neuroevo.data.reading.timeline.attributes import constant_columns, tell_series_apart
from neuroevo.data.reading.timeline.frequency import anchor
from neuroevo.data.reading.timeline.grid import GridBuilder
from neuroevo.data.reading.timeline.indicators import read_words
from neuroevo.data.reading.timeline.numbers import mask_codes, plain_numbers, read_numbers
from neuroevo.data.reading.timeline.opening import keep_open_times
from neuroevo.data.reading.timeline.roles import SeriesIds, find_series, set_aside
from neuroevo.data.reading.timeline.time_columns import find_times
from neuroevo.data.reading.timeline.times import Times, resolve_zone
from neuroevo.data.reading.timeline.totals import without_totals
from neuroevo.data.reading.timeline.weeks import join_cut_weeks
from neuroevo.data.reading.timeline.wide import unfold
from neuroevo.data.reading.words import MEANINGS
from neuroevo.data.table import Series, Table
from neuroevo.errors import NeuroevoError


def build_timeline(
    table: RawTable | list[RawSeries],
    options: ReadOptions,
    notes: list[str],
    expected: Frequency | None,
    spare: bool = False,
) -> Table:
    """``expected`` is a frequency known from earlier data; it is taken if the times keep it.

    No open times are guessed then: the caller, who knows each series' own, applies them.
    ``spare`` adds the columns of labels that the options do not name.
    """
    if isinstance(table, list):
        return _as_stated(table, options, notes)
    is_new, expected = expected is None, None if options.frequency else expected
    if not len(table) or not table.columns:
        raise NeuroevoError("The table is empty. Give one with a column of numbers.")
    if options.edition >= 2:
        meant = (replace(c, meaning=MEANINGS.get(c.word, "")) for c in table.columns)
        table = replace(table, columns=tuple(meant))
    unfolded = unfold(table, options, notes)
    if unfolded is not table:
        table, options = unfolded, replace(options, time="time")
        if not len(table):
            raise NeuroevoError("No row of the table has a real date. Check its year column.")
    as_index = options.frequency is not None and Frequency.named(options.frequency) == Index()
    times = find_times(table, options, as_index or isinstance(expected, Index), notes)
    if times is not None:
        table, times = _timed_rows(table, times, notes)
    elif options.edition >= 2:
        table = without_totals(table, options, notes)

    groups = find_series(table, times, options, notes)
    table = table.without(groups.columns)
    if times is None or (as_index and times.scale is None):
        times = _count_rows(table, times, groups, notes)
    of_words: list[str] = []
    words = read_words(table, options, cache(partial(_each_once, times, groups)), spare, of_words)
    numbers = read_numbers(table.without(words), options, notes)
    if words and not numbers:  # with nothing else to forecast, true and false are the numbers
        words, of_words, numbers = {}, [], read_numbers(table, options, notes)
    # Each part of a joined id, such as the store, is an attribute too.
    own = [*table.columns, *(groups.columns if groups.columns[1:] else ())]
    attributes = constant_columns(own, numbers, groups) if groups.columns else {}
    worded = (column for column in table.columns if column not in numbers and column not in words)
    told = [column for column in worded if tell_series_apart(attributes.get(column.name, {}))]
    unread = table.without([*words, *told])
    numbers, aside = _data_columns(unread, numbers, times, groups, options, notes)
    if told:
        names = listing([column.name for column in told], 8)
        notes.append(f"Each series has one label in {names}, which can serve as its attribute.")
    notes.extend(of_words)
    bare = not times.columns and not any(column.named for column in table.columns)
    if bare and options.time is None and 3 * len(numbers) < len(table.columns):
        raise NeuroevoError(
            "The file has no header and no dates, and is mostly words. If it is a table, set "
            "data.separator, or data.time=none."
        )
    if options.timezone or times.offsets is not None or not options.is_log:
        # Otherwise repeated times are a log's own, and its days end at the clock's midnight.
        times = resolve_zone(times, groups.codes, table, options.timezone, notes)
    values = np.column_stack(list(numbers.values()))
    if not times.columns and (empty := np.isnan(values).all(axis=1)).any():
        notes.append(
            f"Counted {empty.sum()} row(s) with no value as gaps, "
            f"first on {table.where(empty.argmax())}."
        )
    indicators = {name: own for found in words.values() for name, own in found.columns.items()}
    if indicators:
        values = np.column_stack([values, *indicators.values()])
    join_cut_weeks(values, times, groups.codes, options, notes)
    series = GridBuilder(table, times, values, options, expected).build(groups, notes)
    for one in series if indicators else ():  # two rows of one step say yes no louder than one
        np.minimum(one.values[:, len(numbers) :], 1, out=one.values[:, len(numbers) :])

    columns = (*(column.name for column in numbers), *indicators)
    categories = {column.name: found.category for column, found in words.items()}
    if options.series == "columns":
        columns, series = ("value",), _by_column(columns, series)
    series = keep_open_times(series, options, is_new, notes)
    ids = [column.name for column in groups.columns]
    series_column = ids[0] if len(ids) == 1 else ids if ids and options.edition >= 2 else None
    said = tuple(dict.fromkeys(notes))
    return Table(columns, series, said, aside, series_column, categories, times.weeks, attributes)


def _each_once(times: Times, groups: SeriesIds) -> bool:
    """Rows that share a time may differ in words, which must not get a file refused unasked."""
    if not times.repeated_share():
        return True
    return not pd.DataFrame({"series": groups.codes, "time": times.ticks}).duplicated().any()


def _as_stated(stated: list[RawSeries], options: ReadOptions, notes: list[str]) -> Table:
    series = []
    for name, frequency, first, values in stated:
        if options.missing_codes:  # the format has its own mark for a gap, so none is guessed
            mask_codes(name, values, options.missing_codes, notes)
        series.append(Series(name, *anchor(frequency, first), values[:, None]))
    return Table(("value",), tuple(series), tuple(notes))


def _timed_rows(table: RawTable, times: Times, notes: list[str]) -> tuple[RawTable, Times]:
    """The rows that have a time, without the columns that gave it."""
    rest = table.without(times.columns)
    if len(times.columns) > 1:
        notes.append(f"Took the time from {listing([column.name for column in times.columns])}.")
    if times.known.all():
        return rest, times
    rows = np.flatnonzero(~times.known)
    untimed = rest.take(rows)
    parts = [column.text.take(rows).to_pylist() for column in times.columns]
    written = [" ".join(cells).strip() for cells in zip(*parts, strict=True)]
    valued = np.zeros(len(rows), dtype=bool)
    for column in untimed.columns:
        valued |= plain_numbers(column) > -99  # tables pad 30 February with codes like -999
    # A word in place of a time marks a subtotal or a remark; digits mark a time gone wrong.
    wrong = [row for row, text in enumerate(written) if valued[row] and text[:1].isdigit()]
    if wrong or valued.sum() > max(2, 0.2 * len(table)) or not times.known.any():
        row = wrong[0] if wrong else int(valued.argmax())
        raise NeuroevoError(
            f"{quote(written[row])} on {untimed.where(row)} is not a real time. Correct it or "
            "remove the row; or, if this is not the time column, set data.time."
        )
    if valued.any():
        notes.append(
            f"Skipped {valued.sum()} row(s) with numbers but no time, "
            f"first on {untimed.where(valued.argmax())}."
        )
    rows = np.flatnonzero(times.known)
    return rest.take(rows), times.take(rows)


def _count_rows(table: RawTable, times: Times | None, groups: SeriesIds, notes: list[str]) -> Times:
    known = np.ones(len(table), dtype=bool)
    if times is None and table.row_labels is not None and len(groups.names) == 1:
        return Times(table.row_labels, known, scale=1)
    if times is None:
        notes.append("Found no dates, so the rows are counted from 0 as they stand (data.time).")
    order = pd.Series(np.arange(len(table)) if times is None else times.ticks)
    steps = order.groupby(groups.codes).rank(method="dense").to_numpy(dtype=np.int64) - 1
    return Times(steps, known, scale=1)


def _data_columns(
    table: RawTable,
    numbers: dict[Column, FloatArray],
    times: Times,
    groups: SeriesIds,
    options: ReadOptions,
    notes: list[str],
) -> tuple[dict[Column, FloatArray], tuple[str, ...]]:
    """The values of the columns that hold data, and the names of the numeric ones that do not."""
    aside = set_aside(numbers, table, times, groups, options)
    data = {column: values for column, values in numbers.items() if column not in aside}
    for column, values in data.items():
        mask_codes(column.name, values, options.missing_codes, notes)
    data = {column: values for column, values in data.items() if not np.isnan(values).all()}
    unused = [column.name for column in table.columns if column not in data and column not in aside]
    if not data:
        looked_at = f" (looked at {listing(unused)})" if unused else ""
        raise NeuroevoError(
            f"No column holds numbers to forecast{looked_at}. "
            "If the file has some, set data.separator, data.header or data.time."
        )
    names = tuple(column.name for column in aside)
    if names:
        notes.append(f"Set aside as ids, flags or calendar: {listing(names, 8)} (data.keep).")
    if unused:
        key = " (data.keep)" if options.edition >= 2 else ""
        notes.append(f"Ignored columns with no numbers: {listing(unused, 8)}{key}.")
    return data, names


def _by_column(columns: tuple[str, ...], series: tuple[Series, ...]) -> tuple[Series, ...]:
    """Each column as a series of its own, from its first value to its last."""
    split = []
    for one in series:
        for column, values in zip(columns, one.values.T, strict=True):
            valid = np.flatnonzero(~np.isnan(values))
            if len(valid):
                name = one.name if one.name and len(columns) == 1 else f"{one.name} {column}"
                own = values[valid[0] : valid[-1] + 1, None].copy()
                split.append(Series(name.strip(), one.frequency, one.start + int(valid[0]), own))
    return tuple(split)
