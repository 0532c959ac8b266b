"""Turning a series into anomalies from its seasonal norm, and back."""

from dataclasses import dataclass

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.table import Series
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.comparators.protocol import Saved
from neuroevo.problems.forecast.features.seasons import phase, seasonal_profile

# With fewer whole seasons than this, a deviation or slope for each part of one is mostly noise.
SEASONS_FOR_DETAIL = 6


@dataclass(frozen=True)
class Standardiser(Saved):
    """One column's usual value and spread at each time, of its logarithm if `shift` is set."""

    periods: tuple[float, ...]
    means: tuple[FloatArray, ...]  # a profile for each period; they add up
    deviations: FloatArray  # one value, or a profile of the last period
    lowest: float  # the least value seen
    shift: float | None = None

    @classmethod
    def fit(
        cls, series: Series, column: int, seasons: tuple[float, ...], log: bool = False
    ) -> "Standardiser":
        values, ordinals = series.values[:, column], series.ordinals
        known = ~np.isnan(values)
        if not known.any():
            if column == 0:
                raise NeuroevoError("The target has no value to learn from. Give a longer record.")
            return cls((1.0,), (np.zeros(1),), np.ones(1), 0.0)
        values, ordinals = values[known], ordinals[known]
        lowest, shift = float(values.min()), None
        if log and lowest >= 0 and values.any():
            shift = 0.0 if lowest > 0 else 0.01 * float(values.mean())
            values = np.log(values + shift)

        periods, means, size = seasons or (1.0,), [], float(np.abs(values).max())
        for period in periods:
            means.append(seasonal_profile(values, ordinals, period))
            values = values - means[-1][phase(ordinals, period)]
        return cls(
            periods, tuple(means), _deviations(values, ordinals, periods[-1], size), lowest, shift
        )

    def forward(self, values: FloatArray, ordinals: IntArray) -> FloatArray:
        if self.shift is not None:
            values = np.log(np.maximum(values + self.shift, (self.lowest + self.shift) / 2))
        mean, deviation = self._norm(ordinals)
        return (values - mean) / deviation

    def backward(self, anomalies: FloatArray, ordinals: IntArray) -> FloatArray:
        mean, deviation = self._norm(ordinals)
        values = mean + anomalies * deviation
        return values if self.shift is None else np.exp(np.minimum(values, 700)) - self.shift

    def floor(self, ordinals: IntArray) -> FloatArray:
        """The least anomaly allowed: that of zero, for a series that was never negative."""
        least = 0.0 if self.lowest >= 0 else -np.inf
        return self.forward(np.full(ordinals.shape, least), ordinals)

    def describe(self) -> str:
        values = "values" if self.shift is None else "logs"
        return f"seasonally standardised {values}" if self.periods != (1.0,) else values

    def _norm(self, ordinals: IntArray) -> tuple[FloatArray, FloatArray]:
        mean = np.zeros(ordinals.shape)
        for period, profile in zip(self.periods, self.means, strict=True):
            phases = phase(ordinals, period)
            mean += profile[phases]
        return mean, self.deviations.take(phases, mode="clip")


def _deviations(
    anomalies: FloatArray, ordinals: IntArray, period: float, size: float
) -> FloatArray:
    overall = float(anomalies.std())
    if overall <= 1e-12 * size:
        return np.ones(1)
    if len(anomalies) < SEASONS_FOR_DETAIL * period:
        return np.array([overall])
    variances = seasonal_profile((anomalies / overall) ** 2, ordinals, period)
    # A month that was always dry must not make its first flood infinite. A profile smoothed to
    # harmonics can swing through zero, and needs a higher floor.
    least = 0.05 if period == round(period) else 0.25
    return overall * np.sqrt(np.maximum(variances, least**2))
