"""From a prepared series to a network's inputs and targets, and from its outputs to forecasts.

The one definition of a forecast. The torch module and the ONNX graph run it on a `StandIn`, whose
rules hold for all that `forecast` and `PreparedSeries.of` reach.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from neuroevo.arrays import BoolArray, FloatArray, IntArray
from neuroevo.problems.forecast.features.design import Design
from neuroevo.problems.forecast.features.prepared import PreparedSeries
from neuroevo.problems.forecast.features.seasons import calendar_terms
from neuroevo.problems.forecast.features.windows import Input, lookback, targets

LEAST_SPREAD = 0.01  # keeps a flat window from being divided by zero
Gain = float | FloatArray  # one for all rows, or a column with one for each


class Examples(NamedTuple):
    x: FloatArray
    y: FloatArray
    importance: FloatArray | None

    def rows(self, first: int, stop: int) -> "Examples":
        weights = None if self.importance is None else self.importance[first:stop]
        return Examples(self.x[first:stop], self.y[first:stop], weights)


@dataclass(frozen=True, eq=False)
class FeatureMap:
    """A design's windows. The gains bring values taken relative to an anchor back to unit size."""

    design: Design
    outputs: int
    input_gain: Gain = 1.0
    output_gain: Gain = 1.0

    @property
    def gains(self) -> list[Gain]:
        return [self.input_gain, self.output_gain]

    @cached_property
    def own(self) -> IntArray:
        """The places, among the inputs, of the target's own past."""
        return np.flatnonzero([item.column == 0 for item in self.design.inputs])

    @cached_property
    def _is_own(self) -> BoolArray:
        return np.array([it.column == 0 for it in self.design.inputs] + [False] * self.design.level)

    def read(self, series: PreparedSeries) -> FloatArray:
        """What `frame` takes for the first step."""
        return series.read(self.design.reads, series.origins)

    def frame(
        self, read: FloatArray, ordinals: IntArray
    ) -> tuple[FloatArray, FloatArray | float, FloatArray | float]:
        """The inputs in the order of `Design.terms`, and the anchor and unit of the outputs."""
        design = self.design
        anchor: FloatArray | float = 0.0
        spread: FloatArray | float = 1.0
        if design.anchor:
            anchor, read = read[:, -1:], read if design.level else read[:, :-1]
            relative = read - anchor
            if design.rescale and self.own.size:
                distance = np.sum(np.abs(relative[:, self.own]), axis=1)[:, None]
                spread = distance / self.own.size + LEAST_SPREAD
            relative = relative * (self.input_gain / spread)
            all_own = self.own.size == self._is_own.size
            read = relative if all_own else np.where(self._is_own, relative, read)
        if design.calendar:
            read = np.concatenate([read, calendar_terms(ordinals, design.calendar)], axis=1)
        return read, anchor, spread / self.output_gain

    def examples(self, series: PreparedSeries, youngest: int = 0) -> Examples:
        """The rows to learn from: origins at least `youngest` rows into their series."""
        return self._examples(series, youngest)[0]

    def examples_of_each(self, series: PreparedSeries, youngest: int) -> list[Examples]:
        """For each of the series that were joined."""
        examples, kept = self._examples(series, youngest)
        edges = np.append(0, np.cumsum(kept))[np.append(0, np.cumsum(series.counts))]
        return [examples.rows(first, stop) for first, stop in pairwise(edges.tolist())]

    def _examples(self, series: PreparedSeries, youngest: int) -> tuple[Examples, BoolArray]:
        design = self.design
        y = targets(series.target, series.origins, series.task.offsets(self.outputs))
        kept = (series.ages >= youngest) & ~np.isnan(y).all(axis=1)
        y = y[kept]
        read = series.read(design.reads, series.origins[kept])
        x, anchor, unit = self.frame(read, series.ordinals[kept])
        known = ~np.isnan(y)
        y = np.where(known, (y - anchor) / unit, 0.0)
        if known.all() and not (design.emphasis or design.rescale):
            return Examples(x, y, None), kept
        weight = series.slopes[kept, None] ** design.emphasis * unit
        return Examples(x, y, known * weight ** (2 if design.loss == "mse" else 1)), kept

    def with_gains(self, examples: Examples) -> "FeatureMap":
        """Set the gains by these examples, which were made without, and apply them in place."""
        if not self.design.anchor:
            return self
        x, y, importance = examples
        order = 2 if self.design.loss == "mse" else 1
        sizes = np.abs(y) ** order
        mean = sizes.sum() / y.size if importance is None else _weighted_mean(sizes, importance)
        own = x[:, self.own]
        input_size = math.sqrt((own * own).sum() / own.size) if own.size else 1.0
        gains = [1 / it if it > 1e-12 else 1.0 for it in (input_size, float(mean) ** (1 / order))]
        x[:, self.own] = own * gains[0]
        y *= gains[1]
        return FeatureMap(self.design, self.outputs, *gains)

    def forecast(
        self, network: Callable[[FloatArray], FloatArray], series: PreparedSeries, horizon: int
    ) -> FloatArray:
        """Forecasts in the data's units, a row an origin. Bounds hold inside the recursion too."""
        assert series.limits is not None, "it was prepared without a horizon"
        low, high, clock = series.limits.low, series.limits.high, series.limits.clock
        read, blocks = self.read(series), list[FloatArray]()
        feedback = _Feedback(self.design.reads, series) if horizon > self.outputs else None
        for first in range(0, horizon, self.outputs):
            steps = slice(first, first + self.outputs)
            if first and feedback:
                read = feedback.read(blocks[-1], self.outputs, first * series.task.stride)
            x, anchor, unit = self.frame(read, clock[:, first])
            block = network(x)[:, : horizon - first] * unit + anchor
            blocks.append(np.minimum(np.maximum(block, low[:, steps]), high[:, steps]))
        return series.limits.restored(np.concatenate(blocks, axis=1), series.power)


