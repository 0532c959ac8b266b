"""How well a river's high flows, low flows and peaks are reproduced.

Each score takes two arrays with a value for each step, and NaN in a gap. It leaves out the steps
that either lacks, and is NaN where it is undefined. FHV and FLV are those of Yilmaz, Gupta and
Wagener (2008), and all three are computed as NeuralHydrology does, but for FLV's zeros.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from neuroevo.arrays import FloatArray

_HIGH, _LOW = 0.02, 0.3
_DRY = 0.01  # of the mean observed flow
_PEAKS_APART, _PEAK_WINDOW = 100, 3  # steps


def fhv(observed: ArrayLike, simulated: ArrayLike) -> float:
    """The bias, in percent, of the highest 2% of the flows. Negative: floods are too small."""
    observed, simulated = duration_curves(observed, simulated)
    count = round(_HIGH * len(observed))
    return _percent(simulated[:count].sum() - observed[:count].sum(), observed[:count].sum())


def flv(observed: ArrayLike, simulated: ArrayLike) -> float:
    """The bias, in percent, of how far the lowest 30% of the log flows lie above their lowest.

    Negative: the simulation falls further than the river. Zero has no logarithm, so where either
    reaches it, both are held at 1% of the mean observed flow or above. It is then undefined for a
    river that is under that for 30% of the time.
    """
    curves = np.array(duration_curves(observed, simulated))
    count = round(_LOW * curves.shape[1])
    if not count or curves[0].mean() <= 0:
        return math.nan
    floor = _DRY * curves[0].mean() if curves.min() <= 0 else 0
    logs = np.log(np.maximum(curves[:, -count:], floor))
    of_river, of_model = (logs - logs[:, -1:]).sum(axis=1)
    return _percent(of_river - of_model, of_river)


def peak_timing(observed: ArrayLike, simulated: ArrayLike) -> float:
    """The mean number of steps, early or late, by which the river's main peaks are missed.

    Those stand out by a standard deviation, lie 100 values apart, and have no gap within 3 steps.
    The model's peak is on the same step if it has one there, or else its highest within those 3.
    """
    from scipy.signal import find_peaks

    observed, simulated = np.asarray(observed, float), np.asarray(simulated, float)
    known = ~np.isnan(observed + simulated)
    if not known.any():
        return math.nan
    peaks, _ = find_peaks(observed[known], distance=_PEAKS_APART, prominence=observed[known].std())
    padded = np.pad(np.where(known, simulated, np.nan), _PEAK_WINDOW, constant_values=np.nan)
    misses = []
    for step in np.flatnonzero(known)[peaks]:
        near = padded[step : step + 2 * _PEAK_WINDOW + 1]
        if not np.isnan(near).any():
            on_time = simulated[step] > max(simulated[step - 1], simulated[step + 1])
            misses.append(0 if on_time else abs(int(near.argmax()) - _PEAK_WINDOW))
    return float(np.mean(misses)) if misses else math.nan


def duration_curves(observed: ArrayLike, simulated: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """The flows of the steps that both have, each from highest to lowest."""
    observed, simulated = np.asarray(observed, float), np.asarray(simulated, float)
    known = ~np.isnan(observed + simulated)
    return np.sort(observed[known])[::-1], np.sort(simulated[known])[::-1]


def _percent(part: float, whole: float) -> float:
    return float(100 * part / whole) if whole > 0 else math.nan
