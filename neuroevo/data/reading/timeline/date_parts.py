"""Times spread over several columns: year, month, day, hour, time of day, zone."""

import re
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from neuroevo.arrays import FloatArray
from neuroevo.data.calendar import DAY, HOUR, MINUTE, SECOND, month_of, month_start
from neuroevo.data.names import fold, quote
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import TEXT, Column, RawTable, as_numpy, distinct
from neuroevo.data.reading.parsing import parse_clock
from neuroevo.data.reading.spans import are_spans, clock_span, span_start
from neuroevo.data.reading.timeline.numbers import plain_numbers, time_numbers
from neuroevo.data.reading.timeline.times import Times, add_clocks, from_calendar
from neuroevo.data.reading.timeline.weeks import number_weeks
from neuroevo.data.reading.words import MONTHS, PART_NAMES, has_word

_RANGES = {
    "year": (1000, 2500),
    "quarter": (1, 4),
    "month": (1, 12),
    "week": (0, 54),
    "dekad": (1, 36),
    "day of year": (1, 366),
    "day": (1, 31),
    "hour": (0, 24),
    "minute": (0, 59),
    "second": (0, 59),
}
_SEASONAL_YEARS = ("wy", "water year", "hydrological year", "fiscal year")
_FINER = {  # what may follow each part, in the order in which it is tried
    "year": ("month", "quarter", "day of year", "week", "dekad"),
    "month": ("day", "dekad"),
    "day of year": ("hour",),
    "day": ("hour",),
    "hour": ("minute",),
    "minute": ("second",),
}


