"""A column of written dates as times. The order of day and month is decided on all of it."""

import datetime
import re
from collections.abc import Callable
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from neuroevo.arrays import BoolArray, IntArray
from neuroevo.data.calendar import DAY, month_of, wall_clock
from neuroevo.data.names import quote
from neuroevo.data.reading.cells import Column, RawTable, as_numpy, distinct
from neuroevo.data.reading.parsing import NO_DATE, ORDERS, Kind, kind_of, parse_clock, parse_stamp
from neuroevo.data.reading.timeline.frequency import filled_share
from neuroevo.data.reading.timeline.times import Dates, Times, add_clocks, from_calendar
from neuroevo.errors import NeuroevoError

_Example = Callable[[BoolArray], str]  # shows the first cell with one of these different dates

_DATE_AND_CLOCK = r"^(?P<date>[^:]*?)[ T_,]+(?P<clock>\d\d?:\d\d.*)$"
_YEARS_AHEAD = 10  # a two-digit year may lie this far in the future


def holds_dates(column: Column) -> bool:
    if not column.is_text:
        return column.is_time and column.cells.null_count < len(column.cells)
    sample = column.sample(30)
    dated = 2 * sum(kind_of(cell) is Kind.DATE for cell in sample) > len(sample)
    return dated and not _lack_years(column.cells.unique()[:40].to_pylist())


def _lack_years(cells: list[str]) -> bool:
    """``Jan-20`` is a month of 2020, unless ``Jan-21`` comes next or ``Jan-5`` is there too."""
    parts = [re.fullmatch(r"(\D*)(\d\d?)(\D*)", cell) for cell in cells]
    months = [(match[1] + match[3], match[2]) for match in parts if match]
    same = sum(a[0] == b[0] for a, b in pairwise(months))
    return 2 * len(months) > len(cells) and (
        2 * same > len(months) or any(len(number) == 1 for _, number in months)
    )


def read_dates(column: Column, table: RawTable, dayfirst: bool | None, notes: list[str]) -> Times:
    """Cells that are no dates at all, or name a day that does not exist, are left unknown."""
    if column.is_time:
        return _typed(column, column.cells)
    if re.fullmatch(r"\d{4}-\d\d-\d\d([ T][\d:.]+)?", column.cells[0].as_py()):
        try:
            return _typed(column, column.cells.cast(pa.timestamp("us")))
        except pa.ArrowInvalid:
            pass

    # Dates and times of day repeat, so each different one is parsed once.
    parts = pc.extract_regex(column.cells, _DATE_AND_CLOCK)
    texts, which = distinct(pc.coalesce(pc.struct_field(parts, "date"), column.cells))
    stamps = [parse_stamp(text) for text in _as_years(texts, notes)]
    readings = np.array([stamp.readings if stamp else (NO_DATE,) * 3 for stamp in stamps])

    def example(among: BoolArray) -> str:
        row = among[which].argmax()
        return f"{quote(column.cells[row].as_py())} ({table.where(row)})"

    days, exists = _choose_order(readings, dayfirst, example, notes)

    clock_texts, which_clock = distinct(pc.struct_field(parts, "clock").fill_null(""))
    clocks = [parse_clock(text) for text in clock_texts] + [s and s.clock for s in stamps]
    if "" in clock_texts:
        inline = which_clock == clock_texts.index("")
        which_clock = np.where(inline, len(clock_texts) + which, which_clock)
    return add_clocks(Times(days[which], exists[which], (column,)), clocks, which_clock)


def _typed(column: Column, cells: pa.Array) -> Times:
    known = as_numpy(cells.is_valid())
    ticks = as_numpy(cells.cast(pa.int64()).fill_null(0))
    zone = cells.type.tz
    if zone is None:
        return Times(ticks, known, (column,))
    wall = wall_clock(ticks, zone)
    return Times(wall, known, (column,), offsets=wall - ticks, zone=zone)


def _as_years(texts: list[str], notes: list[str]) -> list[str]:
    """Seasons such as 1990-91, which would pass for months, as their first years."""
    spans = [re.fullmatch(r"(\d{4})[-/](\d\d)?(\d\d)", text) for text in texts if text]
    if len(spans) > 1 and all(s and (int(s[1]) + 1) % 100 == int(s[3]) for s in spans):
        notes.append(f"Read spans like {quote(texts[0])} as their first year.")
        return [text and f"{text[:4]}-01" for text in texts]
    return texts


