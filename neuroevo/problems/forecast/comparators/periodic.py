"""Periodic AR(1), after Thomas and Fiering: each point of the season has its own persistence."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.table import Series
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.comparators.protocol import Saved
from neuroevo.problems.forecast.comparators.scaling import SEASONS_FOR_DETAIL, Standardiser
from neuroevo.problems.forecast.features.seasons import phase, seasonal_profile
from neuroevo.problems.forecast.features.task import Task

_FEWEST_PAIRS = 5
_MOST_LISTED = 36


@dataclass(frozen=True)
class Par(Saved):
    kind: ClassVar[str] = "par"
    task: Task
    norm: Standardiser
    period: float
    slopes: FloatArray  # of an anomaly on the one before it, by the phase of the later one

    @classmethod
    def fit(cls, series: Series, task: Task, *_unused: object) -> Self:
        norm = Standardiser.fit(series, 0, task.seasons)
        anomalies = norm.forward(series.values[:, 0], series.ordinals)
        pairs = np.flatnonzero(~np.isnan(anomalies[1:] + anomalies[:-1]))
        if len(pairs) < _FEWEST_PAIRS:
            raise NeuroevoError(
                f"par needs {_FEWEST_PAIRS} values that follow another, and {len(pairs)} were "
                "found. Give a longer record."
            )
        period = norm.periods[-1] if len(pairs) >= SEASONS_FOR_DETAIL * norm.periods[-1] else 1.0
        before, after, ordinals = anomalies[pairs], anomalies[pairs + 1], series.ordinals[pairs + 1]
        products = seasonal_profile(before * after, ordinals, period)
        squares = seasonal_profile(before**2, ordinals, period)
        # Standardised values make a slope a correlation. Held to that range, none can explode.
        return cls(task, norm, period, np.clip(products / np.maximum(squares, 1e-12), -1, 1))

    def refit(self, series: Series) -> Self:
        return self.fit(series, self.task)

    def forecast(self, series: Series, origins: IntArray, horizon: int) -> FloatArray:
        anomalies = self.norm.forward(series.values[:, 0], series.ordinals)
        slopes = self.slopes[phase(series.ordinals, self.period)]
        for row in np.flatnonzero(np.isnan(anomalies)):  # a gap holds what was forecast for it
            anomalies[row] = slopes[row] * anomalies[row - 1] if row else 0.0

        latest, forecasts = anomalies[origins], np.empty((len(origins), horizon))
        for offset in range(1, horizon * self.task.stride + 1):
            ordinals = series.start + origins + offset
            latest = latest * self.slopes[phase(ordinals, self.period)]
            latest = np.maximum(latest, self.norm.floor(ordinals))
            if offset % self.task.stride == 0:
                forecasts[:, offset // self.task.stride - 1] = self.norm.backward(latest, ordinals)
        return forecasts

    def describe(self) -> str:
        slopes = ", ".join(f"{slope:.3g}" for slope in self.slopes)
        if len(self.slopes) > _MOST_LISTED:
            slopes = f"from {self.slopes.min():.3g} to {self.slopes.max():.3g}"
        where = f" over a season of {len(self.slopes)} steps" if self.period > 1 else ""
        return (
            f"Periodic AR(1) on {self.norm.describe()}\n"
            f"{self.task.target}(t+1) = a {self.task.target}(t), with a{where}: {slopes}"
        )
