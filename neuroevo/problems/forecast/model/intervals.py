"""A forecast's quantiles: those that networks give, stretched to fit, or else conformal ones.

Conformal quantiles are those of past errors, each divided by the size expected of it. That size
grows with the forecast's level and with its distance from the latest value. With many errors, each
step has its own quantiles above and below, and with still more the highest forecasts do. With few,
the steps are pooled along a fitted growth curve, and Student's t makes up for how little is known.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from neuroevo.arrays import FloatArray, State
from neuroevo.problems.forecast.features.knots import KNOTS, MEDIAN, Levels, fan, interpolation
from neuroevo.problems.forecast.features.seasons import autocorrelation

LEVELS = (80, 95)
COLUMNS = tuple(f"{side}_{level}" for level in LEVELS for side in ("lower", "upper"))
BOUNDS = (0.1, 0.9, 0.025, 0.975)  # the quantile that each of them is
LASTING_ROWS, _LONGEST_SPELL = 200, 30
_FEW_KNOTS = (0.025, 0.1, 0.5, 0.9, 0.975)
_ERRORS_TO_STRETCH = np.array([20, 60])  # independent ones that count as much as the networks do
_MOST_STRETCH = 4.0
_FEWEST_ZEROS, _MOST_DUST = 10, 0.05  # the latter of the mean
_MANY_ERRORS = 150
_ERRORS_TO_SPLIT, _HIGH_SHARE = 600, 0.12
_ERRORS_TO_LEAN = 70
_LEAST_SIZE = 1e-3  # of the mean error


class Errors(NamedTuple):
    """Forecasts from some origins, a column a step."""

    observed: FloatArray
    forecast: FloatArray
    latest: FloatArray  # the target at each origin; NaN where a model may not know it
    offsets: FloatArray | None = None  # of the knots from the forecast, where networks give them

    @property
    def misses(self) -> FloatArray:
        return self.observed - self.forecast


@dataclass(frozen=True)
class Intervals:
    base: float  # the level from which height is measured
    weights: FloatArray  # of 1, the forecast's height and its distance from the latest value
    quantiles: FloatArray  # a row a step, a column for each of `levels`
    high: float = np.inf  # a forecast above this takes `high_quantiles`
    high_quantiles: FloatArray | None = None
    levels: Levels = KNOTS
    stretch: tuple[float, float] = (1.0, 1.0)  # of networks' 80% and 95% intervals
    fanning: float = 0.0  # the power of the step by which that stretch grows
    dust: float = 0.0  # networks never give exactly 0, so a low quantile under this is taken for it
    widens: bool = True  # beyond the horizon. A simulation is as sure of one step as of another

    @classmethod
    def calibrate(cls, unseen: Errors, fitted: Errors) -> "Intervals":
        """The quantiles come from `unseen` alone. `fitted` only says where errors are larger.

        It covers the whole record, so a calibration period without a flood still foresees one.
        """
        if unseen.offsets is None:
            return cls._conformal(unseen, fitted, KNOTS)
        # These serve only where the networks are lost, as in a backtest of one series of many.
        made, dust = cls._conformal(unseen, fitted, _FEW_KNOTS), _dust(unseen)
        if dust:  # Those zeros now lie inside.
            middle = unseen.forecast + unseen.offsets[..., MEDIAN]
            unseen = unseen._replace(
                observed=np.where(unseen.observed == 0, middle, unseen.observed)
            )
        stretch, fanning = needed_stretch(unseen)
        if dust:  # But they are no reason to narrow the other intervals.
            stretch = max(stretch[0], 1.0), max(stretch[1], 1.0)
        return replace(made, stretch=stretch, fanning=fanning, dust=dust)

    @classmethod
    def _conformal(cls, unseen: Errors, fitted: Errors, levels: Levels) -> "Intervals":
        base, weights = _expected_sizes(fitted)
        scores = unseen.misses / (_terms(unseen.forecast, unseen.latest, base) @ weights)
        known, knots = np.isfinite(scores), np.array(levels)
        made = cls(base, weights, np.zeros((scores.shape[1], len(levels))), levels=levels)
        simulated = bool(np.isnan(unseen.latest).all())
        made, span = (
            replace(made, widens=not simulated),
            lasting_rows(scores[:, 0]) if simulated else 1,
        )
        if not np.any(scores[known]):
            return made
        if known.sum(axis=0).min() < _MANY_ERRORS:
            return replace(made, quantiles=_pooled_quantiles(scores, knots))
        quantiles = _step_quantiles(scores, knots, span)
        high = float(np.quantile(unseen.forecast, 1 - _HIGH_SHARE))
        above = unseen.forecast > high
        fewest = min((known & part).sum(axis=0).min() for part in (above, ~above))
        if fewest < _HIGH_SHARE * _ERRORS_TO_SPLIT:
            return replace(made, quantiles=quantiles)
        # Floods err in their own way. They are few, so go only halfway to what they show.
        theirs = (quantiles + _step_quantiles(np.where(above, scores, np.nan), knots, span)) / 2
        rest = _step_quantiles(np.where(above, np.nan, scores), knots, span)
        return replace(made, quantiles=rest, high=high, high_quantiles=theirs)

    def around(
        self,
        forecast: FloatArray,
        latest: FloatArray,
        levels: Levels = BOUNDS,
        offsets: FloatArray | None = None,
    ) -> FloatArray:
        """The quantiles at `levels`, in a last axis. It also runs on a `StandIn`."""
        steps, known = np.arange(forecast.shape[1]), len(self.quantiles)
        if offsets is not None:
            middle = offsets[..., MEDIAN : MEDIAN + 1]
            factors = np.where(np.abs(np.array(KNOTS) - 0.5) < 0.45, *self.stretch)
            factors = factors * fan(steps, known, self.fanning)[:, None]
            stretched = np.sort(middle + (offsets - middle) * factors, axis=-1)
            values = forecast[..., None] + stretched @ interpolation(KNOTS, levels)
            is_dust = values < np.where(np.array(levels) <= 0.5, self.dust, 0.0)
            return np.where(is_dust, np.minimum(values, 0.0), values)
        # Beyond the calibrated horizon, widen as a random walk does.
        growth = np.sqrt(np.maximum((steps + 1) / known * self.widens, 1.0))[:, None]
        rows, matrix = np.minimum(steps, known - 1), interpolation(self.levels, levels)
        quantiles = self.quantiles[rows] @ matrix
        if self.high_quantiles is not None:
            above = forecast[..., None] > self.high
            quantiles = np.where(above, self.high_quantiles[rows] @ matrix, quantiles)
        sizes = _terms(forecast, latest, self.base) @ self.weights
        return forecast[..., None] + sizes[..., None] * quantiles * growth

    def unstretched(self) -> "Intervals":
        return replace(self, stretch=(1.0, 1.0), fanning=0.0, dust=0.0)

    def state(self) -> State:
        return vars(self) | {"levels": list(self.levels), "stretch": list(self.stretch)}

    @classmethod
    def from_state(cls, state: State) -> "Intervals":
        if "levels" not in state:  # Formats 1 and 2 hold `BOUNDS` alone.
            places = np.array(BOUNDS)[:, None] == _FEW_KNOTS
            tables = {k: it @ places for k, it in state.items() if np.ndim(it) == 2}
            return cls(**(state | tables), levels=_FEW_KNOTS)
        rebuilt: State = {key: tuple(state[key]) for key in ("levels", "stretch")}
        return cls(**(state | rebuilt))


def lasting_rows(misses: FloatArray) -> int:
    """So many rows of a simulation say as much as one independent error does.

    No observation puts it right, so its errors last, and a few floods may make up most of them.
    """
    misses = misses[np.isfinite(misses)]
    if not (len(misses) > 2 and misses.std() > 0):
        return 1
    lasting = 1 + 2 * autocorrelation(misses, min(_LONGEST_SPELL, len(misses) // 10))[1:].sum()
    tails = np.mean(((misses - misses.mean()) / misses.std()) ** 4) / 3
    return int(np.clip(max(lasting, 1) * tails, 1, LASTING_ROWS))


def _terms(forecast: FloatArray, latest: FloatArray, base: float) -> FloatArray:
    distance = np.abs(forecast - latest[:, None])
    distance = np.where(np.isnan(distance), 0.0, distance)
    return np.stack([distance * 0.0 + 1.0, np.maximum(forecast - base, 0.0), distance], axis=-1)


def _dust(errors: Errors) -> float:
    """For a series that rests at 0, as a dry river does: how high its 80% interval then begins."""
    assert errors.offsets is not None
    zeros = errors.observed == 0
    if zeros.sum() < _FEWEST_ZEROS or (errors.observed < 0).any():
        return 0.0
    lower = errors.forecast[zeros] + errors.offsets[zeros][:, KNOTS.index(0.1)]
    return float(np.clip(np.quantile(lower, 0.95), 0.0, _MOST_DUST * np.nanmean(errors.observed)))


def needed_stretch(errors: Errors) -> tuple[tuple[float, float], float]:
    """What would have made each interval hold its share, as far as so few errors can be trusted."""
    assert errors.offsets is not None
    known, horizon = np.isfinite(errors.misses), errors.misses.shape[1]
    steps, middle = np.nonzero(known)[1], errors.offsets[known][:, MEDIAN, None]
    offsets, misses = errors.offsets[known] - middle, errors.misses[known][:, None] - middle
    lower, upper = (offsets[:, [KNOTS.index(it) for it in BOUNDS[side::2]]] for side in (0, 1))
    needed = np.abs(misses) / np.maximum(np.where(misses < 0, -lower, upper), 1e-100)
    if not needed.size:
        return (1.0, 1.0), 0.0
    independent = len(needed) / horizon**1.5
    trust, fanning = independent / (independent + _ERRORS_TO_STRETCH), 0.0
    if steps.any():
        counts = np.bincount(steps)
        means = np.bincount(steps, np.clip(needed[:, 0], 0.05, 2)) / np.maximum(counts, 1)
        seen = np.flatnonzero(counts)
        if len(seen) > 1:
            weights = np.sqrt(counts[seen] / (seen + 1))  # later steps' errors overlap more
            slope = np.polyfit(np.log1p(seen), np.log(means[seen]), 1, w=weights)[0]
            fanning = float(trust[0] * np.clip(slope, -0.5, 0.5))
    ordered = np.sort(needed / fan(steps, horizon, fanning)[:, None], axis=0)
    shown = ordered[(np.array(LEVELS) * (len(needed) - 1) + 50) // 100, [0, 1]]
    inner, outer = (np.clip(shown, 1 / _MOST_STRETCH, _MOST_STRETCH) ** trust).tolist()
    return (inner, outer), fanning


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


def _step_quantiles(scores: FloatArray, levels: FloatArray, span: int) -> FloatArray:
    """Errors far ahead overlap. Where few are independent, their leaning is only one spell's."""
    signed = np.array([_signed_quantiles(step, levels) for step in scores.T])
    even = np.array([_signed_quantiles(np.append(step, -step), levels) for step in scores.T])
    independent = np.isfinite(scores).sum(axis=0) / np.maximum(np.arange(scores.shape[1]) + 1, span)
    doubt = np.maximum(1 - independent / _ERRORS_TO_LEAN, 0.0)[:, None]
    return signed + doubt * (even - signed)


def _signed_quantiles(scores: FloatArray, levels: FloatArray) -> FloatArray:
    ordered = np.sort(scores[np.isfinite(scores)])
    tails = np.minimum(levels, 1 - levels) + 1e-12
    beyond = np.maximum(np.floor((len(ordered) + 1) * tails).astype(int), 1)
    found = np.where(levels < 0.5, ordered[beyond - 1], ordered[-beyond])
    return np.clip(found, np.where(levels < 0.9, -np.inf, 0), np.where(levels > 0.1, np.inf, 0))


def _pooled_quantiles(scores: FloatArray, levels: FloatArray) -> FloatArray:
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
    tails = np.maximum(np.abs(levels - 0.5), 1e-9) + 0.5
    widths = np.quantile(pooled, 2 * tails - 1) * stdtrit(independent, tails) / ndtri(tails)
    return np.asarray(growth[:, None] * widths * np.sign(levels - 0.5))
