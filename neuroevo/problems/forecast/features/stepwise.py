"""Stepwise networks: a row for each origin and step, and an output for each knot.

One set of weights serves every step, and a row reads the times that are like its own: the same
hour on earlier days, or an input that is known in advance. So they stay small at any horizon.
The rules of `feature_map` hold here too.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from neuroevo.arrays import FloatArray, IntArray, State
from neuroevo.problems.forecast.features.design import Design
from neuroevo.problems.forecast.features.feature_map import Examples, FeatureMap
from neuroevo.problems.forecast.features.knots import KNOTS, MEDIAN, fan
from neuroevo.problems.forecast.features.prepared import PreparedSeries
from neuroevo.problems.forecast.features.seasons import calendar_terms
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.transforms import unbend
from neuroevo.problems.forecast.features.windows import Input, lookback, side_by_side

_LEAST_SPREAD = 0.05  # of the mean one
_SETTLED_ROWS = 6
_SHORTENED, _SHORTENED_CELLS, _LONGEST_SHORT = 0.06, 2_000_000, 24
_LARGEST_EFFECT = 20.0  # in spreads


class Moving(NamedTuple):
    """An input that moves with the step: `lag` rows before it.

    With a `period`, it is `lag` rows before the latest known time at the step's point of that.
    """

    column: int
    period: int
    lag: int

    def lags(self, steps: Any, horizon: int) -> Any:
        """Rows before the origin."""
        if self.period:
            return self.lag + -steps % self.period
        return np.maximum(self.lag - steps, -horizon)

    def label(self, task: Task) -> str:
        name = task.columns[self.column]
        if self.period:
            return f"{name}(like step {self.lag // self.period + 1} of {self.period})"
        return f"{name}(step{-self.lag:+d})" if self.lag else f"{name}(step)"


@dataclass(frozen=True, eq=False)
class StepwiseDesign(Design):
    moving: tuple[Moving, ...] = ()
    # The target's slope on each input known in advance is that of their changes over `change`
    # rows, within the latest `memory` rows. It lets a network follow an effect that drifts.
    change: int = 1
    memory: int = 1
    recency: float = 0.0  # the log of the latest rows' weight over the first ones'
    attributes: tuple[str, ...] = ()

    @cached_property
    def drivers(self) -> list[int]:
        return sorted({item.column for item in self.moving} - {0})

    @cached_property
    def reads(self) -> tuple[Input, ...]:
        """For the first step: the inputs, the anchors, and the rows of the slopes and gaps."""
        moving = [Input(it.column, int(it.lags(1, 2))) for it in self.moving]
        slopes = [Input(column, 0, self.memory + self.change) for column in self.drivers]
        return (*self.inputs, *moving, *self.anchors, *slopes, Input(0, 0, _SETTLED_ROWS))

    @property
    def anchors(self) -> list[Input]:
        spans = [self.anchor or 1, *[max(self.anchor, self.change)] * len(self.drivers)]
        return [Input(it, 0, span) for it, span in zip([0, *self.drivers], spans, strict=True)]

    @cached_property
    def terms(self) -> tuple[Any, ...]:
        """In the order of `StepwiseMap.frame`."""
        read: list[Input | Moving] = [*self.inputs, *self.moving]
        return (
            *(it for it in read if not it.column),
            *(it for it in read if it.column),
            *(("effect of", it) for it in self.moving if it.column),
            *("gaps", "step", "1 / step"),
            *["spread"] * self.rescale,
            *["level"] * self.level,
            *(f"{wave}({it:.4g} steps)" for wave in ("sin", "cos") for it in self.calendar),
            *self.attributes,
        )

    def labels(self, task: Task) -> tuple[str, ...]:
        def label(term: Any) -> str:
            if isinstance(term, Input | Moving):
                return term.label(task)
            return term if isinstance(term, str) else " ".join(map(label, term))

        return tuple(map(label, self.terms))

    def state(self) -> State:
        moving = np.array(self.moving, dtype=np.int64).reshape(-1, 3)
        return super().state() | {"moving": moving, "attributes": list(self.attributes)}

    @classmethod
    def from_state(cls, state: State) -> Design:
        moving = tuple(Moving(*row) for row in state["moving"].tolist())
        rebuilt = {"moving": moving, "attributes": tuple(state["attributes"])}
        return super().from_state(state | rebuilt)


@dataclass(frozen=True, eq=False)
class StepwiseMap(FeatureMap):
    """`input_gain` is 1 over the windows' mean spread.

    `output_gain` stretches the knots about the median, and grows by the step's power `fanning`.
    """

    design: StepwiseDesign
    fanning: float = 0.0

    @property
    def gains(self) -> list[Any]:
        return [self.input_gain, self.output_gain, self.fanning]

    @cached_property
    def _columns(self) -> IntArray:
        return np.array([column for column, *_ in (*self.design.inputs, *self.design.moving)])

    def read(self, series: PreparedSeries, steps: Any = 1, rows: Any = None) -> FloatArray:
        """`Design.reads`, the step's share of the horizon, its inverse, and the attributes."""
        design, horizon = self.design, series.task.horizon
        origins = series.origins if rows is None else series.origins[rows]
        origins = origins[..., None] if rows is None and np.ndim(steps) else origins
        same = origins + 0 * steps
        values = [
            *(series.at(it.column, it.span, same - it.lag) for it in design.inputs),
            *(series.at(it.column, 1, origins - it.lags(steps, horizon)) for it in design.moving),
            *(series.at(it.column, it.span, same) for it in design.anchors),
            *(series.slope(it, design.change, design.memory, same) for it in design.drivers),
            series.lacking(_SETTLED_ROWS, same),
        ]
        zeros = values[0] * 0.0
        values += [zeros + (2 * steps / horizon - 1), zeros + (2 / steps - 0.5)]
        if design.attributes:
            own: Any = series.attributes if rows is None else series.attributes[rows]  # type: ignore[index]
            own = own[:, None, :] if zeros.ndim > 1 else own
            values += [zeros + own[..., place] for place in range(len(design.attributes))]
        return side_by_side(values)

    def frame(self, read: FloatArray, ordinals: IntArray) -> tuple[FloatArray, ...]:  # type: ignore[override]
        design, columns = self.design, self._columns
        first, drivers, last = len(columns), len(design.drivers), len(design.reads)
        anchor = read[..., first : first + 1] * float(design.anchor > 0)
        relative = (read[..., np.flatnonzero(columns == 0)] - anchor) * self.input_gain
        spread: Any = 1.0
        if design.rescale:
            spread = np.sum(np.abs(relative), axis=-1)[..., None] / np.sum(columns == 0)
            # A window that is mostly padding looks calmer than it is.
            spread = spread + _LEAST_SPREAD + read[..., last - 1 : last]
        parts = [relative / spread]
        if columns.any():
            parts.append(read[..., np.flatnonzero(columns)])
        if drivers:
            moving = [at for at, it in enumerate(design.moving, len(design.inputs)) if it.column]
            places = first + 1 + np.searchsorted(design.drivers, columns[moving])
            moves = read[..., np.array(moving)] - read[..., places]
            effects = moves * read[..., places + drivers] * (self.input_gain / spread)
            parts.append(effects / (1 + np.abs(effects) / _LARGEST_EFFECT))
        parts.append(read[..., last - 1 : last + 2])
        parts += [np.log(spread)] if design.rescale else []
        parts += [anchor] if design.level else []
        parts += [calendar_terms(ordinals, design.calendar)] if design.calendar else []
        parts += [read[..., last + 2 :]] if design.attributes else []
        return np.concatenate(parts, axis=-1), anchor, spread / self.input_gain

    def sampled(
        self, series: PreparedSeries, most: int, seed: int, new: bool = False
    ) -> tuple[Examples, "StepwiseMap"]:
        """At most so many pairs of an origin and a step. If `new`, the gain is set by them."""
        design, horizon, count = self.design, series.task.horizon, len(series.origins)
        rng, every = np.random.default_rng(seed), count * horizon
        pairs = np.arange(every) if every <= most else np.sort(rng.integers(every, size=most))
        places = series.origins[pairs // horizon] + pairs % horizon + 1
        y = np.append(series.target, np.nan).take(places, mode="clip")
        (rows, steps), y = np.divmod(pairs[~np.isnan(y)], horizon), y[~np.isnan(y), None]
        read, features = self.read(series, steps + 1, rows), self
        if new and design.anchor and len(y):
            own = read[:, np.flatnonzero(self._columns == 0)] - read[:, len(self._columns), None]
            spread = float(np.abs(own).mean())
            features = replace(self, input_gain=1 / spread if spread > 1e-12 else 1.0)
        preparation, reach = design.preparation, lookback(design.reads)
        if len(series.counts) > 1 and preparation and preparation.seasonal == "none":
            # Some rows lose most of their history, as a new series has none.
            cut = rng.permutation(len(y))[
                : min(int(_SHORTENED * len(y)), _SHORTENED_CELLS // reach)
            ]
            kept = np.exp(rng.uniform(0, np.log(min(reach, _LONGEST_SHORT) + 1), len(cut)))
            short = series.shortened(rows[cut], kept.astype(np.int64), reach)
            read[cut] = self.read(short, steps[cut] + 1, np.arange(len(cut)))
        x, anchor, unit = features.frame(read, series.ordinals[rows] + steps + 1)
        lengths = series.ages[np.cumsum(series.counts) - 1].repeat(series.counts) + 1
        weight = (series.slopes[rows, None] * unit * features.input_gain) ** design.emphasis
        weight *= np.exp(design.recency * (series.ages / lengths - 1))[rows, None]
        # A series' first windows are mostly padding, and its start is seldom like the rest.
        weight *= np.minimum((series.ages[rows, None] + 1) / _SETTLED_ROWS, 1.0) ** 3
        return Examples(x, _for_each_knot((y - anchor) / unit), _for_each_knot(weight)), features

    def forecast(
        self, network: Callable[[FloatArray], FloatArray], series: PreparedSeries, horizon: int
    ) -> FloatArray:
        """The knots in the data's units, by origin and step."""
        assert series.limits is not None, "it was prepared without a horizon"
        *limits, clock = series.limits
        offset, factor, low, high, least, shift, added, times = (it[..., None] for it in limits)
        blocks, reach, view = list[FloatArray](), series.task.horizon, series
        for first in range(0, horizon, reach):
            if first:  # beyond the horizon, from the medians so far
                medians = np.concatenate(blocks, axis=1)[..., MEDIAN]
                view = series.continued(medians, lookback(self.design.reads))
            stop = min(first + reach, horizon)
            read = self.read(view, np.arange(1, stop - first + 1))
            x, anchor, unit = self.frame(read, clock[:, first + 1 : stop + 1])
            knots = np.sort(network(x), axis=-1) * unit + anchor
            middle = knots[..., MEDIAN : MEDIAN + 1]
            stretch = self.output_gain * fan(np.arange(stop - first), reach, self.fanning)
            offsets = (knots - middle) * stretch[:, None]
            if first:  # The network takes those for facts. Widen as a random walk does.
                before = blocks[0][:, -1:] - blocks[0][:, -1:, MEDIAN, None]
                offsets = before * np.sqrt(np.arange(first + 1, stop + 1) / reach)[:, None]
            held = np.minimum(np.maximum(middle, low[:, first:stop, :]), high[:, first:stop, :])
            blocks.append(held + offsets)
        room = high - low + 1.0
        knots = np.minimum(np.maximum(np.concatenate(blocks, axis=1), low - room), high + room)
        values = unbend(knots * factor + offset, series.power, shift)
        return np.maximum(values, np.where(least < 0, -np.inf, 0.0)) * times + added


def _for_each_knot(column: FloatArray) -> FloatArray:
    """A view, which the kernels can take as it is, unlike `np.broadcast_to`'s."""
    shape, strides = (len(column), len(KNOTS)), (column.strides[0], 0)
    return np.lib.stride_tricks.as_strided(column, shape, strides)
