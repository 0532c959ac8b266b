"""The GPU benchmark's verdicts, without a GPU. No time is asserted."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from benchmarks import gpu

TINY = ["--device", "cpu", "--population", "2", "--rows", "40", "--epochs", "1"]


def test_every_case_agrees_on_the_cpu(capsys):
    assert gpu.main(TINY) == 0
    printed = capsys.readouterr().out
    assert "19 of 19 cases agree" in printed
    assert "says nothing of a GPU" in printed


@pytest.mark.parametrize(
    ("spoil", "verdict"),
    [
        (lambda result: replace(result, weights=result.weights * (1 + 1e-5)), "DISAGREES"),
        (lambda result: replace(result, curve=result.curve * np.nan), "DISAGREES"),
        (lambda result: replace(result, curve=result.curve[:1]), "DISAGREES"),
        (lambda result: 1 / 0, "FAILED"),
    ],
    ids=["slightly off", "not a number", "stopped early", "raises"],
)
def test_one_wrong_network_fails_its_case_and_the_command(monkeypatch, capsys, spoil, verdict):
    train, cases = gpu.train_population, gpu.cases

    def faulty(*arguments):
        first, *rest = train(*arguments)
        return [first, *map(spoil, rest)]

    monkeypatch.setattr(gpu, "train_population", faulty)
    monkeypatch.setattr(gpu, "cases", lambda *sizes: islice(cases(*sizes), 2))
    assert gpu.main(TINY) == 1
    printed = capsys.readouterr().out
    assert verdict in printed
    assert "1 of 2 cases agree" in printed


def test_without_a_gpu_it_says_so_and_does_not_pass(monkeypatch, capsys):
    monkeypatch.setattr(gpu, "has_gpu", lambda: False)
    assert gpu.main([]) == 2
    assert "no CUDA GPU" in capsys.readouterr().err
