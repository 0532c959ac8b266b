"""Recurrent networks: they read a series row by row, and forecast each row from those before it.

After an origin, what is not known is held at its last value, and the network is told for how long.
Gaps are bridged. But a burst, such as rain, is 0 after an origin, and its mean so far in a gap.

The state starts anew between one and two warm-ups before an origin, at a time fixed by the clock.
So a forecast is the same however much more history there is, and a long record is many short
sequences side by side. The rules of `feature_map` hold here too.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.problems.forecast.features.feature_map import Examples, FeatureMap
from neuroevo.problems.forecast.features.gaps import row_numbers
from neuroevo.problems.forecast.features.prepared import Extent, PreparedSeries
from neuroevo.problems.forecast.features.recurrent_design import RecurrentDesign
from neuroevo.problems.forecast.features.seasons import calendar_terms
from neuroevo.problems.forecast.features.windows import CALENDAR, Input
from neuroevo.training.job import SEQUENCES

_ALL = slice(None)
_BURSTY = 1.5  # An input whose mean is within so many deviations of 0 keeps its 0, as rain must.
_SETTLED = 0.25  # of the warm-up: a series' rows before that are not learnt
_LEAST_SPREAD = 0.3  # of the mean one, so that a series that hardly moves does not decide all
_ATTRIBUTE_SIZE = 0.4
# A forecast starts from a state that has seen every row, so in training most rows must be known
# too. The few that lie further ahead then count for more.
_KNOWN_RUN, _MOST_WEIGHT = 120, 8


@dataclass(frozen=True, eq=False)
class SequenceMap(FeatureMap):
    """`input_gain` is that of the target's changes. The rest hold for all series, by column."""

    design: RecurrentDesign
    centres: FloatArray = field(default_factory=lambda: np.empty(0))
    spreads: FloatArray = field(default_factory=lambda: np.empty(0))

    @property
    def gains(self) -> list[Any]:
        return [self.input_gain, self.output_gain, self.centres, self.spreads]

    def fitted(self, series: PreparedSeries) -> "SequenceMap":
        """With the gains that suit these rows."""
        design, scales = self.design, list[tuple[float, float]]()
        rows = np.concatenate([np.arange(it.start, it.stop) for it in series.extents()])
        for values in (series.target[rows], *(column[rows] for column in series.inputs)):
            own = values[~np.isnan(values)] if np.isfinite(values).any() else np.zeros(1)
            mean, spread = own.mean(), own.std() or 1.0
            centre = 0.0 if own.min() >= 0 and mean < _BURSTY * spread else mean
            if design.positive and not scales:
                centre = max(own.min() - spread, 0.0)
            scales.append((centre, spread))
        centres, spreads = np.array(scales).T.copy()
        change, move = (
            float(np.std(series.columns[0][rows] - series.columns[0][np.maximum(rows - lag, 0)]))
            or 1.0
            for lag in (1, (design.reach + 1) // 2)
        )
        input_gain = 1 / max(change, 0.3 * spreads[0] * design.positive)
        output_gain = 1 / (move if design.anchor else spreads[0])
        return SequenceMap(design, 1, input_gain, output_gain, centres, spreads)

    def inputs_at(
        self, series: PreparedSeries, rows: IntArray, known: IntArray, picked: Any = _ALL
    ) -> tuple[FloatArray, FloatArray | float]:
        """For forecasts of `rows` from what is `known` by those rows: inputs, and the anchor.

        Each line is a sequence of the series that the `picked` origin lies in.
        """
        design, first = self.design, series.task.first_future_column
        clock = rows + (series.ordinals - _origin_rows(series))[picked][:, None]
        age, parts = rows - 1.0 - known, []
        near, anchor = 1 / (1 + age), self.centres[0]
        if design.follows_target:
            held = _at(series.columns[0], known)
            level = (held - self.centres[0]) / self.spreads[0]
            parts.append((held - _at(series.columns[0], known - 1)) * self.input_gain * near)
            if design.anchor:
                parts += [level] * design.level
                anchor = held
            else:
                fading = [level * near, np.where(age < 1, level, 0.0)] * (design.reach > 1)
                parts += [level * near**0.5, *fading]
        for column, *_ in design.inputs[design.follows_target :]:
            latest = known if column < first else rows
            if self.centres[column]:
                values = _at(series.columns[column], latest)
            else:
                values = _bursts(_at(series.inputs[column - 1], latest, np.nan))
                values = np.where(age < 1, values, 0.0) if column < first else values
            parts.append((values - self.centres[column]) / self.spreads[column])
        parts += [near] * (design.looks_back and design.reach > 1)
        x = [np.stack(parts, axis=-1)]
        x += [calendar_terms(clock, design.calendar)] if design.calendar else []
        if design.attributes and series.attributes is not None:
            x.append(
                near[..., None] * 0.0 + series.attributes[picked][:, None, :] * _ATTRIBUTE_SIZE
            )
        return np.concatenate(x, axis=-1), anchor

    def sampled(self, series: PreparedSeries, copies: int, most: int, seed: int) -> Examples:
        """At most so many sequences, in which each row is learnt about `copies` times."""
        design, span, rng = self.design, self.design.warm_up, np.random.default_rng(seed)
        own, count = series.extents(), 2 * span - span // 2  # Half a warm-up will do to learn.
        hop = max(count // copies, 1)
        firsts = [np.arange(it.start - count // 2 * (copies > 1), it.stop, hop) for it in own]
        owners = np.repeat(np.arange(len(own)), list(map(len, firsts)))
        first, stop, picked = np.array(own, dtype=np.int64).reshape(-1, 3)[owners].T
        scored = np.concatenate(firsts)[:, None] + np.arange(count)
        settled = first + np.minimum(_SETTLED * span, 0.1 * (stop - first))
        y = _at(series.target, scored)
        counted = (scored > settled[:, None]) & (scored < stop[:, None]) & ~np.isnan(y)
        kept = rng.permutation(np.flatnonzero(counted.any(axis=1)))[:most]
        if not len(kept):
            return Examples(np.empty((0, 1)), np.empty((0, 1)), None)
        kept = np.resize(kept, -(-len(kept) // SEQUENCES) * SEQUENCES) if copies > 1 else kept
        rows = scored[kept, :1] + np.arange(count - 2 * span, count)
        known = rows - 1 - (_ages(rows.shape, design.reach, rng) if design.looks_back else 0)
        x, anchor = self.inputs_at(series, rows, known, picked[kept])
        if known_of := len(design.attributes):
            noise = rng.normal(0, design.blur, (len(x), 1, known_of))
            x[..., -known_of:] += _ATTRIBUTE_SIZE * noise
        y, counted = y[kept], counted[kept]
        if design.follows_target:
            counted &= ~np.isnan(_at(series.target, known[:, -count:]))
        weight = self._weights(series, own)[owners[kept], None] * counted
        weight *= np.minimum(rows - known, _MOST_WEIGHT)[:, -count:]
        y = (y - np.broadcast_to(anchor, rows.shape)[:, -count:]) * self.output_gain
        return Examples(x.reshape(len(x), -1), np.where(counted, y, 0.0), weight)

    def _weights(self, series: PreparedSeries, extents: list[Extent]) -> FloatArray:
        """Each series' error counts against its own spread, as in the NSE."""
        spreads = np.array([np.nanstd(series.target[it.start : it.stop]) for it in extents])
        sizes = spreads + (_LEAST_SPREAD * spreads.mean() or 1.0)
        return np.asarray(sizes ** (-2 if self.design.loss == "mse" else -1))

    def forecast(self, network: Any, series: PreparedSeries, horizon: int) -> FloatArray:
        assert series.limits is not None, "it was prepared without a horizon"
        offsets, phases = series.task.offsets(horizon), series.ordinals % self.design.warm_up
        # A batch of windows has an origin each. In a record, many share the sequence of a restart.
        ways = (self._simulated, self._ahead)
        if series.target.ndim > 1:
            ways = (self._simulated_windows, self._ahead_of_windows)
        starts = _origin_rows(series) + 1 - phases - self.design.warm_up
        made = ways[self.design.looks_back](network, series, starts, phases, offsets)
        held = np.minimum(np.maximum(made, series.limits.low), series.limits.high)
        return series.limits.restored(held, series.power)

    def _run(
        self,
        network: Any,
        series: PreparedSeries,
        rows: IntArray,
        known: IntArray,
        picked: Any = _ALL,
    ) -> FloatArray:
        """The outputs after the warm-up, as the target is prepared."""
        x, anchor = self.inputs_at(series, rows, known, picked)
        return (network(x) / self.output_gain + anchor)[:, self.design.warm_up :]

    def _simulated(
        self,
        network: Any,
        series: PreparedSeries,
        starts: IntArray,
        phases: IntArray,
        offsets: IntArray,
    ) -> FloatArray:
        """Each step follows its own restart, so a row has one value whatever the origin."""
        span = self.design.warm_up
        later, places = np.divmod(phases[:, None] + offsets - 1, span)
        keys = starts[:, None] + later * span
        _, first, lines = np.unique(keys, return_index=True, return_inverse=True)
        rows = keys.ravel()[first, None] + np.arange(2 * span)
        made = self._run(network, series, rows, rows - 1, first // len(offsets))
        return made[lines.reshape(places.shape), places]

    def _simulated_windows(
        self,
        network: Any,
        series: PreparedSeries,
        starts: IntArray,
        phases: IntArray,
        offsets: IntArray,
    ) -> FloatArray:
        span = self.design.warm_up
        firsts = range(0, span + offsets[-1] - 1, span)
        each = (starts[:, None] + np.arange(first, first + 2 * span) for first in firsts)
        made = np.concatenate([self._run(network, series, rows, rows - 1) for rows in each], axis=1)
        return np.take_along_axis(made, phases[:, None] + (offsets - 1), axis=-1)

    def _ahead(
        self,
        network: Any,
        series: PreparedSeries,
        starts: IntArray,
        phases: IntArray,
        offsets: IntArray,
    ) -> FloatArray:
        """On from the state at each origin."""
        design, blocks, view = self.design, list[FloatArray](), series
        starts, picked, lines = np.unique(starts, return_index=True, return_inverse=True)
        rows = starts[:, None] + np.arange(design.warm_up + phases.max(initial=0))
        x, _ = self.inputs_at(series, rows, rows - 1, picked)
        _, state = network.trace(x, lines, design.warm_up + phases - 1)
        for done in range(0, offsets[-1], design.reach):
            if done:  # beyond the horizon, from the forecasts so far
                view = series.continued(np.concatenate(blocks, axis=1), 2)
                view = replace(view, ordinals=series.ordinals + done)
            rows = view.origins[:, None] + np.arange(1, design.reach + 1)
            x, anchor = self.inputs_at(view, rows, view.origins[:, None] + 0 * rows)
            state, outputs = network.recurrence.run(x, state)
            blocks.append(outputs / self.output_gain + anchor)
        return np.concatenate(blocks, axis=1)[:, offsets - 1]

    def _ahead_of_windows(
        self,
        network: Any,
        series: PreparedSeries,
        starts: IntArray,
        phases: IntArray,
        offsets: IntArray,
    ) -> FloatArray:
        rows = starts[:, None] + np.arange(2 * self.design.warm_up + offsets[-1] - 1)
        made = self._run(network, series, rows, np.minimum(rows - 1, _origin_rows(series)[:, None]))
        return np.take_along_axis(made, phases[:, None] + (offsets - 1), axis=-1)

    def moves(self, network: Any, series: PreparedSeries) -> dict[Input, float]:
        """How far the outputs move when a column, or the calendar, is taken out of step."""
        design, span = self.design, self.design.warm_up
        picked = np.unique(series.origins // span, return_index=True)[1][-4:]
        rows = series.origins[picked, None] + np.arange(1 - 2 * span, 1)

        views: dict[Input, PreparedSeries] = {}
        series = replace(series, inputs=series.columns[1:])
        for item in design.inputs:
            columns = [
                np.roll(it, span // 2 + 1) if column == item.column else it
                for column, it in enumerate(series.columns)
            ]
            views[item._replace(span=span)] = replace(series, columns=columns, inputs=columns[1:])
        views[CALENDAR] = replace(series, ordinals=series.ordinals + span // 2 + 1)
        usual, *others = (
            self._run(network, it, rows, rows - 1, picked) for it in (series, *views.values())
        )
        return {
            item: float(np.abs(it - usual).mean()) for item, it in zip(views, others, strict=True)
        }


def _origin_rows(series: PreparedSeries) -> IntArray:
    """A batch of windows counts its one origin from the end."""
    if series.target.ndim == 1:
        return series.origins
    return row_numbers(series.target)[..., series.origins]


def _at(column: FloatArray, rows: IntArray, outside: float | None = None) -> FloatArray:
    """Rows beyond an end repeat that end, unless a value is given for them."""
    if column.ndim == 1:
        inside = np.clip(rows, 0, len(column) - 1)
        values = column[inside]
    else:
        inside = np.minimum(np.maximum(rows, 0), row_numbers(column)[..., -1:])
        values = np.take_along_axis(column, inside, axis=-1)
    return values if outside is None else np.where(np.abs(rows - inside) > 0, outside, values)


def _bursts(values: FloatArray) -> FloatArray:
    """A line across a gap would make a month's rain of the storm before it."""
    missing = np.isnan(values)
    if isinstance(missing, np.ndarray) and not missing.any():
        return values
    counts = np.maximum(np.cumsum(np.where(missing, 0.0, 1.0), axis=-1), 1.0)
    return np.where(missing, np.cumsum(np.where(missing, 0.0, values), axis=-1) / counts, values)


def _ages(shape: tuple[int, ...], reach: int, rng: np.random.Generator) -> IntArray:
    """Rows since the latest origin, for whole forecasts between runs of rows that are known."""
    count = int(np.prod(shape))
    lengths = reach + rng.integers(min(_KNOWN_RUN, shape[1] // 6 + 1), size=count // reach + 1)
    since = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - reach, lengths)
    return np.maximum(since[:count], 0).reshape(shape)
