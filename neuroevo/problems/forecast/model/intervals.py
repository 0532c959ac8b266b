"""Conformal intervals: quantiles of past errors, each divided by the size expected of it.

The expected size grows with the forecast's level and with its distance from the latest value. With
many errors, each step has its own quantiles above and below, and with still more the highest
forecasts do. With few, the steps are pooled along a fitted growth curve, and Student's t makes up
for how little is known.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from neuroevo.arrays import FloatArray, State

LEVELS = (80, 95)
COLUMNS = tuple(f"{side}_{level}" for level in LEVELS for side in ("lower", "upper"))
_SHARES = np.array(LEVELS) / 100
_MANY_ERRORS = 150
_ERRORS_TO_SPLIT, _HIGH_SHARE = 600, 0.12
_ERRORS_TO_LEAN = 70
_LEAST_SIZE = 1e-3  # of the mean error


class Errors(NamedTuple):
    """Forecasts from some origins, a column a step."""

    observed: FloatArray
    forecast: FloatArray
    latest: FloatArray  # the target at each origin; NaN where a model may not know it

    @property
    def misses(self) -> FloatArray:
        return self.observed - self.forecast


@dataclass(frozen=True)
class Intervals:
    base: float  # the level from which height is measured
    weights: FloatArray  # of 1, the forecast's height and its distance from the latest value
    quantiles: FloatArray  # a row a step, a column for each of `COLUMNS`
    high: float = np.inf  # a forecast above this takes `high_quantiles`
    high_quantiles: FloatArray | None = None

    @classmethod
    def calibrate(cls, unseen: Errors, fitted: Errors) -> "Intervals":
        """The quantiles come from `unseen` alone. `fitted` only says where errors are larger.

        It covers the whole record, so a calibration period without a flood still foresees one.
        """
        base, weights = _expected_sizes(fitted)
        scores = unseen.misses / (_terms(unseen.forecast, unseen.latest, base) @ weights)
        known = np.isfinite(scores)
        if not np.any(scores[known]):
            return cls(base, weights, np.zeros((scores.shape[1], len(COLUMNS))))
        if known.sum(axis=0).min() < _MANY_ERRORS:
            return cls(base, weights, _pooled_quantiles(scores))
        quantiles = _step_quantiles(scores)
        high = float(np.quantile(unseen.forecast, 1 - _HIGH_SHARE))
        above = unseen.forecast > high
        fewest = min((known & part).sum(axis=0).min() for part in (above, ~above))
        if fewest < _HIGH_SHARE * _ERRORS_TO_SPLIT:
            return cls(base, weights, quantiles)
        # Floods err in their own way. They are few, so go only halfway to what they show.
        theirs = (quantiles + _step_quantiles(np.where(above, scores, np.nan))) / 2
        return cls(base, weights, _step_quantiles(np.where(above, np.nan, scores)), high, theirs)

    def around(self, forecast: FloatArray, latest: FloatArray) -> FloatArray:
        """The bounds, in a last axis ordered as `COLUMNS`."""
        steps, known = np.arange(forecast.shape[1]), len(self.quantiles)
        # Beyond the calibrated horizon, widen as a random walk does.
        growth = np.sqrt(np.maximum((steps + 1) / known, 1.0))[:, None]
        rows = np.minimum(steps, known - 1)
        quantiles = self.quantiles[rows]
        if self.high_quantiles is not None:
            above = forecast[..., None] > self.high
            quantiles = np.where(above, self.high_quantiles[rows], quantiles)
        sizes = _terms(forecast, latest, self.base) @ self.weights
        return forecast[..., None] + sizes[..., None] * quantiles * growth

    def state(self) -> State:
        return dict(vars(self))

    @classmethod
    def from_state(cls, state: State) -> "Intervals":
        return cls(**state)


def _terms(forecast: FloatArray, latest: FloatArray, base: float) -> FloatArray:
    distance = np.nan_to_num(np.abs(forecast - latest[:, None]))
    return np.stack([np.ones_like(forecast), np.maximum(forecast - base, 0.0), distance], axis=-1)


def _expected_sizes(errors: Errors) -> tuple[float, FloatArray]:
    """The base and weights of `Intervals`."""
    sizes, known = np.abs(errors.misses), np.isfinite(errors.misses)
    if not np.any(sizes[known]):
        return 0.0, np.array([1.0, 0.0, 0.0])
    lowest = float(errors.observed[known].min())
    if known[:, 0].sum() < _MANY_ERRORS:
        # Too few to tell: the errors of a positive series are taken to grow with its level.
        level = errors.forecast[known].mean() if lowest >= 0 else 0.0
        return 0.0, np.array([0.5, 0.5 / level, 0.0] if level > 0 else [1.0, 0.0, 0.0])
    usual = np.nansum(sizes, axis=0) / np.maximum(known.sum(axis=0), 1)
    terms = _terms(errors.forecast, errors.latest, lowest)
    return lowest, _fit_sizes(terms[known], (sizes / np.where(usual > 0, usual, 1.0))[known])


def _fit_sizes(terms: FloatArray, sizes: FloatArray) -> FloatArray:
    """Non-negative weights that make `terms @ weights` the likeliest mean of `sizes`."""
    means = terms.mean(axis=0)
    weights = np.divide(1 / len(means), means, out=np.zeros(len(means)), where=means > 0)
    for _ in range(50):
        expected = terms @ weights
        pull, push = (sizes / expected**2) @ terms, (1 / expected) @ terms
        weights *= np.sqrt(np.divide(pull, push, out=np.ones(len(means)), where=push > 0))
        weights[0] = max(weights[0], _LEAST_SIZE)
    return weights


def _step_quantiles(scores: FloatArray) -> FloatArray:
    """Errors far ahead overlap. Where few are independent, their leaning is only one spell's."""
    signed = np.array([_signed_quantiles(step) for step in scores.T])
    even = np.array([_signed_quantiles(np.append(step, -step)) for step in scores.T])
    independent = np.isfinite(scores).sum(axis=0) / np.arange(1, scores.shape[1] + 1)
    doubt = np.maximum(1 - independent / _ERRORS_TO_LEAN, 0.0)[:, None]
    return signed + doubt * (even - signed)


