"""Potential evaporation, from the best that a record has."""

from typing import NamedTuple

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.calendar import YEAR_DAYS
from neuroevo.problems.forecast.comparators.gr4j.stores import EVAPORATION, TEMPERATURE

_ANGLES = 2 * np.pi * np.arange(1, 367) / 365  # by the day of the year
_USUAL = 2.5  # mm a day, which the seasonal curve's factor multiplies


class Evaporation(NamedTuple):
    source: str  # column, temperature or season
    factor: float = 1.0
    latitude: float = 0.0  # degrees north
    amplitude: float = 0.0  # of the seasonal curve, as a share of its mean
    peak: float = 0.0  # its day of the year

    def of(self, weather: FloatArray, dates: IntArray) -> FloatArray:
        """In mm, for `dates` as `day_of_year` gives them."""
        if self.source == "column":
            return self.factor * weather[..., EVAPORATION]
        if self.source == "season":
            wave = np.cos(_ANGLES - 2 * np.pi * self.peak / 365)
            return (self.factor * _USUAL * (1 + self.amplitude * wave))[dates]
        # Oudin et al. (2005). It takes 2.45 MJ to evaporate a mm from a square metre.
        by_degree = self.factor * radiation(self.latitude) / 2.45 / 100
        return by_degree[dates] * np.maximum(weather[..., TEMPERATURE] + 5, 0)

    def describe(self, column: str) -> str:
        if self.source == "column":
            return f"{self.factor:.3g} times {column}"
        if self.source == "season":
            return (
                f"a seasonal curve of {self.factor * _USUAL:.3g} mm a day ± {self.amplitude:.0%}, "
                f"highest on day {self.peak % 365:.0f} of the year"
            )
        latitude = f"{abs(self.latitude):.0f}°{'S' if self.latitude < 0 else 'N'}"
        return f"{self.factor:.3g} times Oudin's, from the temperature and the sun of {latitude}"


def day_of_year(days: IntArray) -> IntArray:
    """From 0, to within a day, of days since 1970."""
    return (days % YEAR_DAYS).astype(np.int64)


def radiation(latitude: float) -> FloatArray:
    """Above the atmosphere, in MJ a square metre, by the day of the year (FAO 56, equation 21)."""
    north, sun = np.radians(latitude), 0.409 * np.sin(_ANGLES - 1.39)
    sunset = np.arccos(np.clip(-np.tan(north) * np.tan(sun), -1, 1))
    height = sunset * np.sin(north) * np.sin(sun) + np.cos(north) * np.cos(sun) * np.sin(sunset)
    return 24 * 60 / np.pi * 0.082 * (1 + 0.033 * np.cos(_ANGLES)) * height


def is_northern(temperature: FloatArray, dates: IntArray) -> bool:
    """Whether July is warmer than January."""
    return bool((temperature - temperature.mean()) @ np.cos(_ANGLES - 0.3)[dates] < 0)
