"""Series and their origins as a network sees them: prepared, bridged, and laid end to end."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.table import Series
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.transforms import Scaler, bend, unbend
from neuroevo.problems.forecast.features.windows import bridge_gaps

# A forecast stays within the training range and the latest value, widened by this many ranges,
# and by `ROOM_FOR_TREND` more for each length of the training data that it looks ahead.
ROOM, ROOM_FOR_TREND = 1.0, 4.0


class Outlook(NamedTuple):
    """What bounds and restores each step of each origin. `low` and `high` are as prepared."""

    offset: FloatArray
    factor: FloatArray
    low: FloatArray
    high: FloatArray
    least: FloatArray  # `low` in the data's units
    shift: FloatArray


@dataclass(frozen=True)
class PreparedSeries:
    task: Task
    power: float
    values: FloatArray  # without gaps
    target: FloatArray  # with them
    origins: IntArray  # rows of `values`; each array below has a value for each
    ordinals: IntArray
    ages: IntArray  # the origin's row in its own series
    slopes: FloatArray  # data units per prepared unit there, over their mean
    outlook: Outlook | None

    @classmethod
    def of(
        cls, series: Series, origins: IntArray, scaler: Scaler, task: Task, horizon: int = 0
    ) -> "PreparedSeries":
        """Give a `horizon` to forecast from the view, and none to learn from it."""
        prepared = scaler.apply(series)
        values, ordinals, power = bridge_gaps(prepared), series.start + origins, scaler.powers[0]
        offset, factor = scaler.affine(ordinals)
        level = offset + factor * (values[origins, 0] if task.autoregressive else 0.0)
        moved = unbend(level, power, 0.0)
        slopes = factor * np.maximum(moved, scaler.floors[0]) ** (1 - power)
        slopes /= slopes.mean() if len(slopes) else 1.0
        outlook = None
        if horizon:
            last = series.values[origins, :1] if task.autoregressive else np.nan
            outlook = _outlook(scaler, last, ordinals, task.offsets(horizon))
        return cls(task, power, values, prepared[:, 0], origins, ordinals, origins, slopes, outlook)

    @classmethod
    def join(cls, views: Sequence["PreparedSeries"], reach: int) -> "PreparedSeries":
        """One view of many. Each is padded, so that no window or step runs into the next."""
        if len(views) == 1:
            return views[0]
        task, after = views[0].task, views[0].task.horizon * views[0].task.stride
        sizes = np.array([reach + len(view.values) + after for view in views])
        starts = np.cumsum(sizes) - sizes + reach
        values = np.empty((sizes.sum(), len(task.columns)), order="F")
        target = np.full(sizes.sum(), np.nan)
        for start, view in zip(starts, views, strict=True):
            stop = start + len(view.values)
            values[start - reach : start] = view.values[0]
            values[start:stop] = view.values
            values[stop : stop + after] = view.values[-1]
            target[start:stop] = view.target
        outlooks = [view.outlook for view in views if view.outlook]
        return cls(
            task,
            views[0].power,
            values,
            target,
            origins=np.concatenate([v.origins + at for at, v in zip(starts, views, strict=True)]),
            ordinals=np.concatenate([view.ordinals for view in views]),
            ages=np.concatenate([view.ages for view in views]),
            slopes=np.concatenate([view.slopes for view in views]),
            outlook=Outlook(*map(np.concatenate, zip(*outlooks, strict=True)))
            if outlooks
            else None,
        )


def _outlook(
    scaler: Scaler, last: FloatArray | float, ordinals: IntArray, offsets: IntArray
) -> Outlook:
    offset, factor = scaler.affine(ordinals[:, None] + offsets)
    low, high = np.fmin(scaler.low, last), np.fmax(scaler.high, last)
    room = (high - low) * (ROOM + ROOM_FOR_TREND * offsets / scaler.rows) * np.ones_like(offset)
    least = np.where(low >= 0, np.maximum(low - room, 0.0), low - room)
    power, shift, floor = scaler.powers[0], scaler.shifts[0], scaler.floors[0]
    lower, upper = ((bend(b, power, shift, floor) - offset) / factor for b in (least, high + room))
    return Outlook(offset, factor, lower, upper, least, np.full((len(ordinals), 1), shift))
