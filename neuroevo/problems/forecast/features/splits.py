"""Where a series is cut, in time order: training, validation, test."""

from typing import Any, NamedTuple

import numpy as np

from neuroevo.data.table import Series
from neuroevo.problems.forecast.features.task import Task

# Of the training rows: the end on which a copy trained without it is measured for intervals.
_CALIBRATION_SHARE = 0.35
_LONGEST_VALIDATION = 0.4
_LEAST_OF_ITS_DUE = 0.1


class Split(NamedTuple):
    """The first row of each part. Calibration is the end of the training part."""

    calibration: int
    validation: int
    test: int
    end: int  # after the last value of the target


def split_series(series: Series, task: Task, test: Any, validation: Any) -> Split:
    """Each part is a fraction, a count of rows or a first time."""
    known = np.flatnonzero(~np.isnan(series.values[:, 0]))
    end = int(known[-1]) + 1 if known.size else 0
    test_start = _start(series, end, test)
    validation_start = _start(series, test_start, validation)
    if _is_fraction(validation):
        # Stretch the period, where there is room, to hold the horizon from several origins.
        wanted = min(task.horizon * task.stride + 3, int(_LONGEST_VALIDATION * test_start))
        validation_start = min(validation_start, test_start - wanted)
        validation_start = _clear_of_gaps(series, validation_start, test_start)
    calibration = round(validation_start * (1 - _CALIBRATION_SHARE))
    return Split(calibration, validation_start, test_start, end)


def _clear_of_gaps(series: Series, cut: int, stop: int) -> int:
    """Where a long gap has all but emptied one side, share out the complete rows instead."""
    complete = np.flatnonzero(~np.isnan(series.values[:stop]).any(axis=1))
    if not complete.size:
        return cut
    due, found = cut / stop, np.mean(complete < cut)
    if found >= _LEAST_OF_ITS_DUE * due and 1 - found >= _LEAST_OF_ITS_DUE * (1 - due):
        return cut
    return int(complete[int(due * len(complete))])


def _is_fraction(part: Any) -> bool:
    return isinstance(part, float) and 0 < part < 1


def _years(series: Series) -> range:
    if series.frequency.name == "index" or not len(series.values):
        return range(0)
    first, last = series.frequency.times([series.start, series.start + len(series.values) - 1])
    return range(first.year, last.year + 1)


def _start(series: Series, rows: int, part: Any) -> int:
    if _is_fraction(part):
        return max(rows - max(round(rows * part), 1), 0)
    if isinstance(part, int | float):
        # A number too large to be a count is taken as a year, if the series has that year.
        if not (part >= rows and part in _years(series)):
            return max(rows - int(part), 0)
        part = str(int(part))
    return min(max(series.frequency.ordinal_at(part) - series.start, 0), rows)
