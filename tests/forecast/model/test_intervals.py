import numpy as np
import pytest

from neuroevo.problems.forecast.model.intervals import Errors, Intervals


def calibrate(errors):
    return Intervals.calibrate(errors, errors)


def covered(intervals, errors):
    bounds = intervals.around(errors.forecast, errors.latest)
    return (bounds[..., ::2] <= errors.observed[..., None]) & (
        errors.observed[..., None] <= bounds[..., 1::2]
    )


def river(seed, rows=6000):
    """Skewed errors that grow with the flow and with the step."""
    rng = np.random.default_rng(seed)
    forecast = rng.lognormal(size=(rows, 1)).repeat(3, axis=1)
    observed = forecast * rng.lognormal(sigma=[0.1, 0.2, 0.4], size=(rows, 3))
    return Errors(observed, forecast, forecast[:, 0])


def test_coverage_holds_at_each_step_and_at_high_flows():
    intervals, later = calibrate(river(0)), river(1)
    inside = covered(intervals, later)
    np.testing.assert_allclose(inside.mean(axis=0), [[0.8, 0.95]] * 3, atol=0.02)
    high = later.forecast[:, 0] > np.quantile(later.forecast, 0.9)
    assert inside[high, :, 0].mean() == pytest.approx(0.8, abs=0.04)


def test_few_errors_of_a_random_walk_still_cover():
    rng = np.random.default_rng(0)

    def naive(origins):
        walks = np.lib.stride_tricks.sliding_window_view(rng.normal(size=origins + 6).cumsum(), 7)
        return Errors(walks[:, 1:] - 99, walks[:, :1].repeat(6, axis=1) - 99, walks[:, 0] - 99)

    shares = [covered(calibrate(naive(25)), naive(25)).mean((0, 1)) for _ in range(300)]
    np.testing.assert_allclose(np.mean(shares, axis=0), [0.8, 0.95], atol=0.04)


def test_a_biased_model_still_lies_inside_ordered_intervals_that_widen_beyond_the_horizon():
    errors = river(0)
    intervals = calibrate(errors._replace(observed=errors.observed + 50))
    lower_80, upper_80, lower_95, upper_95 = intervals.around(np.ones((1, 9)), np.ones(1))[0].T
    assert (np.diff([lower_95, lower_80, np.ones(9), upper_80, upper_95], axis=0) >= 0).all()
    assert upper_95[8] > upper_95[2]


def test_no_error_gives_no_width():
    ones = np.ones((9, 2))
    assert (calibrate(Errors(ones, ones, ones[:, 0])).around(ones, ones[:, 0]) == 1).all()


def test_calibrating_in_a_drought_still_covers_a_flood():
    record, later = river(0), river(1)
    dry = record.forecast[:, 0] < 0.5
    intervals = Intervals.calibrate(Errors(*(part[dry] for part in record[:3])), record)
    assert covered(intervals, later)[later.forecast[:, 0] > 5, :, 0].mean() > 0.7


def test_high_forecasts_that_err_more_get_wider_intervals_of_their_own():
    usual = river(0)
    high = usual.forecast > 3.3
    stormy = usual._replace(observed=usual.forecast + usual.misses * np.where(high, 3, 1))
    intervals = Intervals.calibrate(stormy, usual)
    assert (np.abs(intervals.high_quantiles / intervals.quantiles)[:, [1, 2, -3, -2]] > 1.5).all()
    inside = covered(intervals, stormy)[:, :, 0]
    assert inside[~high].mean() == pytest.approx(0.8, abs=0.01)
    assert inside[high].mean() > 0.6


def test_one_spell_of_overlapping_errors_does_not_make_the_interval_one_sided():
    ones = np.ones((400, 50))
    spell = np.random.default_rng(0).uniform(1, 2, (400, 1)) * ones
    lower, upper = calibrate(Errors(ones + spell, ones, ones[:, 0])).quantiles[:, [2, -3]].T
    assert lower[0] == 0
    assert -lower[-1] > 0.8 * upper[-1]
