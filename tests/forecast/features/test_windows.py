import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from neuroevo.data.calendar import Frequency
from neuroevo.data.table import Series
from neuroevo.problems.forecast.features.gaps import bridge_gaps
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import Input, gather, targets, usable_origins

NAN = np.nan


def series(*columns):
    return Series("", Frequency.named("D"), 0, np.array(columns, dtype=float).T)


def test_inputs_equal_pandas_shifts_and_rolling_means():
    values = np.random.default_rng(0).normal(size=(60, 2))
    frame, origins = pd.DataFrame(values), np.arange(12, 58)
    expected = [frame[0].shift(3), frame[1].rolling(7).mean().shift(2), frame[1].shift(-2)]
    found = gather(values.T, [Input(0, 3), Input(1, 2, 7), Input(1, -2)], origins)
    np.testing.assert_allclose(found, np.array(expected).T[origins])


def test_an_origin_needs_each_column_and_something_to_score():
    flow = [1, 2, NAN, 4, 5, 6, 7]
    rain = [1, 1, 1, 1, NAN, 1, 1]
    past, future = Task("flow", inputs=("rain",)), Task("flow", future_inputs=("rain",))
    assert usable_origins(series(flow, rain), past).tolist() == [0, 3, 5]
    assert usable_origins(series(flow, rain), future).tolist() == [0, 5]
    assert usable_origins(series(flow), Task("flow", horizon=2)).tolist() == [0, 1, 3, 4, 5]


def test_a_period_holds_the_origins_whose_first_step_lies_in_it():
    origins = usable_origins(series(range(30)), Task("x", stride=6), start=10, stop=20)
    assert (origins + 6).tolist() == list(range(10, 20))


def test_targets_keep_their_gaps_and_end():
    found = targets(np.array([0, 1, NAN, 3]), np.array([0, 2]), np.array([1, 2]))
    np.testing.assert_equal(found, [[1, NAN], [3, NAN]])


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(st.floats(-9, 9) | st.just(NAN), min_size=2, max_size=30))
def test_bridging_never_looks_beyond_a_usable_origin(values):
    whole = series(values)
    for origin in usable_origins(whole, Task("x")):
        known_then = bridge_gaps(whole.values[: origin + 1])
        np.testing.assert_equal(bridge_gaps(whole.values)[: origin + 1], known_then)
