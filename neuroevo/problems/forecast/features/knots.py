"""A forecast's distribution is held as its quantiles at a few levels, the knots."""

from functools import lru_cache
from statistics import NormalDist

import numpy as np

from neuroevo.arrays import FloatArray, IntArray

Levels = tuple[float, ...]
DECILES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
KNOTS = (0.01, 0.025, *DECILES, 0.975, 0.99)
MEDIAN = KNOTS.index(0.5)


@lru_cache(maxsize=64)
def interpolation(knots: Levels, levels: Levels) -> FloatArray:
    """The matrix that takes quantiles at `knots` to those at `levels`.

    Between two knots, and beyond the last, they lie as a normal distribution's do.
    """
    known, wanted = (np.array([NormalDist().inv_cdf(it) for it in own]) for own in (knots, levels))
    below = np.clip(np.searchsorted(known, wanted, side="right") - 1, 0, len(knots) - 2)
    share = (wanted - known[below]) / np.diff(known)[below]
    unit = np.eye(len(knots))
    return np.asarray(unit[:, below] * (1 - share) + unit[:, below + 1] * share)


_WEIGHTS_OF_MEAN = interpolation(KNOTS, tuple(np.arange(0.5, 2000) / 2000)).mean(axis=1)


def fan(steps: IntArray, horizon: int, power: float) -> FloatArray:
    """That power of each step, counted from 0, over its geometric mean within the horizon."""
    logs = np.log1p(np.minimum(steps, horizon - 1)) - np.log1p(np.arange(horizon)).mean()
    return np.asarray(np.exp(power * logs))


def centre(knots: FloatArray, lean: float) -> FloatArray:
    """The median for a `lean` of 0, and the mean for 1."""
    return knots @ (lean * _WEIGHTS_OF_MEAN + (1 - lean) * np.eye(len(KNOTS))[MEDIAN])