def _choose_order(
    readings: IntArray, dayfirst: bool | None, example: _Example, notes: list[str]
) -> Dates:
    """``readings`` is (dates, orders, 3)."""
    short = (readings[:, 0, 0] < 100) & (readings[:, 0, 1] > 0)
    read = [
        from_calendar(_with_century(year, short), month, day)
        for year, month, day in readings.transpose(1, 2, 0)
    ]
    doubtful = (readings[:, 0] != readings[:, 1]).any(axis=1) | (
        short & (readings[:, 0] != readings[:, 2]).any(axis=1)
    )
    order = 0
    if doubtful.any():
        order = _decide(read, doubtful, dayfirst, example)
        if dayfirst is None:
            notes.append(f"Read dates like {example(doubtful)} {ORDERS[order]} (data.dayfirst).")
    ticks, exists = read[order]
    if doubtful.any() and not short.any():
        ticks = _unswap(readings[:, order], ticks, exists, doubtful, notes)
    if (short & exists).any():
        years = month_of(ticks[exists]) // 12 + 1970
        notes.append(f"Read two-digit years as {years.min()} to {years.max()}.")
    return ticks, exists


def _unswap(
    dates: IntArray, ticks: IntArray, exists: BoolArray, doubtful: BoolArray, notes: list[str]
) -> IntArray:
    """Undo what a spreadsheet set to the other order does to a file.

    It converts the dates that it can, up to the 12th, with day and month exchanged, and leaves
    the rest as text.
    """
    year, month, day = dates.T
    if not np.array_equal(doubtful[exists], day[exists] > 12):
        return ticks
    swapped = np.where(doubtful, ticks, from_calendar(year, day, month)[0])
    before, after = (len(set(np.sign(np.diff(t[exists])).tolist())) for t in (ticks, swapped))
    if after >= before:  # the number of directions in which the rows run
        return ticks
    notes.append("A spreadsheet had exchanged day and month up to the 12th; changed them back.")
    return swapped


def _decide(
    read: list[Dates], doubtful: BoolArray, dayfirst: bool | None, example: _Example
) -> int:
    (_, by_day), (_, by_month), _ = read
    if dayfirst is not None:
        order = 0 if dayfirst else 1
        against = (by_day | by_month) & ~read[order][1]
        if against.any():
            raise NeuroevoError(
                f"{example(against)} cannot be read {ORDERS[order]}. Check data.dayfirst."
            )
        return order
    counts = [int(exists.sum()) for _, exists in read]
    possible = [order for order in range(3) if counts[order] == max(counts)]
    if 2 not in possible and (by_day & ~by_month).any() and (by_month & ~by_day).any():
        raise NeuroevoError(
            f"The dates mix two orders: {example(by_day & ~by_month)} has the day first, "
            f"{example(by_month & ~by_day)} the month. Write them all like 2020-01-31."
        )
    # Of the orders that give real dates, the right one leaves no great holes in the calendar.
    shares = {
        order: filled_share(read[order][0][read[order][1]] // DAY * DAY) for order in possible
    }
    best, *others = sorted(possible, key=lambda order: -shares[order])
    rivals = [
        order
        for order in others
        if shares[order] > 0.5 * shares[best] and not np.array_equal(read[order][0], read[best][0])
    ]
    if rivals and sorted([best, *rivals]) in ([0, 2], [1, 2]):
        return min(best, *rivals)  # a two-digit year seldom comes first
    if rivals:
        raise NeuroevoError(
            f"Dates like {example(doubtful)} could have the day or the month first. "
            "Set data.dayfirst=true or data.dayfirst=false."
        )
    return best


def _with_century(years: IntArray, short: BoolArray) -> IntArray:
    """Give two-digit years the centuries that keep them together and out of the far future."""
    if not short.any():
        return years
    written = years[short]
    seen = np.unique(written)
    if len(seen) == 100:  # a century or more: only the order of the rows can tell
        unwrapped = np.unwrap(written, period=100).astype(np.int64)
    else:
        last = seen[np.diff(seen, append=seen[0] + 100).argmax()]
        unwrapped = last - (last - written) % 100
    latest = datetime.date.today().year + _YEARS_AHEAD
    full = years.copy()
    full[short] = unwrapped + (latest - unwrapped.max()) // 100 * 100
    return full
