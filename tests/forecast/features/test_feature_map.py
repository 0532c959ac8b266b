import numpy as np
import pytest

from neuroevo.data.calendar import Frequency
from neuroevo.data.table import Series
from neuroevo.problems.forecast.features.datasets import TrainingSet, thinned
from neuroevo.problems.forecast.features.design import Design, can_feed_back
from neuroevo.problems.forecast.features.feature_map import FeatureMap
from neuroevo.problems.forecast.features.prepared import PreparedSeries
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.transforms import Preparation, Scaler
from neuroevo.problems.forecast.features.windows import Input

VALUES = np.random.default_rng(0).uniform(1, 9, (80, 2))
SERIES = Series("", Frequency.named("D"), 0, VALUES)
SCALER = Scaler.fit(SERIES, Task("y"), Preparation())
MEAN, SPREAD = VALUES.mean(axis=0), VALUES.std(axis=0)


def forecast(design, network, task, horizon, origin=50):
    series = PreparedSeries.of(SERIES, np.array([origin]), SCALER, task, horizon)
    return FeatureMap(design, 1).forecast(network, series, horizon)[0]


def test_recursion_equals_a_plain_loop_with_a_future_input():
    design = Design((Input(0, 1), Input(0, 0, 3), Input(1, -1)), (), anchor=1)
    weights = np.array([0.5, -0.3, 0.2])
    own, rain = ((VALUES - MEAN) / SPREAD).T
    path = list(own[:51])
    for row in range(51, 57):
        x = [path[-2] - path[-1], np.mean(path[-3:]) - path[-1], rain[row]]
        path.append(path[-1] + weights @ x)
    task = Task("y", future_inputs=("rain",))
    found = forecast(design, lambda x: x @ weights[:, None], task, 6)
    np.testing.assert_allclose(found, np.array(path[51:]) * SPREAD[0] + MEAN[0])


def test_a_stride_feeds_back_every_sixth_value():
    design = Design((Input(0, 6),), ())
    found = forecast(design, lambda x: x, Task("y", ("rain",), stride=6), 3)
    np.testing.assert_allclose(found, VALUES[[44, 50, 44], 0])


@pytest.mark.parametrize("gain", [1e6, -1e6])
def test_an_explosive_network_stays_bounded_and_never_negative(gain):
    found = forecast(Design((Input(0, 0),), ()), lambda x: gain * x, Task("y", ("rain",)), 40)
    assert found.min() >= 0
    assert found.max() <= 9 + 8 * (1 + 4 * 40 / 80)


def test_only_forecastable_inputs_are_fed_back():
    task = Task("y", ("past",), ("future",), horizon=3)
    assert can_feed_back([Input(0, 4), Input(2, -1), Input(2, 5)], task)
    assert not can_feed_back([Input(0, 0), Input(1, 0)], task)
    assert not can_feed_back([Input(2, -2)], task)


def test_a_missing_target_has_no_weight():
    values = VALUES.copy()
    values[12, 0] = np.nan
    series = PreparedSeries.of(
        Series("", SERIES.frequency, 0, values), np.array([10]), SCALER, Task("y")
    )
    examples = FeatureMap(Design((Input(0, 0),), ()), 3).examples(series)
    assert examples.importance.tolist() == [[1, 0, 1]]


def test_joined_series_do_not_see_each_other():
    task, design = Task("y", ("rain",), horizon=2), Design((Input(0, 5), Input(1, 0, 4)), ())
    parts = [Series("", SERIES.frequency, 0, half) for half in (VALUES[:40], VALUES[40:])]
    prepared = [PreparedSeries.of(part, np.array([1, 38]), SCALER, task) for part in parts]
    apart = [FeatureMap(design, 2).examples(series) for series in prepared]
    joined = FeatureMap(design, 2).examples(PreparedSeries.join(prepared, reach=6))
    for whole, *pieces in zip(joined, *apart, strict=True):
        np.testing.assert_allclose(whole, np.concatenate(pieces))


def test_an_anchor_longer_than_the_window_stays_within_its_series():
    task, design = Task("y", ("rain",)), Design((Input(0, 0),), (), anchor=20)
    parts = [Series("", SERIES.frequency, 0, half) for half in (VALUES[:40], VALUES[40:])]

    def rows(series):
        prepared = TrainingSet(series, task, reach=2).prepared(design, [SCALER] * len(series))
        return FeatureMap(design, 1).examples(prepared).x

    np.testing.assert_allclose(rows(parts), np.vstack([rows([it]) for it in parts]), atol=1e-12)


def test_thinning_keeps_the_last_origin_and_every_weekday():
    kept = thinned(np.arange(700), 100)
    assert (len(set(kept)), kept[-1]) == (100, 699)
    assert np.bincount(kept % 7).min() >= 10
