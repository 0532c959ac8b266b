"""What was known at each origin, and forecasts that feed on themselves from there."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.table import Series
from neuroevo.problems.forecast.comparators.protocol import Saved
from neuroevo.problems.forecast.comparators.scaling import Standardiser
from neuroevo.problems.forecast.features.gaps import bridge_gaps
from neuroevo.problems.forecast.features.task import Task

# Cells of window held at once, which bounds the memory of a forecast from millions of origins.
_CELLS_AT_ONCE = 1 << 20

# Takes (times, columns, origins), whose last time is the one to forecast; gives a value an origin.
OneStep = Callable[[FloatArray], FloatArray]


def last_known(values: FloatArray) -> IntArray:
    """For each cell of a table, the latest row up to its own that has a value; -1 for none."""
    rows = np.arange(len(values))[:, None]
    return np.maximum.accumulate(np.where(np.isnan(values), -1, rows), axis=0)


class History:
    """A table of anomalies, as it looked from any origin.

    A gap that had closed by the origin is bridged. After a column's last known value, be that in
    a gap or in the future, its anomaly fades by `persistence` a row. An infinite persistence marks
    a column that is known in advance.
    """

    def __init__(self, anomalies: FloatArray, persistence: FloatArray) -> None:
        self.anomalies, self.persistence = anomalies, persistence
        self._bridged, self._last = bridge_gaps(anomalies), last_known(anomalies)

    def windows(self, origins: IntArray, offsets: IntArray) -> FloatArray:
        """The value of each column at each offset from each origin: (offsets, columns, origins)."""
        rows = offsets[:, None] + origins
        windows = np.empty((len(offsets), len(self.persistence), len(origins)))
        for column, persistence in enumerate(self.persistence):
            values = self._bridged[:, column]
            if np.isinf(persistence):
                windows[:, column] = values[np.clip(rows, 0, len(values) - 1)]
                continue
            last = self._last[origins, column]
            ages = np.maximum(rows - last, 0)
            fading = (persistence ** np.arange(ages.max(initial=0) + 1))[ages]
            windows[:, column] = values[np.maximum(rows - ages, 0)] * fading * (last >= 0)
        return windows

    def roll(
        self,
        one_step: OneStep,
        origins: IntArray,
        depth: int,
        steps: int,
        stride: int,
        floor: Callable[[IntArray], FloatArray],
    ) -> FloatArray:
        """Forecast column 0 from `depth` earlier times, `steps` times over: (origins, steps)."""
        offsets = np.arange(1 - depth, steps + 1) * stride
        forecasts = np.empty((len(origins), steps))
        count = max(_CELLS_AT_ONCE // (len(offsets) * len(self.persistence)), 1)
        for first in range(0, len(origins), count):
            some = origins[first : first + count]
            windows, floors = self.windows(some, offsets), floor(offsets[depth:, None] + some)
            for step in range(steps):
                forecast = one_step(windows[step : step + depth + 1])
                np.maximum(forecast, floors[step], out=windows[depth + step, 0])
            forecasts[first : first + count] = windows[depth:, 0].T
        return forecasts


@dataclass(frozen=True)
class Anomalies(Saved):
    """How a model sees the first columns of a series, as learnt from its training part."""

    standardisers: tuple[Standardiser, ...]
    persistence: FloatArray  # see History

    @classmethod
    def fit(
        cls, series: Series, task: Task, columns: int, seasonal: bool, log: bool = False
    ) -> "Anomalies":
        seasons, ordinals = task.seasons if seasonal else (), series.ordinals
        standardisers, persistence = [], np.full(columns, np.inf)
        for column in range(columns):
            standardisers.append(Standardiser.fit(series, column, seasons, log and column == 0))
            if column < task.first_future_column:
                anomalies = standardisers[-1].forward(series.values[:, column], ordinals)
                persistence[column] = persistence_of(anomalies)
        return cls(tuple(standardisers), persistence)

    @property
    def target(self) -> Standardiser:
        return self.standardisers[0]

    def history(self, series: Series) -> History:
        ordinals = series.ordinals
        columns = zip(self.standardisers, series.values.T, strict=False)
        anomalies = np.array([scale.forward(values, ordinals) for scale, values in columns])
        return History(anomalies.T, self.persistence)


def persistence_of(anomalies: FloatArray, lag: int = 1) -> float:
    """The least-squares slope of an anomaly on that `lag` rows before, held within 0 and 1."""
    pairs = ~np.isnan(anomalies[lag:] + anomalies[:-lag])
    before, after = anomalies[:-lag][pairs], anomalies[lag:][pairs]
    return min(max(float(before @ after / (before @ before + 1e-12)), 0.0), 1.0)
