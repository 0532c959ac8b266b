"""Finding a series' seasons, and its usual value at each point of one."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.problems.forecast.features.gaps import bridge_gaps, known_mean

_LONGEST_DETECTED = 400
_MOST_HARMONICS = 6
_HALF_LIFE = 2.0  # seasons
_DOUBT = 0.5  # as if so many more seasons had shown no drift
_CHANCE = 0.01  # of taking noise for a season
_NORMAL_95 = 1.645
_LEAST_OVERLAP = 0.05  # of a year
_FEWEST_YEARS, _ALIKE = 1.3, 0.8
_YEAR, _LEAST_PATTERN = 365, 0.02  # rows; a share of the variance


def autocorrelation(values: FloatArray, lags: int) -> FloatArray:
    """The sample ACF at lags 0 to `lags`. Gaps add nothing to the sums."""
    centred = np.where(np.isnan(values), 0.0, values - known_mean(values))
    size = 1 << (len(values) + lags).bit_length()
    sums = np.fft.irfft(np.abs(np.fft.rfft(centred, size)) ** 2, size)[: lags + 1]
    return sums / sums[0] if sums[0] > 0 else np.eye(1, lags + 1)[0]


def partial_autocorrelation(acf: FloatArray) -> FloatArray:
    """The PACF from the ACF, by the Durbin-Levinson recursion."""
    pacf, coefficients, variance = np.ones(len(acf)), np.empty(0), 1.0
    for lag in range(1, len(acf)):
        last = (acf[lag] - coefficients @ acf[lag - 1 : 0 : -1]) / max(variance, 1e-12)
        coefficients = np.append(coefficients - last * coefficients[::-1], last)
        variance *= 1 - last**2
        pacf[lag] = last
    return pacf


def detrend(values: FloatArray, period: float) -> FloatArray:
    """The values less their centred mean over one period, which holds no season."""
    width = round(period)
    if len(values) < 2 * width:
        # Of under two years of days or weeks, the rise from one year to the next gives the trend.
        rises = values[width:] - values[:-width] if width != period else np.empty(0)
        if np.isfinite(rises).sum() > _LEAST_OVERLAP * width:
            values = values - np.nanmean(rises) / width * np.arange(len(values))
        return values - known_mean(values)
    sums = np.cumsum(np.concatenate([[0.0], bridge_gaps(values)]))
    trend = (sums[width:] - sums[:-width]) / width
    if width % 2 == 0:
        trend = (trend[1:] + trend[:-1]) / 2
    edge = np.full(width // 2, np.nan)
    return values - np.concatenate([edge, trend, edge])


def is_seasonal(values: FloatArray, period: float) -> bool:
    """Whether the detrended series resembles itself one period later, beyond chance."""
    lag = round(period)
    if np.isfinite(values).sum() < 2 * lag + 2:
        return False
    swing = detrend(values, period)
    count = np.isfinite(swing).sum()
    return bool(count and autocorrelation(swing, lag)[lag] > _NORMAL_95 / np.sqrt(count))


def keeps_time(values: FloatArray, period: int) -> bool:
    """Whether the changes differ by point of the season, by Kruskal and Wallis's test.

    Autocorrelation alone finds a week in one random walk of ten, and in floods a week apart.
    """
    from scipy.special import chdtri

    ranks = pd.Series(np.diff(values)).rank().dropna()
    means = ranks.groupby(ranks.index % period).transform("mean")
    return bool((len(ranks) - 1) * means.var() > chdtri(period - 1, _CHANCE) * ranks.var())


def repeats_already(values: FloatArray, year: float) -> bool:
    """Whether the start of a second year takes the course that the first one took."""
    if len(values) < _FEWEST_YEARS * year or not np.isfinite(values).any():
        return False
    width = max(round(year / 13), 1)  # four weeks
    smooth = np.convolve(bridge_gaps(detrend(values, year)), np.ones(width) / width, "valid")
    then, now = smooth[: -round(year)], smooth[round(year) :]
    return bool(
        np.var(now - then) < (1 - _ALIKE) * (now.var() + then.var())
        and np.var(now - then) < 0.1 * smooth.var()
    )


def detect_seasons(values: FloatArray) -> tuple[float, ...]:
    """Up to two periods of a series that has no calendar, shortest first.

    A period must repeat in step over the whole record, which a mere cycle does not.
    """
    values = bridge_gaps(values[-50 * _LONGEST_DETECTED :])
    changes, found = np.diff(values), list[float]()
    rows = np.arange(len(changes))
    while len(found) < 2 and changes.size and changes.var() > 1e-12 * values.var():
        periods = range(2, min(len(changes) // 3, _LONGEST_DETECTED) + 1)
        gains = [_explained(changes, rows % period, period) for period in periods]
        if not gains or max(gains) < 0.3:
            break
        # A multiple of the period explains as much, so take the shortest that comes close.
        period = next(p for p, g in zip(periods, gains, strict=True) if g > 0.8 * max(gains))
        found.append(float(period))
        changes = changes - _phase_means(changes, rows % period, period)[rows % period]
    return tuple(sorted(set(found)))


def _explained(values: FloatArray, phases: IntArray, period: int) -> float:
    """The adjusted share of variance that one mean a phase explains."""
    left = values - _phase_means(values, phases, period)[phases]
    return float(1 - left.var() / values.var() * (len(values) - 1) / (len(values) - period))


def _phase_means(values: FloatArray, phases: IntArray, count: int) -> FloatArray:
    sums = np.bincount(phases, values, count).astype(float)
    return sums / np.maximum(np.bincount(phases, minlength=count), 1)


def phase(ordinals: IntArray, period: float) -> IntArray:
    """The point of the season that each time falls in, from 0 to `round(period) - 1`."""
    count = round(period)
    if count == period:
        return ordinals % count
    return np.astype(np.floor(ordinals / period % 1 * count), np.int64) % count


def seasonal_profile(
    values: FloatArray, ordinals: IntArray, period: float, shrink: bool = False
) -> FloatArray:
    """The mean at each phase; index it with `phase`. A phase never seen gets the overall mean.

    The days or weeks of a year are smoothed to a few harmonics. `shrink` pulls the profile toward
    flat by the share of its variance that noise explains.
    """
    known, count = np.isfinite(values), round(period)
    if not known.any():
        return np.zeros(count)
    phases, mean = phase(ordinals[known], period), known_mean(values)
    centred = values[known] - mean
    profile, terms = _phase_means(centred, phases, count), count
    if count != period:
        spectrum = np.fft.rfft(profile)[: _MOST_HARMONICS + 1]
        profile, terms = np.fft.irfft(spectrum, count), 2 * _MOST_HARMONICS + 1
    if shrink and (signal := np.sum(profile[phases] ** 2)) > 0:
        noise = np.sum((centred - profile[phases]) ** 2) / max(len(centred) - terms, 1)
        profile *= max(1 - noise * max(terms - 3, 0) / signal, 0.0)
    return profile + mean


def recent_drift(misfit: FloatArray, ordinals: IntArray, period: float) -> FloatArray:
    """What a profile has lately missed at each phase: a mean in which older seasons fade."""
    count, phases = round(period), phase(ordinals, period)
    weights = np.isfinite(misfit) * 0.5 ** ((ordinals[-1] - ordinals) / period / _HALF_LIFE)
    sums = np.bincount(phases, weights * np.where(np.isnan(misfit), 0.0, misfit), count)
    return sums / (np.bincount(phases, weights, count) + _DOUBT)


def has_short_pattern(values: FloatArray, seasons: Sequence[float]) -> bool:
    """Whether a day or a week clearly shapes the changes. A long record proves even a trace."""
    changes = np.diff(values)
    rows = np.flatnonzero(np.isfinite(changes))
    for period in (it for it in seasons if it < _YEAR and len(rows) > 2 * it):
        places = phase(rows, period)
        means = np.bincount(places, changes[rows]) / np.maximum(np.bincount(places), 1)
        if means[places].var() > (_LEAST_PATTERN + 2 * period / len(rows)) * changes[rows].var():
            return True
    return False


def calendar_terms(ordinals: IntArray, periods: Sequence[float]) -> FloatArray:
    """A sine and a cosine column for each period."""
    angles = ordinals[..., None] / np.array(periods, dtype=float) % 1 * (2 * np.pi)
    return np.concatenate([np.sin(angles), np.cos(angles)], axis=-1)
