"""From a view to a network's inputs and targets, and from its outputs to forecasts."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.problems.forecast.features.design import Design
from neuroevo.problems.forecast.features.prepared import PreparedSeries
from neuroevo.problems.forecast.features.seasons import calendar_terms
from neuroevo.problems.forecast.features.transforms import unbend
from neuroevo.problems.forecast.features.windows import Input, gather, lookback, targets

LEAST_SPREAD = 0.01  # keeps a flat window from being divided by zero


class Examples(NamedTuple):
    x: FloatArray
    y: FloatArray
    importance: FloatArray | None


@dataclass(frozen=True, eq=False)
class FeatureMap:
    """A design's windows. The gains bring values taken relative to an anchor back to unit size."""

    design: Design
    outputs: int
    input_gain: float = 1.0
    output_gain: float = 1.0

    @cached_property
    def own(self) -> IntArray:
        """The places, among the inputs, of the target's own past."""
        return np.flatnonzero([item.column == 0 for item in self.design.inputs])

    def frame(
        self, read: FloatArray, ordinals: IntArray
    ) -> tuple[FloatArray, FloatArray | float, FloatArray | float]:
        """The network's inputs, and the anchor and unit of its outputs. `read` is written over."""
        design = self.design
        anchor: FloatArray | float = 0.0
        spread: FloatArray | float = 1.0
        if design.anchor:
            anchor = read[:, -1:]
            relative = read[:, self.own] - anchor
            if design.rescale and self.own.size:
                spread = np.abs(relative).sum(axis=1, keepdims=True) / self.own.size + LEAST_SPREAD
            read[:, self.own] = relative * (self.input_gain / spread)
            read = read if design.level else read[:, :-1]
        if design.calendar:
            read = np.concatenate([read.T, calendar_terms(ordinals, design.calendar).T]).T
        return read, anchor, spread / self.output_gain

    def examples(self, view: PreparedSeries, youngest: int = 0) -> Examples:
        """The rows to learn from: origins at least `youngest` rows into their series."""
        design = self.design
        y = targets(view.target, view.origins, view.task.offsets(self.outputs))
        kept = (view.ages >= youngest) & ~np.isnan(y).all(axis=1)
        y = y[kept]
        read = gather(view.values, design.reads, view.origins[kept])
        x, anchor, unit = self.frame(read, view.ordinals[kept])
        known = ~np.isnan(y)
        y = np.where(known, (y - anchor) / unit, 0.0)
        if known.all() and not (design.emphasis or design.rescale):
            return Examples(x, y, None)
        weight = view.slopes[kept, None] ** design.emphasis * unit
        return Examples(x, y, known * weight ** (2 if design.loss == "mse" else 1))

    def with_gains(self, examples: Examples) -> "FeatureMap":
        """Set the gains by these examples, which were made without, and apply them in place."""
        if not self.design.anchor:
            return self
        x, y, importance = examples
        order = 2 if self.design.loss == "mse" else 1
        output_size = np.average(np.abs(y) ** order, weights=importance) ** (1 / order)
        input_size = np.sqrt(np.mean(x[:, self.own] ** 2)) if self.own.size else 1.0
        gains = [1 / float(size) if size > 1e-12 else 1.0 for size in (input_size, output_size)]
        x[:, self.own] *= gains[0]
        y *= gains[1]
        return FeatureMap(self.design, self.outputs, *gains)

    def forecast(
        self, network: Callable[[FloatArray], FloatArray], view: PreparedSeries
    ) -> FloatArray:
        """Forecasts in the data's units, a row an origin. Bounds hold inside the recursion too."""
        assert view.outlook is not None, "the view was made without a horizon"
        offset, factor, low, high, least, shift = view.outlook
        horizon, stride, reads = low.shape[1], view.task.stride, self.design.reads
        prepared = np.empty(low.shape)
        read = gather(view.values, reads, view.origins)
        feedback = _Feedback(reads, view, horizon) if horizon > self.outputs else None
        for first in range(0, horizon, self.outputs):
            steps = slice(first, min(first + self.outputs, horizon))
            if first and feedback:
                read = feedback.read(prepared[:, first - self.outputs : first], first)
            x, anchor, unit = self.frame(read, view.ordinals + first * stride)
            block = network(x)[:, : steps.stop - first] * unit + anchor
            prepared[:, steps] = np.minimum(np.maximum(block, low[:, steps]), high[:, steps])
        return np.maximum(unbend(prepared * factor + offset, view.power, shift), least)


def selection(reads: list[Input], rows: int) -> FloatArray:
    """The matrix that takes one column's inputs from its latest `rows` values, oldest first."""
    matrix = np.zeros((rows, len(reads)))
    for place, item in enumerate(reads):
        matrix[rows - item.lag - item.span : rows - item.lag, place] = 1 / item.span
    return matrix


class _Feedback:
    """Each origin's own copy of the target's window, which its forecasts extend."""

    def __init__(self, reads: tuple[Input, ...], view: PreparedSeries, horizon: int) -> None:
        self.view, self.width = view, len(reads)
        self.own = np.flatnonzero([item.column == 0 for item in reads])
        self.others = np.flatnonzero([item.column != 0 for item in reads])
        self.other_reads = [reads[place] for place in self.others]
        own_reads = [reads[place] for place in self.own]
        self.rows = lookback(own_reads)
        self.selection = selection(own_reads, self.rows)
        self.window = np.zeros((len(view.origins), self.rows + horizon * view.task.stride))
        past = view.origins[:, None] + np.arange(1 - self.rows, 1)
        self.window[:, : self.rows] = view.values[:, 0].take(past, mode="clip")

    def read(self, latest: FloatArray, steps: int) -> FloatArray:
        """The inputs after `steps` steps, of which `latest` are new."""
        stride = self.view.task.stride
        moved = steps * stride
        stop = self.rows + moved
        self.window[:, stop - 1 - (latest.shape[1] - 1) * stride : stop : stride] = latest
        own = self.window[:, moved:stop] @ self.selection
        if not self.other_reads:
            return own
        read = np.empty((len(own), self.width))
        read[:, self.own] = own
        read[:, self.others] = gather(self.view.values, self.other_reads, self.view.origins + moved)
        return read
