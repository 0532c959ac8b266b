"""What is usual for a series: its level, its seasons, its noise, and what its calendar explains."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.calendar import DAY, YEAR_DAYS, Dated
from neuroevo.data.table import Series
from neuroevo.problems.forecast.features.calendar.days import LONGEST_HOLIDAY
from neuroevo.problems.forecast.features.gaps import bridged
from neuroevo.problems.forecast.features.seasons import phase

Mask = NDArray[np.bool_]

# In days: the lags at which dates come round, and how far they may be off.
_ANNIVERSARIES = (
    ((YEAR_DAYS / 12,), 3),
    ((YEAR_DAYS / 4,), 3),
    ((YEAR_DAYS, 371), 2),
    ((350, 357, 378, 385), 0.5),  # Easter
    ((354, 384), 1),  # lunar feasts
)


def median(values: FloatArray) -> FloatArray:
    """Along the last axis, leaving gaps out. Many times faster than numpy's on short series."""
    table = np.sort(np.atleast_2d(values))
    rows, count = np.arange(len(table)), (~np.isnan(table)).sum(axis=1)
    return (table[rows, (count - 1) // 2] + table[rows, count // 2]) / 2


def quantile(values: FloatArray, share: float) -> float:
    """Leaving gaps out. NaN if there is nothing else, so that every comparison with it fails."""
    known = np.sort(values[~np.isnan(values)])
    if not known.size:
        return np.nan
    low, part = divmod(share * (len(known) - 1), 1)
    return float(known[int(low)] * (1 - part) + known[int(low) + (part > 0)] * part)


def running_median(values: FloatArray, width: int, centred: bool = False) -> FloatArray:
    return pd.Series(values).rolling(width, min_periods=1, center=centred).median().to_numpy()


def runs(marked: Mask) -> tuple[IntArray, IntArray]:
    """Where each run of marked rows starts, and the row after its last."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return edges[::2], edges[1::2]


def seasonal_pattern(values: FloatArray, series: Series, in_logs: bool = True) -> FloatArray:
    """The sum of the seasons seen three times or more, by medians, which no shock can move."""
    pattern, ordinals = np.zeros(len(values)), series.ordinals
    for period in series.frequency.seasons:
        count = round(period)
        if len(values) < 3 * count:
            break
        left = values - pattern
        growth = left[count:] - left[:-count]
        if in_logs:  # a change of unit is no growth
            growth = growth[np.abs(growth) < 1]
        drift = np.nan_to_num(quantile(growth, 0.5)) / count
        cycles, phases = (np.arange(len(left)) / period).astype(int), phase(ordinals, period)
        table = np.full((cycles[-1] + 1, count), np.nan)
        table[cycles, phases] = left - drift * np.arange(len(left))
        # The second round frees the level of a cycle that is seen only in part from its season.
        profile = np.zeros(count)
        for _ in range(2):
            profile = median((table - median(table - profile)[:, None]).T)
        if count != period:  # a few years say little about any one day or week
            around = running_median(np.tile(profile, 3), count // 24 | 1, centred=True)
            profile = bridged(around)[count:-count]
        pattern += np.nan_to_num(profile)[phases]
    return pattern


def closed_times(values: FloatArray, series: Series) -> Mask:
    """The zeros at points of a season that hardly ever hold anything else."""
    zero, closed = values == 0, np.zeros(len(values), dtype=bool)
    for period in series.frequency.seasons if zero.any() else ():
        if len(values) >= 3 * period:
            phases = phase(series.ordinals, period)
            shut = np.bincount(phases, zero) > 0.8 * np.bincount(phases, ~np.isnan(values))
            closed |= zero & shut[phases]
    return closed


def usual_values(values: FloatArray, wanted: Mask, series: Series) -> FloatArray:
    """For gaps: the level on both sides joined, with the seasonal pattern on it."""
    closed = closed_times(np.where(wanted & (series.values[:, 0] == 0), 0, values), series)
    in_logs = not (values < 0).any()
    if in_logs:
        values = np.log(np.where(values > 0, values, np.nan))
    pattern = seasonal_pattern(values, series, in_logs)
    rows, gaps = np.flatnonzero(~np.isnan(values)), np.flatnonzero(wanted)
    levels = running_median((values - pattern)[rows], 3, centred=True)
    expected = np.interp(gaps, rows, levels) + pattern[gaps]
    return np.where(closed[gaps], 0.0, np.exp(expected) if in_logs else expected)


class Yardstick:
    """A column in seasonally adjusted logs, where a shock of a given factor has one size."""

    def __init__(self, series: Series, column: int = 0) -> None:
        values = series.values[:, column]
        below, above = (values < 0).sum(), (values > 0).sum()
        self.series, self.values = series, -values if below > above else values
        self.zero = (values == 0) & ~closed_times(values, series)
        self.intermittent = self.zero.any() and len(runs(self.zero)[0]) > 0.1 * max(below, above)
        self.crosses_zero = min(below, above) > max(0.03 * (below + above), 3)
        sizes = self.values
        if self.crosses_zero:  # ratios of small values mean nothing then
            sizes = np.maximum(np.abs(values), quantile(np.abs(values), 0.75))
        self.logs = np.log(np.where(sizes > 0, sizes, np.nan))
        self.adjusted = self.logs - seasonal_pattern(self.logs, series)
        self.rows = np.flatnonzero(~np.isnan(self.logs))
        self.changes = np.diff(self.adjusted[self.rows])
        # The deviation of one change, from far enough out to feel heavy tails.
        self.noise = max(quantile(np.abs(self.changes), 0.85) / 1.44, 1e-3)
        self.most_shocks = 4 + int(len(self.rows) ** 0.5 / 6)

    @cached_property
    def tail(self) -> float:
        """A change so large that only the edges of a few shocks could be larger."""
        share = 1 - 2 * self.most_shocks / len(self.rows)
        return quantile(np.abs(self.changes), max(share, 0.8))

    def noise_at(self, value: float) -> float:
        """No less than chance gives a count of this size, however still it has stood."""
        return max(self.noise, value**-0.5 if self._counts and value > 0 else 0.0)

    @cached_property
    def _counts(self) -> bool:
        return not (self.values[self.rows] % 1).any()

    @cached_property
    def step_days(self) -> float:
        """The mean length of a step. Without a calendar, spans are counted as if in months."""
        if not isinstance(self.series.frequency, Dated):
            return YEAR_DAYS / 12
        return float(np.ptp(self._days(np.array([0, len(self.values)])))) / len(self.values)

    def steps(self, days: float, least: int = 1) -> int:
        return max(min(round(days / self.step_days), len(self.values)), least)

    def _days(self, rows: IntArray) -> FloatArray:
        return self.series.frequency.ticks(self.series.start + rows) / DAY

    @cached_property
    def level(self) -> FloatArray:
        """The adjusted level of the weeks before each row."""
        width = min(self.steps(2 * LONGEST_HOLIDAY, 7), len(self.rows))
        medians = running_median(self.adjusted[self.rows], width)
        latest = np.searchsorted(self.rows, np.arange(len(self.values))) - 1
        return medians[np.maximum(latest, width - 1)]

    @cached_property
    def wanders(self) -> bool:
        """Whether changes add up, as those of a price or a gauge do and those of sales do not."""
        logs = self.logs[self.rows]
        near, far = (quantile(np.abs(logs[lag:] - logs[:-lag]), 0.85) for lag in (1, 21))
        return far > 2.5 * near

    def around(self, start: int, stop: int, count: int) -> tuple[IntArray, IntArray]:
        """The nearest rows with a value, before these rows and after them."""
        left, right = self.rows.searchsorted([start, stop])
        return self.rows[max(left - count, 0) : left], self.rows[right : right + count]

    def far_from_zero(self, starts: IntArray) -> bool:
        """Whether these runs begin at the usual level, from which noise cannot reach 0."""
        before = self.rows[np.maximum(self.rows.searchsorted(starts) - 1, 0)]
        sag = quantile(self.level[starts] - self.adjusted[before], 0.5)
        noise = self.noise_at(quantile(self.values[before], 0.25))
        tail = quantile(np.abs(self.changes), 0.98)
        return not self.crosses_zero and 4 * noise < 1 and tail < 0.7 and sag < 0.25

    def recurs(self, starts: IntArray) -> bool:
        """Whether nearly all these events have a twin a season, a month or a year away."""
        if len(starts) < 2:
            return False
        lags = [period for period in self.series.frequency.seasons if period % 1 == 0]
        if len(starts) > 3:
            lags.append(int(quantile(np.diff(starts).astype(float), 0.5)))
        shares = [_twinned(starts.astype(float), [lag], 0).mean() for lag in lags]
        if isinstance(self.series.frequency, Dated):
            days = self._days(starts)
            spacing = len(self.values) * self.step_days / len(starts)
            shares += [
                _twinned(days, apart, max(slack, min(self.step_days, 7) - 1)).mean()
                for apart, slack in _ANNIVERSARIES
                if apart[0] > 4 * self.step_days and spacing > 3 * slack  # or twins are chance
            ]
        return max(shares, default=0) > 0.7

    def may_be_holidays(self, starts: IntArray, stops: IntArray) -> bool:
        """Whether these dips last as long as holidays do, and the record cannot rule them out."""
        lengths = (stops - starts) * self.step_days
        fitting = (lengths <= LONGEST_HOLIDAY) & ((lengths > 0.7) | (stops == len(self.values)))
        if fitting.mean() < 0.5:
            return False
        days, (first, last) = self._days(starts), self._days(self.rows[[0, -1]])
        seen = (days - YEAR_DAYS >= first) | (days + YEAR_DAYS <= last)
        # Many holidays move, so a few that keep their dates speak for all.
        twins = _twinned(days, [YEAR_DAYS], 1.5)
        if twins.sum() > (0.1 + 6 * len(days) / (last - first)) * seen.sum():
            return True
        yearly = lengths.sum() / (last - first) * YEAR_DAYS
        if self.wanders or (yearly > 30 and len(days) > 5):
            return False
        return not seen.any() or len(days) > 2 + 2 * (last - first) / YEAR_DAYS


def _twinned(times: FloatArray, lags: Sequence[float], slack: float) -> Mask:
    twins = times[:, None] + np.outer([-1, 1], lags).ravel()
    found = times.searchsorted(twins + slack, "right") > times.searchsorted(twins - slack)
    return np.asarray(found.any(axis=1))