def _signed_quantiles(scores: FloatArray) -> FloatArray:
    ordered = np.sort(scores[np.isfinite(scores)])
    beyond = np.maximum(np.floor((len(ordered) + 1) * (1 - _SHARES) / 2).astype(int), 1)
    lower, upper = np.minimum(ordered[beyond - 1], 0.0), np.maximum(ordered[-beyond], 0.0)
    return np.column_stack([lower, upper]).ravel()


def _pooled_quantiles(scores: FloatArray) -> FloatArray:
    from scipy.special import ndtri, stdtrit

    known, steps = np.isfinite(scores), np.arange(1, scores.shape[1] + 1)
    counts, sizes = known.sum(axis=0), np.abs(np.where(known, scores, 0.0))
    means = sizes.sum(axis=0) / np.maximum(counts, 1)
    seen, exponent = means > 0, 0.5
    if seen.sum() > 2:
        slope = np.polyfit(np.log(steps[seen]), np.log(means[seen]), 1, w=np.sqrt(counts[seen]))[0]
        exponent = float(np.clip(slope, 0.0, 1.0))
    growth = steps**exponent
    pooled = (sizes / growth)[known]
    # Errors that grow with the step overlap from one origin to the next, and so count for less.
    independent = max(counts.max() / (growth.mean() ** 2), 3.0)
    tails = (1 + _SHARES) / 2
    widths = np.quantile(pooled, _SHARES) * stdtrit(independent, tails) / ndtri(tails)
    return growth[:, None] * np.column_stack([-widths, widths]).ravel()