def part_values(column: Column, part: str) -> FloatArray | None:
    """The column as whole numbers in this part's range, if nearly all of it is; else NaN."""
    if column.is_time:
        return None
    values = time_numbers(column)
    if part in ("month", "quarter") and column.is_text and np.isnan(values).mean() > 0.5:
        texts, which = distinct(column.cells)
        values = np.array([_named_part(text, part) for text in texts])[which]
    low, high = _RANGES[part]
    if part == "hour" and np.fmax.reduce(values) >= 100:  # 0, 30, 100, ... 2330
        values = np.where(values % 100 < 60, values // 100 + values % 100 / 60, np.nan)
    elif (values % 1 > 0).any():
        return None
    fits = (values >= low) & (values <= high)
    written = as_numpy(column.text).astype(bool).sum() if not fits.all() else len(fits)
    return np.where(fits, values, np.nan) if fits.sum() >= max(0.9 * written, 1) else None


def _named_part(text: str, part: str) -> float:
    word = fold(text[:20])
    if part == "month" and word in MONTHS:
        return MONTHS[word]
    match = re.fullmatch(r"m(\d\d)" if part == "month" else r"(?:q|qtr|t) ?0?(\d)", word)
    return int(match[1]) if match else np.nan


def from_parts(
    table: RawTable, options: ReadOptions, notes: list[str], year: Column | None = None
) -> Times | None:
    """Times from a year column and the finer parts beside it, if there are any."""
    spelled = {column.word for column in table.columns} >= {"y", "m", "d"}
    years = PART_NAMES["year"] - {"wy"} | ({"y"} if spelled else set())
    named = [column for column in table.columns if column.stem in years]
    seasonal = [column for column in table.columns if column.word in _SEASONAL_YEARS]
    unnamed = [column for column in table.columns[:6] if not column.named]
    for column in [year] if year else named + seasonal + unnamed:
        values = part_values(column, "year")
        if values is None:
            continue
        blank = as_numpy(column.text) == ""
        values = np.where(blank, pd.Series(values).ffill(), values)  # written once for each year
        months = (c for c in table.columns if c.stem in PART_NAMES["month"])
        month = next((m for c in months if (m := part_values(c, "month")) is not None), None)
        if month is not None and (first := _first_month(values, month)) > 1:
            notes.append(
                f"Years begin in month {first}; took each as named for the year that it ends in."
            )
            values = values - (month >= first)
        elif column in seasonal:
            continue
        times = refine(Times(*from_calendar(values), (column,)), "year", table, options, notes)
        if len(times.columns) > 1:
            return times
    return None


def from_decimal_year(table: RawTable) -> Times | None:
    """A year and a month, whatever their names, if a decimal year beside them bears them out."""
    first = table.columns[:4]
    if not any(
        re.fullmatch(r"[12]\d{3}[.,]\d+", c.cells[:1].cast(TEXT)[0].as_py() or "") for c in first
    ):
        return None
    for year, month, decimal in permutations(first, 3):
        years, months = part_values(year, "year"), part_values(month, "month")
        if years is None or months is None or np.ptp(months) == 0:
            continue
        if (np.abs(years + (months - 0.5) / 12 - plain_numbers(decimal)) < 0.05).all():
            return Times(*from_calendar(years, months), (year, month))
    return None


def _first_month(years: FloatArray, months: FloatArray) -> int:
    """The month at which the year's number goes up: 10 for a water year."""
    turns = np.flatnonzero((np.diff(years) == 1) & (np.diff(months) % 12 == 1))
    firsts = set(months[turns + 1].tolist())
    wraps = (np.diff(years) == 0) & (np.diff(months) == -11)
    return int(firsts.pop()) if len(firsts) == 1 and wraps.any() else 1


def refine(
    times: Times, part: str, table: RawTable, options: ReadOptions, notes: list[str]
) -> Times:
    """Add the finer parts that the table has, given times that are exact to ``part``."""
    if part in ("day", "day of year") and (clocked := _with_clock(times, table, options, notes)):
        return clocked
    repeated = times.repeated_share() > 0.2
    for finer in _FINER.get(part, ()):
        for column in _candidates(times, finer, table, options):
            lettered = finer == "week" and options.edition >= 2 and column.is_text  # W07
            digits = pc.utf8_ltrim(column.cells, "KkWw ") if lettered else column.cells
            values = part_values(replace(column, cells=digits), finer)
            if values is None:
                continue
            # A name like Q, H or mm, or none, counts only if the rows need it and it runs on.
            spelled_out = len(column.word) > 2 and column.word not in ("min", "period")
            needed = repeated and (spelled_out or _runs_on(values))
            if needed and finer == "week":
                years = np.where(times.known, month_of(times.ticks) // 12 + 1970, np.nan)
                weeks = number_weeks(years, values, options, notes)
                return replace(weeks, columns=(*times.columns, column))
            if needed or (spelled_out and finer in ("month", "quarter", "day")):
                return refine(
                    _add(times, part, finer, values, column), finer, table, options, notes
                )
    return times


def _runs_on(values: FloatArray) -> bool:
    steps = np.abs(np.diff(values))
    counts = np.unique(steps[steps > 0], return_counts=True)[1]
    return bool(len(counts) == 0 or counts.max() >= 0.5 * counts.sum())


def _candidates(times: Times, part: str, table: RawTable, options: ReadOptions) -> list[Column]:
    """The columns named for this part; without names, those beside the coarser part."""
    free = [column for column in table.columns if column not in times.columns]
    named = [column for column in free if column.stem in PART_NAMES[part]]
    last = times.columns[-1]
    if named or last.named or part in ("quarter", "week", "dekad"):
        return named
    place = table.columns.index(last)
    after = table.columns[max(map(table.columns.index, times.columns)) + 1 :][:1]
    # Day, month, year has both parts before the year; a lone column there is more likely an id.
    backwards = (part == "month" and place >= 2) or (part == "day" and place >= 1)
    near = (table.columns[place - 1], *after) if backwards else after
    # One column must be left for the values. Those that are named as data were taken out already.
    left = len(free) > 1 or (options.edition >= 2 and options.keep and options.time is None)
    return [column for column in near if column in free and left]


def _add(times: Times, coarser: str, part: str, values: FloatArray, column: Column) -> Times:
    known = times.known & ~np.isnan(values)
    count = np.where(known, values, 1).astype(np.int64) - 1
    ticks, months = times.ticks, month_of(times.ticks)
    if part in ("month", "quarter"):
        ticks = month_start(months + count * (3 if part == "quarter" else 1))
    elif part == "dekad":
        ticks = (
            month_start(months + (count // 3 if coarser == "year" else 0)) + count % 3 * 10 * DAY
        )
    elif part in ("day", "day of year"):
        ticks = ticks + count * DAY
        known &= ticks < month_start(months + (1 if part == "day" else 12))
    else:
        unit = {"hour": HOUR, "minute": MINUTE, "second": SECOND}[part]
        ticks = ticks + np.round(np.where(known, values, 0) * unit).astype(np.int64)
    return Times(ticks, known, (*times.columns, column))


def _with_clock(
    times: Times, table: RawTable, options: ReadOptions, notes: list[str]
) -> Times | None:
    for column in table.columns:
        if column in times.columns or not column.is_text:
            continue
        written = column.sample(20)
        spans = list(filter(None, map(clock_span, written)))
        spanned = options.edition >= 2 and 2 * len(spans) > len(written) and are_spans(spans)
        sample = [_clock_text(cell, spanned) for cell in written]
        clocks = sum(bool(re.search("[:hHmM]", cell) and parse_clock(cell)) for cell in sample)
        wanted = times.repeated_share() > 0.2 or has_word(column.word, PART_NAMES["hour"])
        if 2 * clocks > len(sample) and wanted:
            texts, which = distinct(column.cells)
            parsed = [parse_clock(_clock_text(text, spanned)) for text in texts]
            if spanned:
                notes.append(f"Read spans like {quote(spans[0][0])} as their start (data.time).")
            return add_clocks(replace(times, columns=(*times.columns, column)), parsed, which)
    return None


def _clock_text(cell: str, spanned: bool) -> str:
    """The time of day in a cell; of an interval like ``00:00 - 00:15``, its start."""
    if spanned and (span := clock_span(cell)):
        return span_start(span)
    return re.sub(r"(?<=:\d\d) [-–] \d\d?:\d\d$", "", cell) or "0:00"
