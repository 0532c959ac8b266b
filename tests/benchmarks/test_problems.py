import numpy as np
import pytest

from benchmarks.problems import functions


def test_the_hypervolume_of_a_worked_example():
    points = np.array([[0.6, 0.1], [0.1, 0.6], [0.7, 0.7], [2.0, 0.0]])  # two add nothing
    assert functions.hypervolume(points) == pytest.approx(0.5 * 1.0 + 0.5 * 0.5)


def test_each_function_is_zero_at_its_minimum():
    for name, function in functions.SINGLE.items():
        best = np.where(np.arange(10) % 2, 5, 1) if name == "cornered_sphere" else np.ones(10)
        assert function(best) == 0 < function(best - 0.1)


def test_the_stopwatch_accepts_only_a_policy_that_reaches_the_goal():
    pytest.importorskip("gymnasium")
    from benchmarks.problems.episodes import Stopwatch

    watch = Stopwatch("MountainCarContinuous-v0", limit=60)
    watch.offer(lambda seen: 0 * seen[:, 1:])
    assert watch.solved is None and watch.running
    watch.offer(lambda seen: np.where(seen[:, 1:] > 0, 0.9, -0.9))  # with the swing
    assert watch.solved is not None and not watch.running
