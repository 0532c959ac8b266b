"""GR4J as a comparator: a simulation from the weather, corrected by the latest error."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.calendar import YEAR_DAYS
from neuroevo.data.names import quote
from neuroevo.data.table import Series
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.comparators.gr4j.calibration import calibrate, flow_per_mm
from neuroevo.problems.forecast.comparators.gr4j.evaporation import Evaporation, day_of_year
from neuroevo.problems.forecast.comparators.gr4j.stores import EVAPORATION, LEVELS, Catchment
from neuroevo.problems.forecast.comparators.gr4j.weather import Weather
from neuroevo.problems.forecast.comparators.protocol import Saved
from neuroevo.problems.forecast.comparators.recursion import last_known, persistence_of
from neuroevo.problems.forecast.comparators.settings import ComparatorSettings
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.wording import where

WARM_UP = 365  # days
_FEWEST_FLOWS = 100
_DAYS_A_LEVEL = 30  # between the days whose stores a model keeps
_OLDEST_ERROR = 120  # days
_DAYS_AT_ONCE = 1 << 19  # which bounds the memory of a long forecast from many origins


@dataclass(frozen=True)
class Gr4j(Saved):
    kind: ClassVar[str] = "gr4j"
    task: Task
    weather: Weather
    evaluations: int
    seed: int
    catchment: Catchment
    evaporation: Evaporation
    scale: float  # the flow that a mm a day makes
    carried: FloatArray  # the share of an error that is left, by its age in days; the last is 0
    first_day: int  # of the calibration
    levels: FloatArray  # of the stores, on that day and every `_DAYS_A_LEVEL` after

    @classmethod
    def fit(
        cls, series: Series, task: Task, _validation: int, seed: int, options: ComparatorSettings
    ) -> Self:
        _require_record(series, task)
        weather = Weather.fit(series, task, options.gr4j)
        return cls._calibrated(series, task, weather, options.gr4j.evaluations, seed)

    def refit(self, series: Series) -> Self:
        """From nothing, as a backtest's parameters must owe nothing to later days."""
        _require_record(series, self.task)
        weather = self.weather.refit(series, self.task)
        return self._calibrated(series, self.task, weather, self.evaluations, self.seed)

    @classmethod
    def _calibrated(
        cls, series: Series, task: Task, weather: Weather, evaluations: int, seed: int
    ) -> Self:
        # The first year is run twice, so that a short record need not give all of it to warm up.
        rows = np.concatenate([np.arange(WARM_UP), np.arange(len(series.values))])
        days, dates = weather.at(series, task, rows, rows), day_of_year(series.start + rows)
        flow = series.values[rows, 0]
        flow[: WARM_UP + _unscored(series)] = np.nan
        warm = bool(weather.of("temperature"))
        source = "column" if weather.of("evaporation") else "temperature" if warm else "season"
        catchment, evaporation = calibrate(flow, days, dates, source, warm, evaluations, seed)

        days[:, EVAPORATION] = evaporation.of(days, dates)
        depths, states = catchment.history(days, catchment.start())
        known = ~np.isnan(flow)
        scale = flow_per_mm(flow[known], depths[known])
        errors = flow - scale * depths
        slopes = [persistence_of(errors, age) for age in range(1, _OLDEST_ERROR + 1)]
        carried = np.minimum.accumulate([1.0, *slopes, 0.0])
        levels = states[WARM_UP - 1 :: _DAYS_A_LEVEL, :LEVELS].copy()
        found = catchment, evaporation, scale, carried, int(series.start), levels
        return cls(task, weather, evaluations, seed, *found)

    def forecast(self, series: Series, origins: IntArray, horizon: int) -> FloatArray:
        if not len(origins):
            return np.empty((0, horizon))
        self._require_history(series, origins)
        rows, offsets = np.arange(origins.max() + 1), self.task.offsets(horizon)
        start = self.catchment.start(self._levels_on(series.start))
        depths, states = self.catchment.history(self._days(series, rows, rows), start)
        ahead, blocks = np.arange(1, offsets[-1] + 1), []
        for some in np.array_split(origins, 1 + len(origins) * len(ahead) // _DAYS_AT_ONCE):
            days = self._days(series, some[:, None] + ahead, some[:, None])
            blocks.append(self.catchment.flows(days, states[some])[:, offsets - 1])
        forecast = self.scale * np.concatenate(blocks)
        if self.task.autoregressive:
            errors = series.values[rows, 0] - self.scale * depths
            last = last_known(errors[:, None])[origins]
            shares = self.carried.take(origins[:, None] - last + offsets, mode="clip")
            forecast += np.where(last < 0, 0, shares * errors[last])
        return np.maximum(forecast, 0)

    def _days(self, series: Series, rows: IntArray, origins: IntArray) -> FloatArray:
        days = self.weather.at(series, self.task, rows, origins)
        days[..., EVAPORATION] = self.evaporation.of(days, day_of_year(series.start + rows))
        return days

    def _levels_on(self, day: int) -> FloatArray:
        """Deep stores remember more years than a saved model keeps rows, so it keeps their levels.

        A day outside the calibration gets those usual for its time of year.
        """
        place = (day - self.first_day) // _DAYS_A_LEVEL
        if 0 <= place < len(self.levels):
            return self.levels[place]
        apart = self.first_day + _DAYS_A_LEVEL * np.arange(len(self.levels)) - day
        return self.levels[(apart + _DAYS_A_LEVEL / 2) % YEAR_DAYS <= _DAYS_A_LEVEL].mean(axis=0)

    def _require_history(self, series: Series, origins: IntArray) -> None:
        for gauge in self.weather.gauges:
            gauge.require_same_unit(series, self.task, origins.max() + 1)
        rain = self.weather.gauges[0].column
        found = np.isfinite(series.values[: origins.min() + 1, rain]).sum()
        if found < WARM_UP and series.start != self.first_day:
            raise NeuroevoError(
                f"gr4j needs {WARM_UP} days of {quote(self.task.columns[rain])}"
                f"{where(series, self.task)} before a forecast, to fill its stores, and {found} "
                "were found. Give a file that reaches further back."
            )

    def describe(self) -> str:
        task, own = self.task, self.catchment
        lines = [
            f"GR4J with X1 {own.x1:.4g} mm, X2 {own.x2:.3g} mm a day, X3 {own.x3:.4g} mm and "
            f"X4 {own.x4:.3g} days. A mm a day is {self.scale:.4g} of {task.target}.",
            f"Rain: {self.weather.describe('rain', task)}.",
        ]
        if temperature := self.weather.describe("temperature", task):
            snow = (
                f"Snow melts by {own.melt:.3g} mm a degree and day above {own.freezing:.1f} "
                f"± {own.spread:.1f} °C."
            )
            lines.append(f"Temperature: {temperature}. {snow if own.melt else 'No snow.'}")
        column = self.weather.describe("evaporation", task)
        lines.append(f"Evaporation: {self.evaporation.describe(column)}.")
        if task.autoregressive:
            lines.append(f"The next day is corrected by {self.carried[1]:.0%} of the latest error.")
        return "\n".join(lines)


def _unscored(series: Series) -> int:
    return min(WARM_UP, len(series.values) // 4)


def _require_record(series: Series, task: Task) -> None:
    if series.frequency.name != "D":
        raise NeuroevoError(
            f"gr4j needs a row for each day, and the frequency is {series.frequency.name}. "
            "Give daily data with dates, or choose another model, such as armax."
        )
    days, flows = len(series.values), np.isfinite(series.values[_unscored(series) :, 0]).sum()
    if days < WARM_UP or flows < _FEWEST_FLOWS:
        raise NeuroevoError(
            f"gr4j needs {WARM_UP} days to calibrate on, with {_FEWEST_FLOWS} values of "
            f"{quote(task.target)} after the warm-up. It found {days} days and {flows} values"
            f"{where(series, task)}. Give a longer record."
        )
