"""Series and their origins as a network sees them: prepared, bridged, and laid end to end."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from neuroevo.arrays import FloatArray, IntArray, State
from neuroevo.data.table import Series
from neuroevo.problems.forecast.features.calendar.effects import on_clock
from neuroevo.problems.forecast.features.gaps import bridged
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.transforms import Scaler, bend, unbend
from neuroevo.problems.forecast.features.windows import Input, Means, gather, mean_at, trailing_mean

# A forecast stays within the training range and the latest value, widened by this many ranges,
# and by `ROOM_FOR_TREND` more for each length of the training data that it looks ahead.
ROOM, ROOM_FOR_TREND = 1.0, 4.0
_ROWS_FOR_RANGE = 6
_LEAST_VARIANCE = 1e-3  # of an input's changes; one that has stood still shows no slope


class Limits(NamedTuple):
    """What bounds and restores each step of each origin. `low` and `high` are as prepared."""

    offset: FloatArray
    factor: FloatArray
    low: FloatArray
    high: FloatArray
    least: FloatArray  # `low` in the data's units
    shift: FloatArray
    added: FloatArray  # these two put the calendar's effects back
    times: FloatArray
    clock: IntArray  # the origin and then each step, as a season counts them

    def restored(self, prepared: FloatArray, power: float) -> FloatArray:
        """Forecasts that lie within `low` and `high`, in the data's units."""
        values = unbend(prepared * self.factor + self.offset, power, self.shift)
        return np.maximum(values, self.least) * self.times + self.added


class Extent(NamedTuple):
    start: int
    stop: int
    origin: int  # the place of one of the series' origins


