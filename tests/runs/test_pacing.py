"""How often a run saves and speaks, on a clock that the tests turn by hand."""

import sys

import numpy as np
import pytest

from neuroevo.runs.checkpoints import Checkpoint, Checkpoints
from neuroevo.runs.history import figures
from neuroevo.runs.progress import ProgressDisplay
from neuroevo.search.events import Generation, PartDone


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


def generation(number, fitness=(1.0, 2.0)):
    ones = np.ones(len(fitness))
    return Generation(
        number + 1, 10, 0, 0, 0.0, min(fitness), np.array(fitness), 0, ones, ones, 1, 7, 1
    )


def test_slow_writes_are_spaced_to_stay_under_a_twentieth_of_the_run(tmp_path):
    clock, writes = Clock(), []
    checkpoints = Checkpoints(tmp_path, clock)

    def take():
        clock.now += 0.6
        writes.append(clock.now)
        return Checkpoint({}, "digest", {})

    for _ in range(2000):
        clock.now += 0.1
        checkpoints.save_if_due(take)
    assert len(writes) > 5 and 0.6 * len(writes) / clock.now < 0.05
    assert len(checkpoints.files()) == 2
    checkpoints.save_if_quick(lambda: pytest.fail("Ctrl-C would wait for a slow write"))


def test_piped_progress_is_a_few_plain_lines_with_the_time_left(capsys):
    clock = Clock()
    with ProgressDisplay(clock=clock) as display:
        for number in range(10):
            clock.now += 2
            display(generation(number))
        display(PartDone("Series", 1, 3))
    assert capsys.readouterr().out.splitlines() == [
        "Generation 1 of 10: best fitness 1, 7 connections",
        "Generation 4 of 10: best fitness 1, 7 connections, 12 s left",
        "Generation 7 of 10: best fitness 1, 7 connections, 6.0 s left",
        "Generation 10 of 10: best fitness 1, 7 connections",
        "Series 1 of 3",
    ]


def test_a_terminal_gets_a_bar_whose_time_left_heeds_the_budget(capsys, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "120")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    clock = Clock()
    with ProgressDisplay(time_budget=25, clock=clock) as display:
        for number in range(2):
            clock.now += 10
            display(generation(number))
    printed = capsys.readouterr().out
    assert "━" in printed and "5.0 s left" in printed


def test_failures_are_left_out_of_median_and_spread():
    some = figures(generation(0, [1.0, 2.0, 3.0, np.inf]))
    assert (some["median"], some["spread"]) == (2, 1)
    none = figures(generation(0, [np.inf]))
    assert np.isnan([none["best"], none["median"], none["spread"]]).all()
