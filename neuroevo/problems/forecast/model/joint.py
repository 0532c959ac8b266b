"""One joint distribution of many series: each keeps its own, and a Gaussian copula ties them.

The copula's correlations are those of past errors, as normal scores. They are never formed: a
scenario is a random mix of the rows of scores, so the cost grows only as the number of series does.
"""

from collections.abc import Sequence
from functools import cache
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.problems.forecast.features.knots import KNOTS, Levels, interpolation

if TYPE_CHECKING:
    from scipy.sparse import csc_array

# A series' distribution is asked for at these levels. The outer two bring its bounds along.
MARGIN = (0.0005, *KNOTS, 0.9995)
MOST_ROWS = 600  # of scores
_SPACING, _MIDDLE = 0.05, 65
# Between them it is filled in at these normal scores, each of which stands for those nearest to it.
_GRID = np.arange(-_MIDDLE, _MIDDLE + 1) * _SPACING
_GRID_LEVELS = tuple(map(NormalDist().cdf, _GRID))
_EDGES = [-np.inf, *(_GRID[1:] - _SPACING / 2), np.inf]
_BELOW, _DENSITY = (np.array([*map(it, _EDGES)]) for it in (NormalDist().cdf, NormalDist().pdf))
_PAIRS = 1024  # of scenarios, each with its mirror image
_USUAL_ROWS, _USUAL_TIMES = 200, 8  # made up from what the groups share, and worth so many times
_SERIES_AT_ONCE = 512


def distributions(points: FloatArray, margins: FloatArray) -> FloatArray:
    """The quantiles at `MARGIN`, in a last axis, filled in to those at the grid."""
    values = margins @ interpolation(MARGIN, _GRID_LEVELS)
    # The bounds of a count's interval are whole, but for one that must reach the forecast.
    is_point = margins == points[..., None]
    whole = ((margins % 1 == 0) | is_point).all(axis=-1) & ~is_point.all(axis=-1)
    values = np.where(whole[..., None], np.floor(values + 0.5), values)
    return np.clip(values, margins[..., :1], margins[..., -1:])


def normal_scores(observed: FloatArray, values: FloatArray) -> FloatArray:
    """Where each observation lies in its distribution; NaN where that tells nothing.

    A value that many quantiles have, such as a count's 0, gets the mean score of them all.
    """
    first = np.minimum((values < observed[..., None]).sum(axis=-1), len(_GRID) - 1)
    stop = np.maximum((values <= observed[..., None]).sum(axis=-1), first + 1)
    scores = (_DENSITY[first] - _DENSITY[stop]) / (_BELOW[stop] - _BELOW[first])
    return np.where(np.isnan(observed) | (values[..., 0] == values[..., -1]), np.nan, scores)


def scenarios(
    scores: FloatArray, weights: FloatArray, times: int, groupings: Sequence[IntArray]
) -> IntArray:
    """For each series and scenario, a place on the grid.

    `scores` has a column a series, with gaps, and rows of those `weights` from so many `times`.
    `groupings` number each series' group, the coarsest first. Scores are not centred: a bias that
    the series share adds up as any other shared error does.
    """
    weights = weights / weights.sum()
    scores = _of_size_one(scores, weights)
    # Few times show chance patterns, so rows with nothing known draw them toward the usual one.
    usual = _USUAL_TIMES / (_USUAL_TIMES + times)
    scores = np.vstack([scores, np.full((_USUAL_ROWS, scores.shape[1]), np.nan)])
    weights = np.append(weights * (1 - usual), np.full(_USUAL_ROWS, usual / _USUAL_ROWS))
    scores = _of_size_one(_filled(scores, weights, groupings), weights)
    drawn = (scores.T * np.sqrt(weights)).astype(np.float32) @ _mixes()[: len(scores)]
    places = np.clip(np.rint(drawn / _SPACING), -_MIDDLE, _MIDDLE)
    return np.hstack([_MIDDLE + places, _MIDDLE - places]).astype(np.uint8)


def sums(
    values: FloatArray, places: IntArray, members: "csc_array", levels: Levels
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each sum's quantiles, mean and deviation. `members` has a row a sum, a column a series."""
    drawn = np.zeros((members.shape[0], places.shape[1]))
    for first in range(0, len(values), _SERIES_AT_ONCE):
        part = slice(first, first + _SERIES_AT_ONCE)
        starts = np.arange(len(values[part]))[:, None] * len(_GRID)
        own = members if len(values) <= _SERIES_AT_ONCE else members[:, part]
        drawn += own @ values[part].take(places[part] + starts)
    drawn.sort(axis=1)
    ranks = (np.array(levels) * drawn.shape[1]).astype(int)
    return drawn[:, ranks], drawn.mean(axis=1), drawn.std(axis=1)


@cache
def _mixes() -> FloatArray:
    """Normal numbers in exactly uncorrelated rows, so that no variance is off by chance."""
    drawn = np.random.default_rng(0).standard_normal((_PAIRS, MOST_ROWS + _USUAL_ROWS))
    return np.asarray(np.linalg.qr(drawn)[0].T * np.sqrt(_PAIRS), np.float32)


def _of_size_one(scores: FloatArray, weights: FloatArray) -> FloatArray:
    """A series whose scores are all 0 becomes unknown."""
    squares, known = weights @ np.nan_to_num(scores) ** 2, weights @ np.isfinite(scores)
    return np.asarray(scores * np.sqrt(known / np.where(squares > 0, squares, np.nan)))


def _filled(scores: FloatArray, weights: FloatArray, groupings: Sequence[IntArray]) -> FloatArray:
    """Draws each unknown score as the sum of an effect of each of its groups, and one of its own.

    An effect's variance is what two series of a group have in common, on average over the groups.
    """
    rng, known = np.random.default_rng(1), np.isfinite(scores)
    left, effects, rest = np.nan_to_num(scores), np.zeros_like(scores), 1.0
    for depth, groups in enumerate(groupings):
        counts, totals, squares = (_by_group(it, groups) for it in (known * 1.0, left, left**2))
        pairs = weights @ (counts * (counts - 1)).sum(axis=1)
        # With nothing to go by, err on the wide side: all the series move as one.
        common = weights @ (totals**2 - squares).sum(axis=1) / pairs if pairs else float(not depth)
        variance = float(np.clip(common, 0, 0.999 * rest))
        rest -= variance
        sure = variance / (counts * variance + rest)
        effect = sure * totals + np.sqrt(sure * rest) * rng.standard_normal(totals.shape)
        effects += effect[:, groups]
        left -= effect[:, groups] * known
    return np.where(known, scores, effects + np.sqrt(rest) * rng.standard_normal(scores.shape))


def _by_group(values: FloatArray, groups: IntArray) -> FloatArray:
    return np.array([np.bincount(groups, row) for row in values])
