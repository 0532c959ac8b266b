"""The distribution of a sum, against what is known of sums of normal and of Poisson numbers."""

import numpy as np
import pytest
from scipy.sparse import csc_array
from scipy.stats import norm, poisson

from neuroevo.problems.forecast.model import joint

LEVELS = (0.025, 0.1, 0.5, 0.9, 0.975)
ROWS = 600


def summed(scores, margins, members, groupings=None):
    count = scores.shape[1]
    groupings = groupings or [np.zeros(count, int)]
    places = joint.scenarios(scores, np.ones(len(scores)), len(scores), groupings)
    values = joint.distributions(margins[:, len(joint.MARGIN) // 2], margins)
    return joint.sums(values, places, csc_array(np.array(members, float)), LEVELS)


def normal(deviations):
    return np.outer(deviations, norm.ppf(joint.MARGIN))


@pytest.mark.parametrize("correlation", [-0.6, 0.0, 0.9])
def test_the_sum_of_two_normal_series(correlation):
    covariance = np.array([[1, correlation], [correlation, 1]])
    scores = np.random.default_rng(0).multivariate_normal([0, 0], covariance, ROWS)
    quantiles, *_ = summed(scores, 10 + normal([1, 2]), [[1, 1], [0, 1]])
    deviations = np.sqrt([5 + 4 * correlation, 4])
    found = (quantiles - [[20], [10]]) / deviations[:, None]
    assert found == pytest.approx(np.tile(norm.ppf(LEVELS), (2, 1)), abs=0.15)


def test_a_weak_tie_among_many_series_widens_their_sum():
    rng, count = np.random.default_rng(0), 1100
    scores = 0.1 * rng.normal(size=(ROWS, 1)) + 0.99**0.5 * rng.normal(size=(ROWS, count))
    *_, deviation = summed(scores, normal(np.ones(count)), [np.ones(count)])
    assert deviation == pytest.approx(np.sqrt(count + 0.01 * count * (count - 1)), rel=0.1)


def test_a_new_store_errs_together_as_the_other_stores_do():
    rng, stores = np.random.default_rng(0), np.repeat(np.arange(8), 5)
    scores = 0.8 * rng.normal(size=(ROWS, 8))[:, stores] + 0.6 * rng.normal(size=(ROWS, 40))
    scores[:, stores == 7] = np.nan
    members = [stores == 0, stores == 7]
    *_, deviation = summed(scores, normal(np.ones(40)), members, [stores * 0, stores])
    assert deviation == pytest.approx(np.sqrt(5 + 20 * 0.64), rel=0.1)


def test_with_no_errors_to_go_by_the_series_move_as_one():
    *_, deviation = summed(np.empty((0, 3)), normal([1, 2, 3]), [[1, 1, 1]])
    assert deviation == pytest.approx(6, rel=0.02)


def test_independent_counts_sum_to_a_whole_poisson_number():
    margins = np.tile(poisson.ppf(joint.MARGIN, 0.7), (30, 1))
    observed = np.random.default_rng(0).poisson(0.7, (ROWS, 30)).astype(float)
    scores = joint.normal_scores(observed, joint.distributions(np.full(30, 0.7), margins))
    quantiles, *_ = summed(scores, margins, [np.ones(30)])
    assert (quantiles % 1 == 0).all()
    assert quantiles[0] == pytest.approx(poisson.ppf(LEVELS, 21), abs=3)
