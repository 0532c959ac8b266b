"""The rivers benchmark's own arithmetic, and that a peer is given nothing of the test."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.rivers import lstm, records, tables
from benchmarks.rivers.runner import Run


@pytest.fixture
def river(tmp_path):
    folder, rng = tmp_path / "rivers" / "daily", np.random.default_rng(0)
    folder.mkdir(parents=True)
    columns = {"flow": 1 + rng.random(1200), "precip": rng.random(1200)}
    pd.DataFrame(columns, pd.date_range("2001", periods=1200, name="date")).to_csv(folder / "a.csv")
    assert records.rivers(tmp_path, validation=True)[0].frame.shape[0] == 900
    return records.rivers(tmp_path)[0]


def test_a_record_survives_the_way_to_a_peer(river):
    again = records.Record.from_plain(river.plain())
    assert again.first_test_day == 900
    assert np.array_equal(again.array(["flow", "precip"]), river.array(["flow", "precip"]))


def test_a_simulation_is_scored_on_the_test_days(river):
    flow = river.array(["flow"])
    exact, mean = flow.copy(), np.full_like(flow, flow[0, 900:].mean())
    exact[:, :900] = 99

    class Runner:
        models = ("ours", "lstm")

        def runs(self, model, *_):
            return [Run(exact, 1.0, 1.0) if model == "ours" else Run(mean, 4.0, 4.0)]

    said = tables.simulation([river], Runner())
    assert "median +1.000" in said and "0.25 of its CPU time" in said


def test_the_lstm_learns_no_flow_of_the_test(river, monkeypatch):
    monkeypatch.setattr(lstm, "_fitted", lambda _, x, y, seed: np.concatenate([x, y], axis=2))
    other = river.frame.assign(flow=river.frame["flow"].where(river.frame.index < 900, 50))
    usual, changed = (lstm.forecast(it, 0)[0, :900] for it in (river, replace(river, frame=other)))
    assert np.array_equal(usual, changed, equal_nan=True)
