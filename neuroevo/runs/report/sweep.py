"""The page of a sweep."""

import os
from pathlib import Path
from urllib.parse import quote

import pandas as pd

from neuroevo.runs.report import search_charts as charts
from neuroevo.runs.report.canvas import PALETTE
from neuroevo.runs.report.page import metric_label, write_page

OTHERS = "#c5cbd2"  # for the settings that rank too low to get a colour
MOST_CURVES = 60


def write_sweep_report(
    summary: pd.DataFrame, jobs: pd.DataFrame, path: Path, metric: str = "rmse"
) -> None:
    """Write one self-contained page on a sweep.

    `summary` has a row a setting, best first: setting, runs, validation_mean, validation_spread,
    test_mean, test_spread and seconds_mean. `jobs` has a row a job: setting, seed, validation,
    test, seconds, connections, error and folder.
    """
    ranks = range(1, len(summary) + 1)
    colours = [PALETTE[rank - 1] if rank < len(PALETTE) else OTHERS for rank in ranks]
    summary = summary.assign(rank=ranks, colour=colours)
    jobs = jobs.merge(summary[["setting", "rank", "colour"]], on="setting")
    jobs = jobs.astype(dict.fromkeys(("validation", "test", "seconds"), float))
    jobs = jobs.sort_values("rank", kind="stable").fillna({"error": ""})
    jobs["link"] = [_link(Path(folder) / "report.html", Path(path)) for folder in jobs["folder"]]

    validated, tested = (jobs.dropna(subset=column) for column in ("validation", "test"))
    curves = [
        (curve, job.colour)
        for job in jobs.head(MOST_CURVES).itertuples()
        if len(curve := _best_by_generation(Path(str(job.folder)))) > 0
    ]
    label = metric_label(metric)
    pictures = {}
    if len(validated):
        pictures["validation"] = charts.errors_by_rank(validated, "validation", label)
        pictures["time"] = charts.error_against_time(validated, label)
    if len(tested):
        pictures["test"] = charts.errors_by_rank(tested, "test", label)
    if curves:
        pictures["curves"] = charts.best_by_generation(curves)
    write_page(
        "sweep.html",
        path,
        metric=metric,
        settings=summary.to_dict("records"),
        jobs=jobs.to_dict("records"),
        failures=int((jobs["error"] != "").sum()),
        pictures=pictures,
    )


def _link(report: Path, page: Path) -> str:
    relative = Path(os.path.relpath(report, page.parent)).as_posix()
    return "./" + quote(os.fsencode(relative)) if report.is_file() else ""


def _best_by_generation(folder: Path) -> pd.Series:
    try:
        return pd.read_csv(folder / "history.csv", index_col="generation")["best"].astype(float)
    except (OSError, ValueError, KeyError):  # a comparator or a failed job has no history
        return pd.Series()
