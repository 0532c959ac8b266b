"""The unit of a column of weather, told from its values."""

import re

import numpy as np

from neuroevo.arrays import FloatArray
from neuroevo.problems.forecast.comparators.settings import DEGREES, DEPTHS

UNITS = {**DEPTHS, **DEGREES}
_DEPTHS = tuple(DEPTHS)  # the largest first
# Where each of those ends: for the wettest day in 200, and for the mean evaporation.
_HEAVY_RAIN, _MEAN_EVAPORATION = (0.004, 0.25, 7, 250), (2e-4, 0.014, 0.4, 10)


def guess_unit(role: str, name: str, values: FloatArray) -> str:
    """`values` has no gaps."""
    if role == "evaporation":
        return _DEPTHS[np.searchsorted(_MEAN_EVAPORATION, abs(values.mean()))]
    if role == "rain":
        unit = _DEPTHS[np.searchsorted(_HEAVY_RAIN, np.quantile(values, 0.995))]
        # A desert's millimetres are as few as inches elsewhere.
        return "mm" if unit == "inch" and re.search(r"(?<![a-z])mm", name.lower()) else unit
    low, high = np.quantile(values, [0.01, 0.99])
    if np.abs(np.diff(values)).mean() > 9 or high > 340 or (high > 130 and low < 200):
        return "0.1C"
    if high > 130:
        return "K"
    return "F" if high > 50 or re.search(r"[\W_](deg)?f\W*$|fahrenheit", name.lower()) else "C"
