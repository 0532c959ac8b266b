"""What ANN, ANFIS, GP and SVR share: windows scaled to [0, 1], a validation block, recursion."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from neuroevo.arrays import FloatArray, IntArray, State
from neuroevo.data.table import Series
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.comparators.protocol import Saved
from neuroevo.problems.forecast.comparators.recursion import Anomalies
from neuroevo.problems.forecast.comparators.settings import ComparatorSettings
from neuroevo.problems.forecast.features.gaps import bridge_gaps
from neuroevo.problems.forecast.features.seasons import autocorrelation, partial_autocorrelation
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import Input, usable_origins

_INPUT_LAGS = 3  # of each column but the target
_LEAST_ROWS = 8
# A forecast stays within one range of the values seen, however a formula or a rule extrapolates.
_BOUNDS = (-1.0, 2.0)


class Samples(NamedTuple):
    x: FloatArray  # (rows, inputs)
    y: FloatArray  # (rows,)

    def part(self, rows: slice) -> "Samples":
        return Samples(self.x[rows], self.y[rows])

    def error(self, forecast: FloatArray) -> float:
        """The RMSE of a forecast of `y`, bounded as it will be in use."""
        error = float(np.sqrt(np.mean((np.clip(forecast, *_BOUNDS) - self.y) ** 2)))
        return error if np.isfinite(error) else np.inf


@dataclass(frozen=True)
class Windows(Saved):
    """The inputs of a model, and their scaling."""

    task: Task
    lags: int  # of the target, in strides
    seasonal: bool
    max_rows: int
    anomalies: Anomalies
    lowest: FloatArray  # of each column's anomalies
    ranges: FloatArray

    @classmethod
    def fit(
        cls, series: Series, task: Task, lags: int | None, seasonal: bool, max_rows: int
    ) -> "Windows":
        anomalies = Anomalies.fit(series, task, len(task.columns), seasonal)
        table = anomalies.history(series).anomalies
        lags = lags or _supported_lags(table[:, 0], task)
        lowest, ranges = bridge_gaps(table).min(axis=0), np.ptp(bridge_gaps(table), axis=0)
        ranges[ranges < 1e-9] = 1.0
        return cls(task, lags, seasonal, max_rows, anomalies, lowest, ranges)

    def refit(self, series: Series) -> "Windows":
        return self.fit(series, self.task, self.lags, self.seasonal, self.max_rows)

    @property
    def inputs(self) -> list[Input]:
        """With lags counted in strides."""
        inputs = [Input(0, lag) for lag in range(self.lags) if self.task.autoregressive]
        count = min(self.lags, _INPUT_LAGS) if self.task.autoregressive else self.lags
        for column in range(1, len(self.task.columns)):
            first = -1 if column >= self.task.first_future_column else 0
            inputs += [Input(column, lag) for lag in range(first, count)]
        return inputs

    def labels(self) -> list[str]:
        stride = self.task.stride
        return [Input(item.column, item.lag * stride).label(self.task) for item in self.inputs]

    def features(self, window: FloatArray) -> FloatArray:
        """From (times, columns, origins), the last time being the one to forecast."""
        columns, lags, _ = np.array(self.inputs).T
        values = window[self.lags - 1 - lags, columns].T
        return (values - self.lowest[columns]) / self.ranges[columns]

    def samples(self, series: Series) -> tuple[Samples, IntArray]:
        """The latest whole windows with the value after each, and the rows of those values."""
        stride = self.task.stride
        origins = usable_origins(series, replace(self.task, horizon=1))
        origins = origins[origins >= (self.lags - 1) * stride][-self.max_rows :]
        if len(origins) < _LEAST_ROWS:
            raise NeuroevoError(
                f"{_LEAST_ROWS} windows of {self.lags} steps are needed, and {len(origins)} were "
                "found. Give a longer record, or lower comparators.lags."
            )
        history = self.anomalies.history(series)
        x = self.features(history.windows(origins, np.arange(1 - self.lags, 2) * stride))
        y = (history.anomalies[origins + stride, 0] - self.lowest[0]) / self.ranges[0]
        return Samples(x, y), origins + stride


def _supported_lags(target: FloatArray, task: Task) -> int:
    """Up to the last lag whose partial autocorrelation is significant at 95%."""
    count = int(np.isfinite(target).sum())
    longest = task.season if 12 < task.season <= 36 else 12
    longest = max(min(longest, count // (6 * task.stride)), 1)
    if not task.autoregressive:
        return longest
    acf = autocorrelation(target, longest * task.stride)[:: task.stride]
    significant = np.abs(partial_autocorrelation(acf)) > 1.96 / np.sqrt(count)
    return int(np.flatnonzero(significant).max(initial=1))


@dataclass(frozen=True)
class WindowedModel(Saved, ABC):
    """A regression on windows. Its design and its parameters are plain data, saved as they are."""

    kind: ClassVar[str]
    windows: Windows
    design: State  # what the validation block chose
    parameters: State

    @staticmethod
    @abstractmethod
    def choose(
        train: Samples, validation: Samples, seed: int, options: ComparatorSettings
    ) -> State:
        """The design that forecasts `validation` best when it learns from `train`."""

    @staticmethod
    @abstractmethod
    def learn(design: State, samples: Samples) -> State:
        """The parameters of a design."""

    @abstractmethod
    def predict(self, x: FloatArray) -> FloatArray:
        """One scaled value for each row of scaled inputs."""

    @abstractmethod
    def describe(self) -> str: ...

    @classmethod
    def fit(
        cls,
        series: Series,
        task: Task,
        validation_start: int,
        seed: int,
        options: ComparatorSettings,
    ) -> Self:
        if not task.autoregressive and len(task.columns) == 1:
            raise NeuroevoError(
                f"{cls.kind} has no input. Name one in data.inputs, or allow the target's own past."
            )
        windows = Windows.fit(series, task, options.lags, options.seasonal, options.max_rows)
        samples, rows = windows.samples(series)
        split = int(np.searchsorted(rows, validation_start))
        if not len(rows) / 2 <= split <= len(rows) - 2:  # none, or it fills the latest rows
            split = len(rows) * 3 // 4
        design = cls.choose(
            samples.part(slice(split)), samples.part(slice(split, None)), seed, options
        )
        return cls(windows, design, cls.learn(design, samples))

    def refit(self, series: Series) -> Self:
        return self._learn_with(self.windows.refit(series), series)

    def _learn_with(self, windows: Windows, series: Series) -> Self:
        return type(self)(windows, self.design, self.learn(self.design, windows.samples(series)[0]))

    def forecast(self, series: Series, origins: IntArray, horizon: int) -> FloatArray:
        windows, task, target = self.windows, self.windows.task, self.windows.anomalies.target

        def one_step(window: FloatArray) -> FloatArray:
            scaled = np.clip(np.nan_to_num(self.predict(windows.features(window))), *_BOUNDS)
            return windows.lowest[0] + windows.ranges[0] * scaled

        def floor(rows: IntArray) -> FloatArray:
            return target.floor(series.start + rows)

        history = windows.anomalies.history(series)
        steps = history.roll(one_step, origins, windows.lags, horizon, task.stride, floor)
        return target.backward(steps, series.start + origins[:, None] + task.offsets(horizon))

    def _inputs_in_words(self) -> str:
        values = self.windows.anomalies.target.describe()
        return f"{len(self.windows.inputs)} inputs ({values} scaled to [0, 1])"
