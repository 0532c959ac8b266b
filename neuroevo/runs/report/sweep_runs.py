"""What the sweep's page takes from its runs' files. Any of them may be absent, old or damaged."""

import io
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from neuroevo.runs.folder import HISTORY, RunFolder
from neuroevo.runs.logged_times import logged_seconds
from neuroevo.runs.report import sweep_charts as charts

_PREDICTIONS = "test_predictions.csv"
_MOST_STEPS, _MOST_DOTS, _MOST_CLASSES, _MOST_VALUES = 400, 1000, 12, 20


def progress(folder: Path) -> pd.DataFrame:
    """The best so far, the evaluations and the seconds, for each generation that has a best."""
    run, columns = RunFolder(folder), ["generation", "best", "evaluations"]
    try:
        history = pd.read_csv(io.BytesIO(run.read(HISTORY)), usecols=columns, dtype=float)
    except ValueError:
        history = pd.DataFrame(columns=columns, dtype=float)
    history = history[np.isfinite(history["best"])]
    return history.assign(seconds=history["generation"].map(logged_seconds(run)))


def solved(folder: Path, colour: str) -> dict[str, Any]:
    """A run's data with its answer, in whichever form its files allow. `kind` says which."""
    run = RunFolder(folder)
    with suppress(ValueError, KeyError, IndexError, TypeError):
        rows = pd.read_csv(io.BytesIO(run.read(_PREDICTIONS)), dtype=str, keep_default_na=False)
        if "forecast" in rows:
            return _forecast(rows, colour)
        if rows.columns.str.startswith("probability_").any():
            return _classes(rows)
        dots = rows[["observed", "prediction"]].astype(float).iloc[:: len(rows) // _MOST_DOTS + 1]
        if len(dots):
            return {"kind": "numbers", "picture": charts.predicted_against_observed(dots, colour)}
    best = run.metrics().get("best")
    if isinstance(best, list) and best and all(isinstance(it, int | float) for it in best):
        return {"kind": "value", "numbers": best[:_MOST_VALUES], "count": len(best)}
    return {"kind": None}


def _forecast(rows: pd.DataFrame, colour: str) -> dict[str, Any]:
    name, count = rows["series"].iloc[0], rows["series"].nunique()
    rows = rows[rows["series"] == name]
    figures = rows[["step", "observed", "forecast"]].replace("", "nan").astype(float)
    try:
        figures.index = pd.Index(pd.to_numeric(rows["time"]))
    except ValueError:
        # The clock as it was written: an offset may change with the summer.
        figures.index = pd.DatetimeIndex(rows["time"].str[:19].to_numpy(str).astype("M8[us]"))
    # The furthest step is the hardest, and the one at which settings differ most.
    figures = figures.sort_values("step", kind="stable").groupby(level=0).last()
    shown = figures.tail(_MOST_STEPS)
    return {
        "kind": "forecast",
        "picture": charts.observed_and_forecast(shown, colour),
        "series": name,
        "count": count,
        "steps": int(shown["step"].max()),
        "cut": len(shown) < len(figures),
    }


def _classes(rows: pd.DataFrame) -> dict[str, Any]:
    right = (rows["observed"] == rows["prediction"]).groupby(rows["observed"]).agg(["size", "mean"])
    largest = right.sort_values("size", ascending=False, kind="stable").head(_MOST_CLASSES)
    classes = list(largest.itertuples())
    return {"kind": "classes" if classes else None, "classes": classes, "count": len(right)}
