"""The forecasts that need no model: the last value, last season's, and the usual one."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.table import Series
from neuroevo.problems.forecast.comparators.protocol import Saved
from neuroevo.problems.forecast.comparators.recursion import last_known
from neuroevo.problems.forecast.comparators.scaling import Standardiser
from neuroevo.problems.forecast.features.task import Task


@dataclass(frozen=True)
class Climatology(Saved):
    kind: ClassVar[str] = "climatology"
    task: Task
    norm: Standardiser

    @classmethod
    def fit(cls, series: Series, task: Task, *_unused: object) -> Self:
        return cls(task, Standardiser.fit(series, 0, task.seasons))

    def refit(self, series: Series) -> Self:
        return self.fit(series, self.task)

    def forecast(self, series: Series, origins: IntArray, horizon: int) -> FloatArray:
        ordinals = series.start + origins[:, None] + self.task.offsets(horizon)
        return self.norm.backward(np.zeros(ordinals.shape), ordinals)

    def describe(self) -> str:
        return "the mean for the point of the season" if self.task.seasons else "the mean"


@dataclass(frozen=True)
class Naive(Saved):
    kind: ClassVar[str] = "naive"
    task: Task
    mean: float  # for an origin before the first value

    @classmethod
    def fit(cls, series: Series, task: Task, *_unused: object) -> Self:
        return cls(task, float(Standardiser.fit(series, 0, ()).means[0][0]))

    def refit(self, series: Series) -> Self:
        return self.fit(series, self.task)

    def forecast(self, series: Series, origins: IntArray, horizon: int) -> FloatArray:
        rows = last_known(series.values[:, :1])[origins]
        return np.where(rows >= 0, series.values[rows, 0], self.mean).repeat(horizon, axis=1)

    def describe(self) -> str:
        return "the last known value"


class SeasonalNaive(Naive):
    kind: ClassVar[str] = "seasonal_naive"

    def forecast(self, series: Series, origins: IntArray, horizon: int) -> FloatArray:
        season, target = self.task.season, series.values[:, 0]
        # A row a season, after one of gaps for the steps whose last season precedes the record.
        padding = np.full(season, np.nan), np.full(-len(target) % season, np.nan)
        table = np.concatenate([padding[0], target, padding[1]]).reshape(-1, season)
        latest = np.take_along_axis(table, np.maximum(last_known(table), 0), axis=0).ravel()
        values = latest[season + origins[:, None] - (-self.task.offsets(horizon) % season)]
        return np.where(np.isnan(values), super().forecast(series, origins, horizon), values)

    def describe(self) -> str:
        if self.task.season == 1:
            return "the last known value, as the series has no season"
        return f"the value {self.task.season} steps before"
