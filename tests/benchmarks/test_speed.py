"""The speed benchmark's own arithmetic, and that its cases still run. No time is asserted."""

import pytest

from benchmarks.speed import iterations, searches
from benchmarks.speed.workloads import river


def test_the_matrix_work_of_an_scg_iteration():
    # Forward 130, gradient 130, deltas 10, tangents 120 + 3 * 10, each a multiply and an add.
    assert iterations._matrix_flops(iterations._job("scg", iterations.ONE, 800)) == 2 * 800 * 420


@pytest.mark.parametrize("trainer", ["scg", "adam32", "lm"])
def test_each_kind_of_case_runs_three_ways(trainer, monkeypatch):
    monkeypatch.setattr(iterations, "ROUNDS", 1)
    monkeypatch.setattr(iterations, "POPULATION", 1)
    row = iterations._row(trainer, iterations.MASKED, 40, 2, peak=1e11)
    assert row[1:3] == ["4-60-1, masked", "40"]
    assert all(float(cell.replace(",", "")) > 0 for cell in row[3:6])


def test_the_share_of_training_is_taken_within_the_search():
    keys = {"frame": river(300), "search": {"population_size": 4, "generations": 1}}
    assert 0 < searches._training_share(keys) < 1
