"""A series' rain, temperature and evaporation in mm and °C, as they looked from any origin."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.calendar import YEAR_DAYS
from neuroevo.data.names import quote
from neuroevo.data.table import Series
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.comparators.gr4j.columns import ROLES, find_columns
from neuroevo.problems.forecast.comparators.gr4j.units import UNITS, guess_unit
from neuroevo.problems.forecast.comparators.protocol import Saved
from neuroevo.problems.forecast.comparators.recursion import last_known, persistence_of
from neuroevo.problems.forecast.comparators.settings import Gr4jSettings
from neuroevo.problems.forecast.features.seasons import phase, seasonal_profile
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.wording import where

_FEWEST_VALUES = 100
# Of a year or more: the means that weather can have, and how far it can stray from the usual.
_PLAUSIBLE = {"rain": (0.02, 60), "temperature": (-35, 45), "evaporation": (0.1, 20)}
_MOST_DEGREES, _MOST_TIMES = 10, 8


@dataclass(frozen=True)
class Gauge(Saved):
    """One column of weather."""

    role: str
    column: int
    unit: str
    sign: float  # reanalyses count evaporation downwards
    usual: FloatArray  # by the day of the year
    persistence: float  # of its anomaly

    @classmethod
    def fit(cls, series: Series, task: Task, role: str, column: int, unit: str | None) -> Self:
        name, raw = task.columns[column], series.values[:, column]
        known, label = ~np.isnan(raw), f"The {role} {quote(name)}{where(series, task)}"
        if known.sum() < _FEWEST_VALUES:
            raise NeuroevoError(
                f"{label} has {known.sum()} values to calibrate on, and gr4j needs "
                f"{_FEWEST_VALUES}. Give a longer record."
            )
        if role == "rain" and raw[known].min() < -0.01 * raw[known].max():
            raise NeuroevoError(
                f"{label} goes down to {raw[known].min():g}. Empty the cells that are not "
                "measurements, or name another column in comparators.gr4j.rain."
            )
        unit = unit or guess_unit(role, name, raw[known])
        sign = -1.0 if role == "evaporation" and raw[known].mean() < 0 else 1.0
        values = sign * raw * UNITS[unit][0] + UNITS[unit][1]
        (low, high), mean = _PLAUSIBLE[role], values[known].mean()
        if not low <= mean <= high:
            raise NeuroevoError(
                f"{label}, read in {unit}, has a mean of {mean:.3g} "
                f"{'°C' if role == 'temperature' else 'mm a day'}, which no catchment has. "
                f"Set comparators.gr4j.{role}_unit, or name another in comparators.gr4j.{role}."
            )
        usual = seasonal_profile(values[known], series.ordinals[known], YEAR_DAYS)
        anomalies = values - usual[phase(series.ordinals, YEAR_DAYS)]
        return cls(role, column, unit, sign, usual, persistence_of(anomalies))

    def values(self, series: Series) -> FloatArray:
        factor, offset = UNITS[self.unit]
        return self.sign * series.values[:, self.column] * factor + offset

    def at(self, series: Series, rows: IntArray, limits: IntArray) -> FloatArray:
        """From no row after its limit. After the last known value, its anomaly fades."""
        anomalies = self.values(series) - self._usual(series.ordinals)
        last = last_known(anomalies[:, None])[np.minimum(limits, len(anomalies) - 1), 0]
        faded = np.where(last < 0, 0, anomalies[last] * self.persistence ** (rows - last))
        values = self._usual(series.start + rows) + faded
        return values if self.role == "temperature" else np.maximum(values, 0)

    def require_same_unit(self, series: Series, task: Task, rows: int) -> None:
        values = self.values(series)[:rows]
        known = np.flatnonzero(~np.isnan(values))
        if len(known) < YEAR_DAYS - 1:
            return
        mean, usual = values[known].mean(), self._usual(series.start + known).mean()
        if self.role == "temperature":
            alike = abs(mean - usual) < _MOST_DEGREES
        else:
            alike = usual / _MOST_TIMES < mean < usual * _MOST_TIMES
        if not alike:
            raise NeuroevoError(
                f"The {self.role} {quote(task.columns[self.column])}{where(series, task)} has a "
                f"mean of {mean:.3g} where gr4j was calibrated on {usual:.3g}. "
                f"Give it in the same unit, {self.unit}, or fit again."
            )

    def _usual(self, days: IntArray) -> FloatArray:
        return self.usual[phase(days, YEAR_DAYS)]


@dataclass(frozen=True)
class Weather(Saved):
    gauges: tuple[Gauge, ...]  # the rain first

    @classmethod
    def fit(cls, series: Series, task: Task, options: Gr4jSettings) -> Self:
        return cls(
            tuple(
                Gauge.fit(series, task, role, column, getattr(options, f"{role}_unit"))
                for role, columns in zip(ROLES, find_columns(series, task, options), strict=True)
                for column in columns
            )
        )

    def refit(self, series: Series, task: Task) -> Self:
        gauges = (Gauge.fit(series, task, it.role, it.column, it.unit) for it in self.gauges)
        return type(self)(tuple(gauges))

    def of(self, role: str) -> list[Gauge]:
        return [gauge for gauge in self.gauges if gauge.role == role]

    def at(self, series: Series, task: Task, rows: IntArray, origins: IntArray) -> FloatArray:
        """With a last axis of `ROLES`, which is 0 for one that has no column."""
        weather = np.zeros((*rows.shape, len(ROLES)))
        for gauge in self.gauges:
            limits = rows if gauge.column >= task.first_future_column else origins
            share = gauge.at(series, rows, limits) / len(self.of(gauge.role))
            weather[..., ROLES.index(gauge.role)] += share
        return weather

    def describe(self, role: str, task: Task) -> str:
        names = [f"{quote(task.columns[it.column])} in {it.unit}" for it in self.of(role)]
        return "the mean of " * (len(names) > 1) + " and ".join(names)
