"""AR, ARMA and ARMAX: one difference equation on anomalies, run with fixed coefficients."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.table import Series
from neuroevo.problems.forecast.comparators.estimation import Estimator, Order, damped, terms
from neuroevo.problems.forecast.comparators.protocol import Saved
from neuroevo.problems.forecast.comparators.recursion import Anomalies, History
from neuroevo.problems.forecast.comparators.settings import ComparatorSettings
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import Input, lookback


@dataclass(frozen=True)
class _Linear(Saved):
    kind: ClassVar[str]
    task: Task
    seasonal: bool
    log: bool
    order: Order
    anomalies: Anomalies
    coefficients: FloatArray  # the constant, then one for each term, then the moving average's

    @classmethod
    def _estimate(
        cls, series: Series, task: Task, seasonal: bool, log: bool, lowest: Order, highest: Order
    ) -> Self:
        columns = len(task.columns) if highest.inputs else 1
        anomalies = Anomalies.fit(series, task, columns, seasonal, log)
        estimator = Estimator(anomalies.history(series).anomalies, task.first_future_column)
        if lowest == highest:
            order = lowest
        elif highest == Order(highest.ar):
            order = estimator.choose_ar(highest.ar)
        else:
            order = estimator.choose(lowest, highest)
        coefficients = estimator.fit(order)
        coefficients[1 : 1 + order.ar] = damped(coefficients[1 : 1 + order.ar])
        return cls(task, seasonal, log, order, anomalies, coefficients)

    def refit(self, series: Series) -> Self:
        return self._estimate(series, self.task, self.seasonal, self.log, self.order, self.order)

    def forecast(self, series: Series, origins: IntArray, horizon: int) -> FloatArray:
        history = self.anomalies.history(series)
        inputs, offsets = self._terms(), self.task.offsets(horizon)
        if self.order.ma:
            # Past errors join the table as one more input, whose future is expected to be zero.
            inputs += [Input(len(history.persistence), lag) for lag in range(self.order.ma)]
            table = np.column_stack([history.anomalies, self._errors(history)])
            history = History(table, np.append(history.persistence, 0.0))
        steps = self._roll(history, inputs, origins, offsets[-1], series.start)[:, offsets - 1]
        return self.anomalies.target.backward(steps, series.start + origins[:, None] + offsets)

    def _terms(self) -> list[Input]:
        return terms(self.order, len(self.anomalies.persistence), self.task.first_future_column)

    def _roll(
        self,
        history: History,
        inputs: list[Input],
        origins: IntArray,
        steps: int,
        start: int | None,
    ) -> FloatArray:
        depth = lookback(inputs)
        weights = np.zeros((depth + 1, len(history.persistence)))
        for item, weight in zip(inputs, self.coefficients[1:], strict=False):
            weights[depth - 1 - item.lag, item.column] = weight
        flat = weights.ravel()

        def one_step(window: FloatArray) -> FloatArray:
            return self.coefficients[0] + flat @ window.reshape(len(flat), -1)

        def floor(rows: IntArray) -> FloatArray:
            if start is None:
                return np.full(rows.shape, -np.inf)
            return self.anomalies.target.floor(start + rows)

        return history.roll(one_step, origins, depth, steps, 1, floor)

    def _errors(self, history: History) -> FloatArray:
        """e(t) at every row, from the observed past alone; zero in a gap."""
        from scipy.signal import lfilter

        target = history.anomalies[:, 0]
        expected = self._roll(history, self._terms(), np.arange(len(target) - 1), 1, None)
        left = np.nan_to_num(np.append(0.0, target[1:] - expected[:, 0]))
        errors = lfilter([1.0], [1.0, *self.coefficients[-self.order.ma :]], left)
        return np.where(np.isnan(target), 0.0, errors)

    def describe(self) -> str:
        orders = {"ar": self.order[:1], "arma": self.order[::2], "armax": self.order}[self.kind]
        labels = [item.label(self.task) for item in self._terms()]
        labels += [f"e(t{-lag:+d})" if lag else "e(t)" for lag in range(self.order.ma)]
        parts = zip(self.coefficients[1:], labels, strict=True)
        equation = "".join(f" {'-' if c < 0 else '+'} {abs(c):.4g} {name}" for c, name in parts)
        return (
            f"{self.kind.upper()}({','.join(map(str, orders))}) on "
            f"{self.anomalies.target.describe()}\n"
            f"{self.task.target}(t+1) = {self.coefficients[0]:.4f}{equation}"
        )


class Ar(_Linear):
    kind: ClassVar[str] = "ar"

    @classmethod
    def fit(
        cls, series: Series, task: Task, _start: int, _seed: int, options: ComparatorSettings
    ) -> Self:
        ar = options.ar
        lowest, highest = (0, ar.max_order) if ar.order is None else (ar.order, ar.order)
        return cls._estimate(series, task, ar.seasonal, ar.log, Order(lowest), Order(highest))


class Arma(_Linear):
    kind: ClassVar[str] = "arma"

    @classmethod
    def fit(
        cls, series: Series, task: Task, _start: int, _seed: int, options: ComparatorSettings
    ) -> Self:
        arma = options.arma
        ar, ma = arma.order or arma.max_order
        highest = Order(ar, 0, ma)
        lowest = highest if arma.order else Order(0)
        return cls._estimate(series, task, arma.seasonal, arma.log, lowest, highest)


class Armax(_Linear):
    kind: ClassVar[str] = "armax"

    @classmethod
    def fit(
        cls, series: Series, task: Task, _start: int, _seed: int, options: ComparatorSettings
    ) -> Self:
        armax = options.armax
        highest = Order(*(armax.order or armax.max_order))
        if len(task.columns) == 1:
            highest = highest._replace(inputs=0)
        if not task.autoregressive:
            highest = Order(0, highest.inputs, 0)
        lowest = highest if armax.order else Order(0, min(highest.inputs, 1), 0)
        return cls._estimate(series, task, armax.seasonal, armax.log, lowest, highest)
