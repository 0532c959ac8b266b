"""The page of a sweep."""

import io
import os
from pathlib import Path
from urllib.parse import quote

import pandas as pd

from neuroevo.runs.folder import HISTORY, REPORT, RunFolder
from neuroevo.runs.report import sweep_charts as charts
from neuroevo.runs.report.canvas import PALETTE
from neuroevo.runs.report.page import metric_label, write_page
from neuroevo.runs.sweep import FITNESS, SELECTED_ON_TEST

OTHERS = "#c5cbd2"  # for the settings that rank too low to get a colour
MOST_CURVES = 60
MOST_PROBLEMS = 8  # with charts


def write_sweep_report(
    summary: pd.DataFrame,
    jobs: pd.DataFrame,
    path: Path,
    metric: str = "rmse",
    tested: str | None = "rmse",
) -> None:
    """Write one self-contained page from the two tables of `runs.sweep.compare`."""
    # Errors on different data sets or horizons do not compare, so each has a section of its own.
    summary = summary.merge(jobs[["setting", "problem"]].drop_duplicates("setting"), on="setting")
    places = summary.groupby("problem").cumcount() + 1
    colours = [PALETTE[place - 1] if place < len(PALETTE) else OTHERS for place in places]
    summary = summary.assign(place=places, colour=colours)
    jobs = summary[["setting", "place", "colour"]].merge(jobs, on="setting")
    jobs["link"] = [_link(folder / REPORT, Path(path)) for folder in jobs["folder"]]
    problems = [
        {
            "name": name,
            "settings": settings.to_dict("records"),
            "pictures": _pictures(jobs[jobs["problem"] == name], metric, tested)
            if index < MOST_PROBLEMS
            else {},
        }
        for index, (name, settings) in enumerate(summary.groupby("problem", sort=False))
    ]
    write_page(
        "sweep.html",
        path,
        measure=FITNESS if metric == FITNESS else f"validation {metric_label(metric)}",
        validated=metric != FITNESS,
        tested=tested and metric_label(tested),
        problems=problems,
        jobs=jobs.assign(error=jobs["error"].fillna("")).to_dict("records"),
        failures=int(jobs["error"].count()),
        selected_on_test=SELECTED_ON_TEST if summary["selected_on_test"].any() else "",
    )


def _pictures(jobs: pd.DataFrame, metric: str, test_metric: str | None) -> dict[str, str]:
    pictures, measure = {}, metric_label(metric)
    if len(validated := jobs.dropna(subset="validation")):
        pictures["validation"] = charts.errors_by_place(validated, "validation", measure)
        pictures["time"] = charts.error_against_time(validated, measure)
    if len(tested := jobs.dropna(subset="test")):
        # A plugin's own name for its figure is the user's text, which no chart may hold.
        pictures["test"] = charts.errors_by_place(
            tested, "test", measure if test_metric == metric else "Test"
        )
    first = jobs.head(MOST_CURVES)
    histories = zip(map(_best_by_generation, first["folder"]), first["colour"], strict=True)
    if curves := [(curve, colour) for curve, colour in histories if len(curve)]:
        pictures["curves"] = charts.best_by_generation(curves)
    return pictures


def _link(report: Path, page: Path) -> str:
    relative = Path(os.path.relpath(report, page.parent)).as_posix()
    return "./" + quote(os.fsencode(relative)) if report.is_file() else ""


def _best_by_generation(folder: Path) -> pd.Series:
    try:
        text = io.BytesIO(RunFolder(folder).read(HISTORY))
        return pd.read_csv(text, index_col="generation")["best"].astype(float)
    except (ValueError, KeyError):  # a comparator or a failed job has no history
        return pd.Series()