@dataclass(frozen=True)
class PreparedSeries:
    task: Task
    power: float
    columns: list[FloatArray]  # without gaps
    target: FloatArray  # with them
    origins: IntArray  # rows of these; each array below has a value for each
    ordinals: IntArray  # as a season counts them, by each series' own clock
    ages: IntArray  # the origin's row in its own series
    slopes: FloatArray  # to learn: data units per prepared unit there, over their mean
    limits: Limits | None  # to forecast
    counts: tuple[int, ...] = ()  # the origins of each series that was joined
    means: Means = field(default_factory=dict)
    attributes: FloatArray | None = None  # those of the origin's series, a column each
    inputs: Sequence[FloatArray] = ()  # the columns after the target, with their gaps

    @classmethod
    def of(
        cls, series: Series, origins: IntArray, scaler: Scaler, task: Task, horizon: int = 0
    ) -> "PreparedSeries":
        """Give a `horizon` to forecast, and none to learn."""
        prepared, power = scaler.apply(series), scaler.powers[0]
        columns, ordinals = list(map(bridged, prepared)), series.ordinals.take(origins, axis=-1)
        slopes, limits = np.empty(0), None
        if horizon:
            last = scaler.target(series)[..., origins][:, None] if task.autoregressive else np.nan
            limits = _limits(scaler, last, ordinals, task.offsets(horizon))
        else:
            offset, factor = scaler.affine(ordinals)
            level = offset + factor * (columns[0][origins] if task.autoregressive else 0.0)
            slopes = factor * np.maximum(unbend(level, power, 0.0), scaler.floors[0]) ** (1 - power)
            slopes /= slopes.mean() if len(slopes) else 1.0
        clock = on_clock(ordinals, scaler.calendar)
        own = ordinals[:, None] * 0.0 + np.array(scaler.attributes) if scaler.attributes else None
        by_origin = origins, clock, origins, slopes, limits
        return cls(
            task, power, columns, prepared[0], *by_origin, attributes=own, inputs=prepared[1:]
        )

    @classmethod
    def join(cls, parts: Sequence["PreparedSeries"], reach: int) -> "PreparedSeries":
        """Many as one. Each is padded, so that no window or step runs into the next."""
        first, counts = parts[0], tuple(len(part.origins) for part in parts)
        if len(parts) == 1:
            return replace(first, counts=counts)
        task = first.task
        after = max(task.horizon, first.limits.low.shape[1] if first.limits else 0) * task.stride
        sizes = np.array([reach + len(part.target) + after for part in parts])
        starts = np.cumsum(sizes) - sizes + reach
        columns = np.empty((len(task.columns), sizes.sum()))
        gapped = np.full_like(columns, np.nan)
        for start, part in zip(starts, parts, strict=True):
            stop = start + len(part.target)
            gapped[:, start:stop], columns[:, start:stop] = (
                [part.target, *part.inputs],
                part.columns,
            )
            columns[:, start - reach : start] = columns[:, start, None]
            columns[:, stop : stop + after] = columns[:, stop - 1, None]
        limits = [part.limits for part in parts if part.limits]
        attributes = [part.attributes for part in parts if part.attributes is not None]
        return cls(
            task,
            first.power,
            list(columns),
            gapped[0],
            origins=np.concatenate([it.origins + at for at, it in zip(starts, parts, strict=True)]),
            ordinals=np.concatenate([part.ordinals for part in parts]),
            ages=np.concatenate([part.ages for part in parts]),
            slopes=np.concatenate([part.slopes for part in parts]),
            limits=Limits(*map(np.concatenate, zip(*limits, strict=True))) if limits else None,
            counts=counts,
            attributes=np.concatenate(attributes) if attributes else None,
            inputs=list(gapped[1:]),
        )

    def extents(self) -> list[Extent]:
        """Of each series that has origins: up to the step after its last one."""
        lasts = np.cumsum(self.counts)[np.flatnonzero(self.counts)] - 1
        origins, ages = self.origins[lasts], self.ages[lasts]
        return list(map(Extent, origins - ages, origins + self.task.stride + 1, lasts))

    def read(self, inputs: Sequence[Input], origins: IntArray) -> FloatArray:
        return gather(self.columns, inputs, origins, self.means)

    def at(self, column: int, span: int, rows: IntArray) -> FloatArray:
        return mean_at(self.columns, column, span, rows, self.means)

    def lacking(self, span: int, rows: IntArray) -> FloatArray:
        """The share of the `span` rows up to each that are gaps, or lie before the start."""
        if (key := (-1, span)) not in self.means:
            gaps = np.where(np.isnan(self.target), 1.0, 0.0)
            gaps = np.concatenate([gaps[..., :1] * 0.0 + 1.0, gaps], axis=-1)
            self.means[key] = trailing_mean(gaps, span)[..., 1:]
        return self.means[key].take(rows, axis=-1, mode="clip")

    def slope(self, column: int, change: int, span: int, rows: IntArray) -> FloatArray:
        """Of the target's changes on a column's, over the `span` rows up to each."""
        if (key := (column, change, span)) not in self.means:
            padded = (
                np.concatenate([it[..., :1] * np.ones(change), it], axis=-1)
                for it in (self.columns[0], self.columns[column])
            )
            effect, cause = (it[..., change:] - it[..., :-change] for it in padded)
            variance = trailing_mean(cause * cause, span) + _LEAST_VARIANCE
            self.means[key] = trailing_mean(effect * cause, span) / variance
        return self.means[key].take(rows, axis=-1, mode="clip")

    def continued(self, forecasts: FloatArray, reach: int) -> "PreparedSeries":
        """With each origin moved on to the end of its prepared `forecasts`. For numpy alone."""
        steps = forecasts.shape[1]
        rows = self.origins[:, None] + np.arange(1 - reach, steps + self.task.offsets()[-1] + 1)
        windows = self._windows(rows, reach + steps - 1)
        for values in (windows.columns[0], windows.target):
            values.reshape(rows.shape)[:, reach : reach + steps] = forecasts
        return windows

    def shortened(self, picked: IntArray, kept: IntArray, reach: int) -> "PreparedSeries":
        """The `picked` origins, as if the series had begun only `kept` rows before each."""
        ages = np.arange(1 - reach, self.task.horizon + 1)
        rows = self.origins[picked, None] + np.maximum(ages, 1 - kept[:, None])
        windows = self._windows(rows, reach - 1)
        windows.target[(ages <= -kept[:, None]).ravel()] = np.nan
        return replace(
            windows, attributes=None if self.attributes is None else self.attributes[picked]
        )

    def _windows(self, rows: IntArray, origin: int) -> "PreparedSeries":
        """Each line of `rows` as a series of its own, with its origin at that place."""
        columns, (target, *inputs) = (
            [it.take(rows.ravel(), mode="clip") for it in side]
            for side in (self.columns, (self.target, *self.inputs))
        )
        target[rows.ravel() < 0] = np.nan
        origins = np.arange(len(rows)) * rows.shape[1] + origin
        moved: State = {"columns": columns, "target": target, "inputs": inputs, "origins": origins}
        return replace(self, **moved, means={})

    def only(self, wanted: Sequence[int]) -> "PreparedSeries":
        """With the origins of just these of the joined series, which are given in order."""
        if len(wanted) == len(self.counts):
            return self
        rows = np.isin(np.arange(len(self.counts)), wanted).repeat(self.counts)
        return replace(
            self,
            origins=self.origins[rows],
            ordinals=self.ordinals[rows],
            ages=self.ages[rows],
            slopes=self.slopes[rows] if self.slopes.size else self.slopes,
            limits=self.limits and Limits._make(each[rows] for each in self.limits),
            counts=tuple(self.counts[place] for place in wanted),
            attributes=None if self.attributes is None else self.attributes[rows],
        )


def _limits(
    scaler: Scaler, last: FloatArray | float, ordinals: IntArray, offsets: IntArray
) -> Limits:
    steps = ordinals[:, None] + offsets
    offset, factor = scaler.affine(steps)
    effects = scaler.effects.at(steps) if scaler.effects else (0.0, 1.0)
    zeros = ordinals[:, None] * 0.0
    low = np.where(last < scaler.low, last, scaler.low) + zeros
    high = np.where(last > scaler.high, last, scaler.high)
    span = high - low if scaler.rows >= _ROWS_FOR_RANGE else high - low + np.abs(high)
    room = span * (ROOM + ROOM_FOR_TREND * offsets / scaler.rows)
    least = np.where(low < 0, low - room, np.maximum(low - room, 0.0))
    power, shift, floor = scaler.powers[0], scaler.shifts[0], scaler.floors[0]
    lower, upper = ((bend(b, power, shift, floor) - offset) / factor for b in (least, high + room))
    added, times = (it + 0 * offset for it in effects)
    clock = on_clock(ordinals[:, None] + np.append(0, offsets), scaler.calendar)
    return Limits(offset, factor, lower, upper, least, zeros + shift, added, times, clock)
