"""Errors and coverage, written apart from `neuroevo.metrics` so that we do not mark ourselves."""

from typing import Any

import numpy as np
import pandas as pd

from benchmarks.accuracy.cases import Case


def scored_points(case: Case, result: dict[str, Any]) -> pd.DataFrame:
    """Observed `y` beside a model's columns, on points that depend on the data alone.

    A point counts if it was observed and, in a rolling forecast, so was every column at its origin.
    """
    counts = case.frame["y"].notna()
    if case.lead is not None:
        counts &= case.frame.shift(case.lead).notna().all(axis=1)
    points = case.test[["unique_id", "y"]].copy()
    for column, by_series in result.items():
        if isinstance(by_series, dict):
            points[column] = np.concatenate([by_series[name] for name in case.names])
    points = points[counts[points.index]]
    if missing := int((~np.isfinite(points["forecast"])).sum()):
        raise ValueError(f"{case.name}: {missing} of {len(points)} points have no forecast.")
    return points


def error(points: pd.DataFrame, metric: str) -> float:
    observed, forecast = points["y"], points["forecast"]
    if metric == "smape":
        each = 200 * (observed - forecast).abs() / (observed.abs() + forecast.abs())
        return float(each.fillna(0).groupby(points["unique_id"]).mean().mean())  # 0/0 is exact
    mse = ((observed - forecast) ** 2).mean()
    nmse = mse / observed.var(ddof=0)
    return float({"rmse": mse**0.5, "nmse": nmse, "nse": 1 - nmse}[metric])


def coverage(points: pd.DataFrame, level: int) -> float:
    """The percentage of observations inside the interval."""
    inside = points["y"].between(points[f"lower_{level}"], points[f"upper_{level}"])
    return float(100 * inside.mean())


def top_tenth(points: pd.DataFrame) -> pd.DataFrame:
    """The points with the highest tenth of each series' forecasts."""
    return points[points.groupby("unique_id")["forecast"].rank(pct=True, method="first") > 0.9]
