"""MASE and the weighted quantile loss, as the leaderboards take them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from benchmarks.leaderboards.tasks import Task

LEVELS = np.arange(1, 10) / 10
QUANTILES = [f"q{level}" for level in LEVELS]


def score(task: Task, forecasts: Sequence[pd.DataFrame]) -> dict[str, float]:
    """A frame for each window, with unique_id, ds and `QUANTILES`. A missing forecast gives NaN."""
    windows = [
        _points(task, past, rows, forecast)
        for (past, rows), forecast in zip(task.cuts(), forecasts, strict=True)
    ]
    groups = windows if task.benchmark == "fev" else [pd.concat(windows)]
    return {
        "MASE": float(np.mean([_mase(points) for points in groups])),
        "WQL": float(np.mean([_wql(points) for points in groups])),
        "inside_80": float(np.mean([p["y"].between(p["q0.1"], p["q0.9"]).mean() for p in groups])),
    }


def _points(
    task: Task, past: pd.DataFrame, rows: pd.DataFrame, forecast: pd.DataFrame
) -> pd.DataFrame:
    changes = past.groupby("unique_id")["y"].diff(task.mase_season).abs()
    scales = changes.groupby(past["unique_id"]).mean()
    # Matched by time, so that a wrong date cannot score well.
    forecast = forecast.astype({"ds": rows["ds"].dtype, "unique_id": rows["unique_id"].dtype})
    points = rows.merge(forecast, how="left", on=["unique_id", "ds"], validate="one_to_one")
    return points.assign(scale=points["unique_id"].map(scales)).dropna(subset="y")


def _mase(points: pd.DataFrame) -> float:
    scaled = points[points["scale"] > 0]
    return float(((scaled["y"] - scaled["q0.5"]).abs() / scaled["scale"]).mean(skipna=False))


def _wql(points: pd.DataFrame) -> float:
    misses = points[["y"]].to_numpy() - points[QUANTILES].to_numpy()
    losses = 2 * np.abs(misses * ((misses <= 0) - LEVELS))
    return float(losses.sum(axis=0).mean() / points["y"].abs().sum())