def _weighted_mean(values: FloatArray, weights: FloatArray) -> float:
    return float((values * weights).sum() / weights.sum())


class _Feedback:
    """A later step's inputs. Those of the target are part observed, and part forecast."""

    def __init__(self, reads: tuple[Input, ...], series: PreparedSeries) -> None:
        own = [item for item in reads if item.column == 0]
        self.series, self.others = series, [item for item in reads if item.column]
        self.order = np.argsort(np.argsort([item.column > 0 for item in reads], kind="stable"))
        _, self.lags, self.spans = np.array(own, dtype=np.int64).reshape(-1, 3).T
        ages = np.arange(lookback(own))
        inside = (self.lags <= ages[::-1, None]) & (ages[::-1, None] < self.lags + self.spans)
        self.selection = inside / self.spans  # takes those inputs from a window, oldest first
        past = series.columns[0].take(series.origins[..., None] - ages, axis=-1, mode="clip")
        # Of the latest 0, 1, 2... values: a long mean then costs a step no more than a lag does.
        self.sums = np.cumsum(np.concatenate([past[:, :1] * 0.0, past], axis=1), axis=1)
        self.forecasts: list[FloatArray] = []

    def read(self, latest: FloatArray, steps: int, moved: int) -> FloatArray:
        """The inputs `moved` rows on, when the `latest` so many `steps` are new."""
        series, parts = self.series, []
        if series.task.stride > 1:  # No input reads the rows between two steps.
            latest = latest[:, np.arange(steps).repeat(series.task.stride)]
        if self.selection.size:
            rows, first = min(moved, len(self.selection)), self.lags - moved
            self.forecasts = [np.concatenate([*self.forecasts, latest], axis=1)[:, -rows:]]
            far, near = (self.sums[:, np.maximum(end, 0)] for end in (first + self.spans, first))
            parts.append((far - near) / self.spans + self.forecasts[0] @ self.selection[-rows:])
        if self.others:
            parts.append(series.read(self.others, series.origins + moved))
        return np.concatenate(parts, axis=1)[:, self.order] if parts[1:] else parts[0]
