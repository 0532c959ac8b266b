"""From a prepared series to a network's inputs and targets, and from its outputs to forecasts.

The one definition of a forecast. The torch module and the ONNX graph run it on a `StandIn`, whose
rules hold for all that `forecast` and `PreparedSeries.of` reach.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from neuroevo.arrays import BoolArray, FloatArray, IntArray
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

    @cached_property
    def _is_own(self) -> BoolArray:
        return np.array([it.column == 0 for it in self.design.inputs] + [False] * self.design.level)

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
        design = self.design
        y = targets(series.target, series.origins, series.task.offsets(self.outputs))
        kept = (series.ages >= youngest) & ~np.isnan(y).all(axis=1)
        y = y[kept]
        read = gather(series.columns, design.reads, series.origins[kept])
        x, anchor, unit = self.frame(read, series.task.on_clock(series.ordinals[kept]))
        known = ~np.isnan(y)
        y = np.where(known, (y - anchor) / unit, 0.0)
        if known.all() and not (design.emphasis or design.rescale):
            return Examples(x, y, None)
        weight = series.slopes[kept, None] ** design.emphasis * unit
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
        self, network: Callable[[FloatArray], FloatArray], series: PreparedSeries, horizon: int
    ) -> FloatArray:
        """Forecasts in the data's units, a row an origin. Bounds hold inside the recursion too."""
        assert series.limits is not None, "it was prepared without a horizon"
        offset, factor, low, high, least, shift, added, times = series.limits
        read, blocks = gather(series.columns, self.design.reads, series.origins), list[FloatArray]()
        feedback = _Feedback(self.design.reads, series) if horizon > self.outputs else None
        for first in range(0, horizon, self.outputs):
            steps, moved = slice(first, first + self.outputs), first * series.task.stride
            if first and feedback:
                read = feedback.read(blocks[-1], self.outputs, moved)
            x, anchor, unit = self.frame(read, series.task.on_clock(series.ordinals + moved))
            block = network(x)[:, : horizon - first] * unit + anchor
            blocks.append(np.minimum(np.maximum(block, low[:, steps]), high[:, steps]))
        bent = np.concatenate(blocks, axis=1) * factor + offset
        return np.maximum(unbend(bent, series.power, shift), least) * times + added


class _Feedback:
    """Each origin's own copy of the target's window, which its forecasts extend."""

    def __init__(self, reads: tuple[Input, ...], series: PreparedSeries) -> None:
        own = [item for item in reads if item.column == 0]
        self.series, self.others = series, [item for item in reads if item.column]
        self.order = np.argsort(np.argsort([item.column > 0 for item in reads], kind="stable"))
        rows = lookback(own)
        self.selection = np.zeros((rows, len(own)))  # takes those inputs from the window
        for place, item in enumerate(own):
            self.selection[rows - item.lag - item.span : rows - item.lag, place] = 1 / item.span
        past = series.origins[..., None] + np.arange(1 - rows, 1)
        self.window = series.columns[0].take(past, axis=-1, mode="clip")

    def read(self, latest: FloatArray, steps: int, moved: int) -> FloatArray:
        """The inputs `moved` rows on, when the `latest` so many `steps` are new."""
        series, parts = self.series, []
        if series.task.stride > 1:  # No input reads the rows between two steps.
            latest = latest[:, np.arange(steps).repeat(series.task.stride)]
        if self.selection.size:
            self.window = np.concatenate([self.window, latest], axis=1)[:, -len(self.selection) :]
            parts.append(self.window @ self.selection)
        if self.others:
            parts.append(gather(series.columns, self.others, series.origins + moved))
        return np.concatenate(parts, axis=1)[:, self.order] if parts[1:] else parts[0]
