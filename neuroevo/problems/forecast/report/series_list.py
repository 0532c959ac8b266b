"""The list of a run's many series, each with a thumbnail of its forecast."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from neuroevo.arrays import FloatArray
from neuroevo.problems.forecast.fit.result import Result

MOST_ROWS = 2000
MOST_POINTS = 60  # in each part of a thumbnail
WIDTH, HEIGHT = 220, 36


@dataclass(frozen=True)
class Thumbnail:
    """SVG paths."""

    observed: str
    forecast: str
    interval: str


def ranked_series(result: Result) -> pd.DataFrame:
    """A row a series with its error over the naive forecast's. Fallbacks first, then the worst.

    A simulation has no last value to repeat, so its series are ranked by NSE.
    """
    names = pd.Index([series.name for series in result.table.series], name="series")
    columns = ["rmse", "smape", "nse", "naive_rmse"]
    ranked = result.series_metrics.set_index("series").reindex(names, columns=columns).astype(float)
    ranked["ratio"] = ranked["rmse"] / ranked["naive_rmse"].where(ranked["naive_rmse"] > 0)
    ranked["fallback"] = [result.metrics["fallbacks"].get(name, "") for name in names]
    ranked["has_fallback"] = ranked["fallback"] != ""
    ranked["badness"] = ranked["ratio"] if result.task.autoregressive else -ranked["nse"]
    return ranked.sort_values(["has_fallback", "badness"], ascending=False, kind="stable")


def series_rows(result: Result, ranked: pd.DataFrame) -> list[dict]:
    observed = {series.name: series.values[:, 0] for series in result.table.series}
    steps = result.forecast[["forecast", "lower_80", "upper_80"]].to_numpy(float)
    positions = result.forecast.groupby("series").indices
    rows = ranked.head(MOST_ROWS).reset_index().to_dict("records")
    for row in rows:
        own = steps[positions.get(row["series"], [])]
        row["next"] = own[0, 0] if len(own) else None
        row["thumbnail"] = _thumbnail(observed[row["series"]], own) if len(own) else None
    return rows


def _thumbnail(observed: FloatArray, steps: FloatArray) -> Thumbnail:
    known = np.flatnonzero(~np.isnan(observed))
    past = observed[: known[-1] + 1][-max(24, 2 * len(steps)) :] if known.size else steps[:1, 0]
    low, high = min(np.nanmin(past), steps.min()), max(np.nanmax(past), steps.max())
    xs = np.linspace(1, WIDTH - 1, len(past) + len(steps))

    def points(start: int, values: FloatArray) -> list[str]:
        ys = HEIGHT - 2 - (values - low) / (high - low or 1) * (HEIGHT - 4)
        kept = np.flatnonzero(~np.isnan(values))
        kept = kept[np.linspace(0, len(kept) - 1, min(len(kept), MOST_POINTS)).astype(int)]
        pairs = np.rint([xs[start + kept], ys[kept]]).astype(int).T.tolist()
        return [f"{x},{y}" for x, y in pairs]

    forecast, lower, upper = (points(len(past) - 1, np.append(past[-1], one)) for one in steps.T)
    lines = (points(0, past), forecast, upper + lower[::-1])
    return Thumbnail(*("M" + " ".join(line) for line in lines))
