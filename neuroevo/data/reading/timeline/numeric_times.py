"""A column of numbers as times: years, 20200131, spreadsheet serials, or a plain index."""

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.calendar import DAY, HOUR, MINUTE, SECOND
from neuroevo.data.names import quote
from neuroevo.data.reading.cells import Column
from neuroevo.data.reading.timeline.times import Times, from_calendar
from neuroevo.data.reading.words import COUNTER_NAMES, DATE_NAMES, PART_NAMES, has_word

_SERIAL_1970 = 25569  # 1 January 1970, as spreadsheets count days
_ROC_YEARS = 1911_00_00  # 1130105 is 5 January 2024


def compact_dates(column: Column, values: FloatArray) -> Times | None:
    """Numbers like 202001, 20200131 or 202001312359, if nearly all are real dates."""
    known = (values > 0) & (values < 1e14) & (values == np.floor(values))
    digits = len(str(int(np.median(values[known])))) if known.any() else 0
    if digits not in (6, 8, 10, 12, 14):
        return None
    padded = np.where(known, values, 0).astype(np.int64)
    known &= padded < 10**digits
    padded = np.where(known, padded, 0) * 10 ** (14 - digits)
    month, day, hour, minute, second = (padded // 10**power % 100 for power in (8, 6, 4, 2, 0))
    year = padded // 10**10
    ticks, exists = from_calendar(year, month, day + (digits == 6))
    exists &= known & (hour <= 24) & (minute < 60) & (second < 60)
    if exists.sum() < 0.95 * known.sum() or not 1600 <= np.median(year[known]) <= 2200:
        return None
    return Times(ticks + hour * HOUR + minute * MINUTE + second * SECOND, exists, (column,))


def numeric_times(column: Column, values: FloatArray, literal: bool, notes: list[str]) -> Times:
    """The likeliest meaning of a time column's numbers; a plain index if ``literal``."""
    known = np.abs(values) < 9e18
    if literal or column.word in COUNTER_NAMES or not known.any():
        return _plain_index(column, values)
    if times := compact_dates(column, values):
        return times
    if column.meaning == "date" and (times := compact_dates(column, values + _ROC_YEARS)):
        notes.append(f"Read {quote(column.name)} in years of the Republic of China (data.time).")
        return times
    filled = np.where(known, values, values[known][0])
    low, high = filled.min(), filled.max()
    dated = has_word(column.word, DATE_NAMES)
    yearly = dated or has_word(column.word, PART_NAMES["year"])
    ticks, meaning = None, ""
    if (low >= 1000 and high <= 2500 and yearly) or (low >= 1500 and high <= 2100):
        ticks, meaning = _years(filled), "years"
    elif low >= (367 if dated else 15_000) and high <= (2_958_465 if dated else 60_000):
        seconds = np.round((filled - _SERIAL_1970) * (DAY // SECOND)).astype(np.int64)
        ticks, meaning = seconds * SECOND, "spreadsheet dates"
    else:
        for unit, per_second in (("seconds", 1), ("milliseconds", 1e3), ("nanoseconds", 1e9)):
            if low >= 1e8 * per_second and high <= 4e9 * per_second:
                ticks = np.round(filled / per_second * 1000).astype(np.int64) * (SECOND // 1000)
                meaning = f"{unit} since 1970, in UTC"
    if ticks is None:
        return _plain_index(column, values)
    if not (yearly and meaning == "years"):
        notes.append(
            f"Read the numbers in {quote(column.name)} as {meaning}; "
            "if they only count steps, set data.frequency=index."
        )
    return Times(ticks, known, (column,))


def _years(values: FloatArray) -> IntArray | None:
    """Whole years; or months, written as 1990.01 or as fractions of a year."""
    year = np.floor(values)
    fraction = values - year
    hundredths = np.round(fraction * 100, 6)
    steps = np.diff(np.unique(values))
    if not fraction.any():
        return from_calendar(year)[0]
    if np.isin(hundredths, np.arange(1, 13)).all():
        return from_calendar(year, hundredths)[0]
    if len(steps) and min(abs(np.median(steps) * 12 - months) for months in (1, 3, 6, 12)) < 0.1:
        return from_calendar(year, np.minimum(np.floor(fraction * 12 + 0.1), 11) + 1)[0]
    return None


def _plain_index(column: Column, values: FloatArray) -> Times:
    known = np.abs(values) < 1e15
    filled = np.where(known, values, 0)
    scale = 1
    while scale < 10**6 and np.abs(filled).max() * scale < 1e14:
        if np.abs(filled * scale - np.round(filled * scale)).max() < 1e-6:
            break
        scale *= 10
    return Times(np.round(filled * scale).astype(np.int64), known, (column,), scale)
