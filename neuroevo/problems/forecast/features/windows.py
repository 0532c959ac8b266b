"""From a regular series to rows of inputs and targets.

One rule for gaps serves every split and every model. A missing target is never learnt or scored.
An origin counts only if each column is observed there. A gap further back in its window then lies
between two values that were known at the origin, so a straight line bridges it with no look ahead.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.table import Series
from neuroevo.problems.forecast.features.task import Task

Columns = Sequence[FloatArray] | FloatArray  # time runs along the last axis
Means = dict[tuple[int, ...], FloatArray]  # by column and span


class Input(NamedTuple):
    """The mean of `span` values of a column, the latest `lag` rows before the origin.

    A negative lag lies after the origin, in a column that is known in advance.
    """

    column: int
    lag: int
    span: int = 1

    def label(self, task: Task) -> str:
        times = [self.lag + self.span - 1, self.lag] if self.span > 1 else [self.lag]
        return f"{task.columns[self.column]}({'..'.join(_time(lag) for lag in times)})"


CALENDAR = Input(-1, 0)  # stands for all the calendar terms


def _time(lag: int) -> str:
    return f"t{-lag:+d}" if lag else "t"


def lookback(inputs: Sequence[Input]) -> int:
    """Rows that the inputs need, up to and including the origin."""
    return max([1, *(item.lag + item.span for item in inputs)])


def head(series: Series, rows: int) -> Series:
    return replace(series, values=series.values[:rows])


def targets(target: FloatArray, origins: IntArray, offsets: IntArray) -> FloatArray:
    """The values at each step after each origin; NaN in a gap and beyond the end."""
    rows = origins[:, None] + offsets
    return np.where(rows < len(target), target[np.minimum(rows, len(target) - 1)], np.nan)


def usable_origins(series: Series, task: Task, start: int = 0, stop: int | None = None) -> IntArray:
    """The origins whose first step lies in rows `start:stop` and that have something to score."""
    known = ~np.isnan(series.values[:stop])
    rows = len(known)
    usable = np.logical_and.reduce(known[:, 0 if task.autoregressive else 1 :], axis=1)
    future = np.logical_and.reduce(known[:, task.first_future_column :], axis=1)
    scored = np.zeros(rows, dtype=bool)
    for offset in task.offsets():
        reach = max(rows - offset, 0)
        scored[:reach] |= known[offset:, 0]
        usable[:reach] &= future[offset:]
    usable[: max(start - task.stride, 0)] = False
    return np.flatnonzero(usable & scored)


def gather(
    columns: Columns, inputs: Sequence[Input], origins: IntArray, means: Means | None = None
) -> FloatArray:
    """The inputs at each origin, from gap-free columns. Rows beyond an end repeat that end.

    `means` keeps the columns' running means from one call to the next.
    """
    if not inputs:
        return np.empty((len(origins), 0))
    means = {} if means is None else means
    return side_by_side(
        [mean_at(columns, c, span, origins - lag, means) for c, lag, span in inputs]
    )


def mean_at(columns: Columns, column: int, span: int, rows: IntArray, means: Means) -> FloatArray:
    if (column, span) not in means:
        means[column, span] = trailing_mean(columns[column], span)
    return means[column, span].take(rows, axis=-1, mode="clip")


def side_by_side(columns: Sequence[FloatArray]) -> FloatArray:
    """In numpy each column stays contiguous, as the kernels want it."""
    is_numpy = isinstance(columns[0], np.ndarray)
    return np.moveaxis(np.array(columns), 0, -1) if is_numpy else np.stack(columns, axis=-1)


def trailing_mean(column: FloatArray, span: int) -> FloatArray:
    """Each row's mean with the `span - 1` before it; the first value stands for earlier ones."""
    if span == 1:
        return column
    first = column[..., :1]
    sums = np.cumsum(np.concatenate([first * np.zeros(span), column - first], axis=-1), axis=-1)
    return (sums[..., span:] - sums[..., :-span]) / span + first
