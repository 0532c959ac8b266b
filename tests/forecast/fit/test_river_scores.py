"""The scores of a river, on worked examples, and which runs get them."""

import numpy as np
import pytest

from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.fit.flow_scores import fhv, flv, peak_timing
from neuroevo.problems.forecast.fit.river import is_river

pytestmark = pytest.mark.filterwarnings("error")


def test_high_flows_are_compared_by_rank_and_not_by_day():
    observed, simulated = np.ones((2, 102))
    observed[[3, 50]], simulated[[9, 70]] = [60, 40], [30, 45]
    observed[100:], simulated[100:] = [np.nan, 900], [900, np.nan]
    assert fhv(observed, simulated) == pytest.approx(-25)


def test_low_flows_are_compared_by_how_far_their_logs_fall():
    observed = np.array([1, 2, 4, *[50] * 7])  # 0 + 1 + 2 doublings above the lowest
    assert flv(observed, [2, 16, 16, *[50] * 7]) == pytest.approx(-100)  # 0 + 3 + 3
    assert flv(observed, [3, 3, 6, *[50] * 7]) == pytest.approx(200 / 3)
    assert flv(observed, 7 * observed) == pytest.approx(0)


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_zeros_count_as_a_hundredth_of_the_mean_flow(unit):
    observed = np.array([0, 2, 4, *[142] * 7]) * unit  # with a mean of 100
    assert flv(observed, np.array([0, 0.5, 2, *[142] * 7]) * unit) == pytest.approx(200 / 3)
    assert np.isnan(flv([0, 0, 0, *[5] * 7], np.arange(10)))


def test_peaks_are_timed_within_three_steps_and_not_beside_a_gap():
    observed, simulated = np.zeros((2, 700))
    observed[[50, 200, 350, 500, 650]], observed[90] = 10, 8  # too near a higher one
    simulated[[52, 199, 350, 352, 503, 651, 93]] = [5, 5, 5, 9, 5, 5, 5]
    assert peak_timing(observed, simulated) == pytest.approx((2 + 1 + 0 + 3 + 1) / 5)
    observed[498] = np.nan
    assert peak_timing(observed, simulated) == pytest.approx((2 + 1 + 0 + 1) / 4)


@pytest.mark.parametrize("measure", [fhv, flv, peak_timing])
@pytest.mark.parametrize("observed", [[], [1.0], [np.nan] * 200, [0.0] * 200])
def test_a_score_with_nothing_to_go_by_is_undefined(measure, observed):
    assert np.isnan(measure(observed, np.ones(len(observed))))


@pytest.mark.parametrize(
    ("task", "expected"),
    [
        *((Task(name), True) for name in ("flow", "Discharge (m3/s)", "net_inflow", "QObs(mm/d)")),
        *((Task(name), False) for name in ("sales", "cash_flow", "traffic flow", "flowers", "q")),
        (Task("Q", ("P",)), True),
        (Task("y", (), ("rain",), autoregressive=False), True),
        (Task("y", (), ("price",), autoregressive=False), False),
        (Task("sales", (), ("rain",)), False),
        (Task("sales", (), ("rain",), autoregressive=False), False),
    ],
)
def test_what_is_a_river(task, expected):
    assert is_river(task, ["evolved", "naive"]) == expected
    assert is_river(task, ["evolved", "gr4j"])
