"""Steps as the local clock counts them, so that a daily cycle stays in place when it changes."""

from dataclasses import dataclass

import numpy as np

from neuroevo.arrays import IntArray
from neuroevo.data.calendar import DAY, HOUR, Fixed, wall_clock
from neuroevo.data.table import Series
from neuroevo.networks.stand_in import look_up
from neuroevo.problems.forecast.features.seasons import detrend, phase, seasonal_profile

YEARS_AHEAD = 30  # for which a model holds holidays and clock changes
_CLEARLY = 0.98


@dataclass(frozen=True, eq=False)
class Clock:
    changes: IntArray  # ordinals
    shifts: IntArray  # in steps: before the first change, and from each on

    def __call__(self, ordinals: IntArray) -> IntArray:
        passed = np.searchsorted(self.changes, ordinals, side="right")
        return ordinals + look_up(self.shifts, passed)


def local_clock(series: Series) -> Clock | None:
    """None without changes, or if the series keeps to the sun rather than the clock."""
    frequency = series.frequency
    if not (isinstance(frequency, Fixed) and frequency.in_utc) or HOUR % frequency.step:
        return None
    first, last = frequency.ticks(series.start + np.array([0, len(series.values)])) // DAY
    days = np.arange(first, last + 366 * YEARS_AHEAD) * DAY
    changing = np.flatnonzero(np.diff(wall_clock(days, frequency.zone) - days))
    times = (days[changing, None] + np.arange(49) * (HOUR // 2)).ravel()
    offsets = wall_clock(times, frequency.zone) - times
    after = np.flatnonzero(np.diff(offsets)) + 1
    if not after.size:
        return None
    shifts = np.append(0, offsets[after] - offsets[0]) // frequency.step
    clock, period = Clock(frequency.floor(times[after] - 1) + 1, shifts), DAY // frequency.step
    swing = detrend(series.values[:, 0], period)

    def misfit(ordinals: IntArray) -> float:
        profile = seasonal_profile(swing, ordinals, period)
        return float(np.nansum((swing - profile[phase(ordinals, period)]) ** 2))

    return None if misfit(series.ordinals) < _CLEARLY * misfit(clock(series.ordinals)) else clock
