import json

import numpy as np
import pandas as pd
import pytest

from benchmarks.leaderboards import trial
from benchmarks.leaderboards.__main__ import main
from benchmarks.leaderboards.scoring import QUANTILES, score
from benchmarks.leaderboards.tasks import descriptions, load


@pytest.fixture
def data(tmp_path):
    """One task: two windows of two steps, at the end of two series."""
    folder = tmp_path / "leaderboards"
    folder.mkdir()
    dates = pd.date_range("2001", periods=30, freq="MS")
    series = {"a": np.arange(30.0), "b": 100 + 2 * np.arange(30.0)}
    frames = [pd.DataFrame({"unique_id": k, "ds": dates, "y": y}) for k, y in series.items()]
    pd.concat(frames).to_csv(folder / "lines.csv.gz", index=False)
    task = {"task": "lines", "benchmark": "chronos", "horizon": 2, "windows": 2, "mase_season": 1}
    task |= {"future_inputs": [], "published": {"Famous": {"MASE": 2.0, "WQL": 0.5}}}
    (folder / "tasks.json").write_text(json.dumps({"lines": task}))
    return tmp_path


def test_the_scores_of_a_forecast_that_is_always_one_too_high(data):
    task = load(data, "lines")
    forecasts = [rows.assign(**dict.fromkeys(QUANTILES, rows["y"] + 1)) for _, rows in task.cuts()]
    figures = score(task, [frame.drop(columns="y") for frame in forecasts])
    assert figures["MASE"] == pytest.approx((1 / 1 + 1 / 2) / 2)
    assert figures["WQL"] == pytest.approx(8 / (110 + 620))


def test_tuning_never_sees_the_test(data):
    test, tuning = (load(data, "lines", validation) for validation in (False, True))
    assert tuning.frame["ds"].max() == test.training["ds"].max() == pd.Timestamp("2003-02-01")


def test_a_finished_run_is_printed_beside_the_published_figure_and_kept(data, capsys):
    words = ["--data", str(data), "--results", str(data / "results")]
    words += ["--set", "search.population_size=4", "search.generations=1"]
    main(words)
    first = capsys.readouterr()
    main(words)
    second = capsys.readouterr()
    assert "2 (Famous)" in first.out and second.out == first.out
    assert "lines: neuroevo" in first.err and not second.err


@pytest.mark.parametrize("name", ["m1_quarterly", "saugeen_monthly", "car_parts"])
def test_the_seasonal_naive_forecast_scores_as_published(shared_data, name):
    published = descriptions(shared_data)[name]["published"]
    theirs = next(it for key, it in published.items() if "naive" in key.lower())
    ours = trial.run(str(shared_data), name, "seasonal_naive", {}, validation=False)
    assert ours["MASE"] == pytest.approx(theirs["MASE"], rel=2e-4)
