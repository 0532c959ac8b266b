"""How far each day, or each longer step, lies from what its neighbours lead one to expect."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from neuroevo.arrays import BoolArray, FloatArray, IntArray
from neuroevo.data.calendar import DAY, WEEK, Dated
from neuroevo.data.table import Series
from neuroevo.problems.forecast.features.calendar.days import LONGEST_HOLIDAY, is_period, wall_ticks
from neuroevo.problems.forecast.features.seasons import keeps_time

_MOST_STEPS, _MOST_DAYS = 400_000, 12 * 365
_SPREAD_DAYS = 91  # so that a wet season is judged by its own spread


@dataclass(frozen=True)
class Record:
    """The latest rows of a target."""

    frequency: Dated
    start: int
    values: FloatArray

    @classmethod
    def of(cls, series: Series) -> "Record":
        frequency, end = series.frequency, series.start + len(series.values)
        assert isinstance(frequency, Dated)
        first = max(end - _MOST_STEPS, series.start)
        if not is_period(frequency):
            earliest = frequency.floor(frequency.ticks(np.array([end])) - _MOST_DAYS * DAY)
            first = max(first, int(earliest[0]))
        return cls(frequency, first, series.values[first - series.start :, 0])

    @cached_property
    def wall(self) -> IntArray:
        return wall_ticks(self.frequency, self.start + np.arange(len(self.values)))

    @cached_property
    def days(self) -> IntArray:
        return np.arange(self.wall.min() // DAY, self.wall.max() // DAY + 1)

    @cached_property
    def day_of_row(self) -> IntArray:
        return self.wall // DAY - self.days[0]

    @cached_property
    def additive(self) -> bool:
        """A rare refund does not count."""
        lowest, mean = np.nanmin(self.values), np.nanmean(self.values)
        return bool(np.mean(self.values < 0) > 0.005 or lowest < min(-0.5 * mean, 0))

    @cached_property
    def in_long_zeros(self) -> BoolArray:
        """For each day, whether it lies in a spell of zeros that is longer than any holiday."""
        means = self.by_day(self.values)
        spell = np.cumsum(np.abs(means) > 0)
        return (means == 0) & (np.bincount(spell, ~(np.abs(means) > 0))[spell] > LONGEST_HOLIDAY)

    @cached_property
    def shift(self) -> float:
        """Added before logs are taken. Many zeros are small counts, and a few are closures."""
        zeros = np.mean(self.values <= 0)
        return float(zeros and np.nanmean(self.values) * (0.5 if zeros > 0.1 else 0.02))

    @cached_property
    def logs(self) -> FloatArray:
        return self.values if self.additive else np.log(np.maximum(self.values, 0) + self.shift)

    def by_day(self, rows: FloatArray) -> FloatArray:
        """The mean of each day's known rows."""
        known = ~np.isnan(rows)
        sums, counts = (
            np.bincount(self.day_of_row[known], weights, len(self.days))
            for weights in (rows[known], None)
        )
        return sums / np.where(counts, counts, np.nan)

    @cached_property
    def keeps_a_week(self) -> bool:
        return keeps_time(self.by_day(self.values), 7)

    def anomalies(self, width: int = 35, ignored: BoolArray | None = None) -> FloatArray:
        """Each row's log less its week's pattern and the median level of so many days around.

        The `ignored` days have no part in either.
        """
        plain = (
            self.logs if ignored is None else np.where(ignored[self.day_of_row], np.nan, self.logs)
        )
        level, point = _running(self.by_day(plain), 7).mean().to_numpy(), self.wall % WEEK
        for _ in range(2):
            swing = pd.Series(plain - level[self.day_of_row])
            pattern = swing.groupby(point).transform("median").to_numpy()
            level = _running(self.by_day(plain - pattern), width).median().interpolate().to_numpy()
        return self.logs - pattern - level[self.day_of_row]


def spreads(anomalies: FloatArray) -> FloatArray:
    """The usual size of a day's anomaly at that time of the record."""
    sizes = np.abs(anomalies)
    local = _running(sizes, _SPREAD_DAYS).quantile(0.75).to_numpy() / 1.15
    return np.fmax(local, max(0.25 * float(np.nanmean(sizes)), 1e-9))


def are_lasting(anomalies: FloatArray) -> bool:
    """Whether they come in spells of days, as those of weather and rivers do."""
    signs = np.sign(anomalies[anomalies != 0])
    return bool(np.nansum(signs[1:] * signs[:-1]) > 0.3 * np.isfinite(signs).sum())


def bumps(values: FloatArray, period: int = 0) -> FloatArray:
    """Each inner row less the mean of its two neighbours, and less what is usual in that season."""
    inner = values[1:-1] - (values[2:] + values[:-2]) / 2
    if not period:
        return inner
    phases = np.eye(period)[np.arange(len(inner)) % period] * ~np.isnan(inner[:, :1])
    return inner - phases @ (
        phases.T @ np.nan_to_num(inner) / np.maximum(phases.sum(axis=0), 1)[:, None]
    )


def _running(values: FloatArray, width: int) -> "pd.api.typing.Rolling[pd.Series[float]]":
    return pd.Series(values).rolling(width, min_periods=1, center=True)
