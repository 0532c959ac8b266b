from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from neuroevo.data.calendar import Frequency
from neuroevo.data.table import Series
from neuroevo.problems.forecast.features.knots import KNOTS, centre, interpolation
from neuroevo.problems.forecast.features.prepared import PreparedSeries
from neuroevo.problems.forecast.features.stepwise import Moving, StepwiseDesign, StepwiseMap
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.transforms import Preparation, Scaler
from neuroevo.problems.forecast.features.windows import Input

TASK = Task("y", future_inputs=("x",), horizon=9)
VALUES = np.random.default_rng(0).normal(size=(120, 2))
VALUES = (VALUES - VALUES.mean(axis=0)) / VALUES.std(axis=0)
MOVING = (Moving(0, 7, 0), Moving(0, 7, 7), Moving(1, 0, 0), Moving(1, 0, -1))
DESIGN = StepwiseDesign((Input(0, 1),), (), loss="pinball", moving=MOVING, change=2, memory=30)


def prepared(origins, horizon=0, values=VALUES):
    series = Series("", Frequency.named("D"), 0, values)
    scaler = Scaler.fit(replace(series, values=VALUES), TASK, Preparation())
    return PreparedSeries.of(series, np.array(origins), scaler, TASK, horizon)


def test_a_row_reads_the_latest_known_times_that_are_like_its_step():
    read = StepwiseMap(DESIGN, len(KNOTS)).read(prepared([50]), np.array([1, 7, 8, 9]))[0]
    y, x = VALUES.T
    expected = [y[[49] * 4], y[[44, 50, 44, 45]], y[[37, 43, 37, 38]]]
    expected += [x[[51, 57, 58, 59]], x[[52, 58, 59, 59]]]
    assert_allclose(read[:, :5].T, expected)


def test_the_slope_is_that_of_least_squares_on_the_latest_changes():
    changes = (VALUES[2:] - VALUES[:-2])[19:49]
    slope = np.linalg.lstsq(changes[:, 1:], changes[:, 0])[0]
    assert_allclose(prepared([50]).slope(1, 2, 30, np.array([50])), slope, rtol=1e-3)


@pytest.mark.parametrize("horizon", [9, 20])
def test_no_later_value_of_the_target_moves_a_forecast(horizon):
    features = StepwiseMap(replace(DESIGN, anchor=3, rescale=True), len(KNOTS))
    weights = np.random.default_rng(1).normal(0, 0.1, (features.design.width, len(KNOTS)))
    later = VALUES.copy()
    later[51:, 0] = 9
    first, second = (
        features.forecast(lambda x: x @ weights, prepared([50], horizon, values), horizon)
        for values in (VALUES, later)
    )
    assert first.shape == (1, horizon, len(KNOTS))
    assert_allclose(first, second)


def test_a_network_that_repeats_the_week_goes_on_doing_so_beyond_the_horizon():
    def repeat(x):
        return x[..., 1:2] + np.zeros(len(KNOTS))

    knots = StepwiseMap(DESIGN, len(KNOTS)).forecast(repeat, prepared([50, 60], 21), 21)
    assert_allclose(knots[..., 3], [np.tile(VALUES[at - 6 : at + 1, 0], 3) for at in (50, 60)])


def test_training_rows_are_those_that_a_forecast_reads():
    features = StepwiseMap(replace(DESIGN, anchor=1, calendar=(7.0,)), len(KNOTS))
    examples, _ = features.sampled(PreparedSeries.join([prepared([50, 115])], 0), 100, 0)
    seen = []
    features.forecast(lambda x: seen.append(x) or x[..., :1].repeat(13, -1), prepared([50], 9), 9)
    assert len(examples.x) == 9 + 4
    assert_allclose(examples.x[:9], seen[0][0])
    assert_allclose(examples.y[:9, 5], VALUES[51:60, 0] - VALUES[50, 0])


def test_knots_give_any_quantile_of_a_normal_distribution_and_the_mean_of_a_skewed_one():
    levels = (0.0001, 0.05, 0.5, 0.77, 0.999)
    normal, skewed = stats.norm(3, 2), stats.lognorm(0.7)
    assert_allclose(normal.ppf(KNOTS) @ interpolation(KNOTS, levels), normal.ppf(levels))
    assert centre(skewed.ppf(KNOTS), 0) == pytest.approx(skewed.median())
    assert centre(skewed.ppf(KNOTS), 1) == pytest.approx(skewed.mean(), rel=0.01)
