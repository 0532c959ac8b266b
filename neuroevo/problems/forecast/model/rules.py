"""What holds for a series' forecasts whatever its model: their unit, their bounds, and zeros."""

import math
from dataclasses import dataclass, replace

import numpy as np

from neuroevo.arrays import BoolArray, FloatArray, IntArray
from neuroevo.data.table import Series
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import Input, gather
from neuroevo.problems.forecast.features.zeros import is_whole, stopping_run, zero_share
from neuroevo.problems.forecast.settings import DataSettings


@dataclass(frozen=True)
class Rules:
    nonnegative: bool = False
    low: float = -math.inf
    high: float = math.inf
    unit: float = 1.0  # the data's numbers over those that the model was fitted on
    stopped_after: int = 0  # so many zeros running mean that the series has stopped; 0 for never
    zero_share: float = 0.0  # of a count's latest values
    whole: bool = False  # it counts whole things, and so do its quantiles

    @classmethod
    def of(cls, past: Series, task: Task, data: DataSettings, zeros: bool = True) -> "Rules":
        """Only networks go by `zeros`."""
        rules = cls(not (past.values[:, 0] < 0).any(), *data.limits)
        if not zeros or data.zeros == "plain":
            return rules
        return replace(
            rules,
            stopped_after=stopping_run(past) if task.autoregressive else 0,
            zero_share=zero_share(past) if task.counts else 0.0,
            whole=is_whole(past),
        )

    def for_model(self, series: Series) -> Series:
        if self.unit == 1:
            return series
        units = np.append(self.unit, np.ones(series.values.shape[-1] - 1))
        return replace(series, values=series.values / units)

    def applied(self, forecast: FloatArray, series: Series, origins: IntArray) -> FloatArray:
        """To a model's own forecast, a row an origin."""
        forecast = forecast * self.unit
        if self.stopped_after:
            forecast = np.where(self.has_stopped(series, origins), 0.0, forecast)
        return np.minimum(np.maximum(forecast, self._floors(series, origins)), self.high)

    def applied_to_quantiles(
        self, quantiles: FloatArray, series: Series, origins: IntArray
    ) -> FloatArray:
        quantiles = np.floor(quantiles + 0.5) if self.whole else quantiles
        floors = self._floors(series, origins)[..., None]
        return np.minimum(np.maximum(quantiles, floors), self.high)

    def has_stopped(self, series: Series, origins: IntArray) -> BoolArray:
        zeros = np.where(np.abs(series.values[..., 0]) < 1e-300, 1.0, 0.0)
        share = gather([zeros], [Input(0, 0, self.stopped_after)], origins)
        return share > 1 - 0.5 / self.stopped_after

    def _floors(self, series: Series, origins: IntArray) -> FloatArray:
        """At least zero at each origin up to which the series was never negative."""
        negatives = np.cumsum(series.values[..., 0] < 0, axis=-1)[..., origins][:, None]
        floor = min(max(self.low, 0.0), self.high) if self.nonnegative else self.low
        return np.where(negatives > 0, self.low, floor)
