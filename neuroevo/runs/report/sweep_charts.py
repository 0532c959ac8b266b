"""The charts of a sweep."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from neuroevo.arrays import FloatArray
from neuroevo.runs.report.canvas import GREY, HALF, INK, WIDE, chart, error_axis, time_axis

OTHERS = "#c5cbd2"  # for the settings that rank too low to get a colour
_POINTS = 150  # of a curve
_WIDE_RATIO = 20  # from which an axis is logarithmic


class Band(NamedTuple):
    x: FloatArray
    low: FloatArray
    median: FloatArray
    high: FloatArray


def band(curves: Sequence[pd.Series], quartiles: bool) -> Band:
    """Over seeds, each a best so far by its cost. A seed that has stopped keeps its last value.

    It starts where every seed has a value, or the slow seeds would be missing from its start.
    """
    x = np.unique(np.concatenate([curve.index for curve in curves]))
    x = x[x >= max(curve.index[0] for curve in curves)]
    if len(x) > _POINTS:  # Most changes early, so more is kept of that.
        x = x[np.unique((np.linspace(0, 1, _POINTS) ** 2 * (len(x) - 1)).astype(int))]
    values = [curve.to_numpy()[np.searchsorted(curve.index, x, "right") - 1] for curve in curves]
    return Band(x, *np.percentile(values, [25, 50, 75] if quartiles else [0, 50, 100], axis=0))


@chart(HALF)
def convergence(axes: Axes, bands: list[tuple[Band, str]], cost: str) -> None:
    for (x, low, median, high), colour in reversed(bands):
        if colour != OTHERS:
            axes.fill_between(x, low, high, step="post", color=colour, alpha=0.16, lw=0)
            # The last step has no width.
            axes.vlines(x[-1], low[-1], high[-1], color=colour, alpha=0.5, lw=1.2)
        width = 0.8 if colour == OTHERS else 1.8
        axes.step(x, median, "o-", where="post", color=colour, lw=width, ms=4, markevery=[-1])
    error_axis(axes, np.concatenate([[*it.low, *it.high] for it, _ in bands]))
    ends = [it.x[-1] for it, _ in bands]
    if 0 < 5 * min(ends) < max(ends):  # or the cheap settings would be a smudge
        axes.set_xscale("log")
        close = max(ends) < 100 * min(it.x[0] for it, _ in bands)
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3) if close else (1,)))
        axes.xaxis.set_minor_locator(NullLocator())
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=(1, 2, 5, 10)))
        axes.set_xlim(left=0)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value)))
    axes.set(xlabel=cost, ylabel="Best fitness so far")


@chart(HALF)
def error_against_time(axes: Axes, jobs: pd.DataFrame, measure: str) -> None:
    axes.scatter(jobs["seconds"], jobs["validation"], color=jobs["colour"], s=22, alpha=0.8, lw=0)
    error_axis(axes, jobs["validation"])
    axes.set(xlabel="Seconds of search", ylabel=measure)
    axes.set_xlim(left=0)


@chart(WIDE)
def observed_and_forecast(axes: Axes, rows: pd.DataFrame, colour: str) -> None:
    times, marker = time_axis(axes, rows.index), "o" if len(rows) <= 30 else ""
    axes.plot(times, rows["observed"], color=INK, lw=1.1, marker=marker, ms=3, label="Observed")
    axes.plot(times, rows["forecast"], color=colour, marker=marker, ms=3, label="Forecast")


@chart(HALF)
def predicted_against_observed(axes: Axes, rows: pd.DataFrame, colour: str) -> None:
    axes.scatter(rows["observed"], rows["prediction"], color=colour, s=14, alpha=0.6, lw=0)
    ends = rows["observed"].min(), rows["observed"].max()
    axes.plot(ends, ends, color=GREY, lw=1)
    axes.set(xlabel="Observed", ylabel="Predicted")


class Scale:
    """The axis of a chart that the page draws itself, so that its rows can bear users' names."""

    def __init__(self, values: Sequence[float]) -> None:
        low, high = min(values), max(values)
        self.logarithmic = 0 < _WIDE_RATIO * low < high
        if self.logarithmic:
            subs = (1, 3) if high < 300 * low else (1,)
            ticks = LogLocator(subs=subs, numticks=9 if len(subs) > 1 else 5).tick_values(low, high)
            margin = (high / low) ** 0.05
            self._ends = low / margin, high * margin
        else:
            # Figures that differ only in their last digits would get ticks that all read alike.
            margin = max(0.06 * (high - low), 1e-4 * abs(high)) or 1
            self._ends = low - margin, high + margin
            ticks = MaxNLocator(5, steps=(1, 2, 5, 10), min_n_ticks=3).tick_values(*self._ends)
        self.ticks = [(self(it), _tick(it)) for it in ticks if self._ends[0] <= it <= self._ends[1]]

    def __call__(self, value: float) -> float:
        """In percent of the width."""
        at, low, high = np.log([value, *self._ends]) if self.logarithmic else (value, *self._ends)
        return round(float(100 * (at - low) / (high - low)), 2)


def _tick(value: float) -> str:
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:g}"
