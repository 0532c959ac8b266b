import math
import pickle

import numpy as np
import pytest
from scipy import stats

from neuroevo.errors import NeuroevoError
from neuroevo.metrics import diebold_mariano, loss_function, score

OBSERVED = np.array([2.0, 4.0, 5.0, 9.0])
FORECAST = np.array([3.0, 3.0, 7.0, 9.0])


def test_scores_match_a_case_worked_on_paper():
    correlation = (7.5 + 2.5 + 0 + 14) / math.sqrt(26 * 27)
    assert score(OBSERVED, FORECAST, scale=2) == pytest.approx(
        {
            "mse": 1.5,
            "rmse": math.sqrt(1.5),
            "mae": 1,
            "nmse": 6 / 26,
            "nse": 20 / 26,
            "mape": 28.75,
            "mre": 0.1625,
            "smape": 50 * (1 / 5 + 1 / 7 + 2 / 12),
            "mase": 0.5,
            "r": correlation,
            "kge": 1 - math.sqrt((correlation - 1) ** 2 + (math.sqrt(27 / 26) - 1) ** 2 + 0.01),
        }
    )


def test_scores_match_scikit_learn_and_scipy():
    from sklearn import metrics

    rng = np.random.default_rng(0)
    observed = rng.normal(1, 2, 200)
    forecast = observed + rng.normal(0.3, 1, 200)
    scores = score(observed, forecast)
    assert scores["rmse"] == pytest.approx(metrics.root_mean_squared_error(observed, forecast))
    assert scores["mae"] == pytest.approx(metrics.mean_absolute_error(observed, forecast))
    assert scores["nse"] == pytest.approx(metrics.r2_score(observed, forecast))
    assert scores["r"] == pytest.approx(stats.pearsonr(observed, forecast).statistic)
    percentage = 100 * metrics.mean_absolute_percentage_error(observed, forecast)
    assert scores["mape"] == pytest.approx(percentage)


def test_gaps_are_masked_in_any_shape_with_their_scales():
    observed = np.array([[2, np.nan, 4], [5, 9, np.nan]])
    forecast = np.array([[3, 1e9, 3], [7, 9, np.nan]])
    expected = score(OBSERVED, FORECAST, scale=[1, 1, 4, 4])
    assert score(observed, forecast, scale=[[1], [4]]) == expected
    assert expected["mase"] == pytest.approx(2.5 / 4)


@pytest.mark.parametrize(
    ("observed", "forecast", "scale", "undefined"),
    [
        ([0, 1, 2], [0, 1, 3], 1, {"mape", "mre"}),
        ([0.1] * 3, [1, 2, 3], 1, {"nmse", "nse", "r", "kge"}),
        ([1, 2, 3], [0.1] * 3, 1, {"r", "kge"}),
        ([-1, 1], [-1, 2], 1, {"kge"}),
        ([1, 2], [1, 3], 0, {"mase"}),
        ([1, 2], [1, 3], None, {"mase"}),
    ],
)
def test_undefined_measures_are_none(observed, forecast, scale, undefined):
    scores = score(observed, forecast, scale)
    assert {name for name, value in scores.items() if value is None} == undefined


@pytest.mark.parametrize(
    ("observed", "forecast"),
    [([], []), ([np.nan], [1]), ([1, 2], [1, np.nan]), ([1, 2], [1, np.inf])],
)
def test_nothing_observed_or_a_failed_forecast_has_no_score(observed, forecast):
    assert set(score(observed, forecast, 1).values()) == {None}
    assert loss_function("rmse")(observed, forecast) == math.inf


def test_different_shapes_are_refused_rather_than_broadcast():
    with pytest.raises(NeuroevoError, match="shape"):
        score(OBSERVED, FORECAST[:, None])


@pytest.mark.parametrize(
    "name", ["rmse", "mse", "mae", "nmse", "mape", "smape", "mase", "r", "nse", "kge", "mre"]
)
def test_every_loss_is_zero_when_perfect_and_grows_with_error(name):
    loss = pickle.loads(pickle.dumps(loss_function(name)))
    errors = np.array([-1.0, 0.1, -0.5, -0.2])
    assert loss(OBSERVED, OBSERVED) == pytest.approx(0, abs=1e-12)
    assert 0 < loss(OBSERVED, OBSERVED + errors / 2) < loss(OBSERVED, OBSERVED + errors)


def test_a_loss_that_the_data_leaves_undefined_names_the_cure():
    with pytest.raises(NeuroevoError, match=r"mape is undefined.*smape"):
        loss_function("mape")(np.array([0.0, 1.0]), np.array([1.0, 1.0]))


def test_a_users_efficiency_is_turned_into_a_loss():
    class ShareWithinOne:
        higher_is_better = True

        def __call__(self, observed, forecast):
            return np.mean(np.abs(observed - forecast) <= 1)

    assert loss_function(ShareWithinOne())(OBSERVED, FORECAST) == 0.25


def test_diebold_mariano_at_one_step_is_the_paired_t_test():
    a, b = np.random.default_rng(1).normal(size=(2, 60)) * [[1], [1.4]]
    expected = stats.ttest_rel(a**2, b**2)
    assert diebold_mariano(a, b, 1) == pytest.approx((expected.statistic, expected.pvalue))


def test_diebold_mariano_keeps_its_level_on_overlapping_errors():
    shocks = np.random.default_rng(2).normal(size=(400, 2, 203))
    errors = sum(shocks[..., lag : lag + 200] for lag in range(4))
    errors[:, :, 50:55] = np.nan

    def rejected(horizon):
        return np.mean([diebold_mariano(a, b, horizon).p_value < 0.05 for a, b in errors])

    assert 0.02 < rejected(4) < 0.08
    assert rejected(1) > 0.15


def test_diebold_mariano_keeps_its_level_on_a_test_of_a_few_horizons():
    shocks = np.random.default_rng(3).normal(size=(1000, 2, 60 + 17))
    errors = np.lib.stride_tricks.sliding_window_view(shocks, 18, axis=2).cumsum(axis=3)
    assert 0.03 < np.mean([diebold_mariano(a, b, 18).p_value < 0.05 for a, b in errors]) < 0.07


def test_diebold_mariano_is_undefined_for_equal_or_too_few_errors():
    assert diebold_mariano(OBSERVED, -OBSERVED) == (None, None)
    assert diebold_mariano(OBSERVED, FORECAST, 4) == (None, None)
