"""The page of a sweep."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

from neuroevo.runs import sweep
from neuroevo.runs.folder import REPORT
from neuroevo.runs.report import sweep_charts as charts
from neuroevo.runs.report import sweep_paper, sweep_runs
from neuroevo.runs.report.canvas import BLUE, PALETTE
from neuroevo.runs.report.page import metric_label, write_page
from neuroevo.runs.significance import FEWEST_SEEDS, LEVEL
from neuroevo.runs.sweep import SELECTED_ON_TEST, Comparison, Ranking
from neuroevo.runs.sweep_words import cautions, conclusion, ranks_conclusion

MOST_PROBLEMS = 12  # with charts
MOST_CURVES = 30  # settings of one problem
MOST_ROWS = 15  # of a chart of final figures
MANY_SEEDS = 10  # from which a band is their middle half, since their range grows with their number
_COLOURS = PALETTE[:-1]  # The last is a grey, too like that of the others.


def write_sweep_report(comparison: Comparison, path: Path) -> None:
    """Write one self-contained page."""
    measure, ranks = sweep_paper.measure(comparison.metric), comparison.ranks
    settings = comparison.settings.assign(colour=_colours(comparison))
    jobs = settings[["setting", "colour"]].merge(comparison.jobs, on="setting")
    jobs["link"] = [_link(folder / REPORT, path) for folder in jobs["folder"]]
    # Errors on different data sets or horizons do not compare, so each has a section of its own.
    problems = []
    for index, problem in enumerate(replace(comparison, settings=settings).problems()):
        runs = jobs[jobs["problem"] == problem.name]
        done = runs[runs["completed"]]
        drawn = _charts(problem, done, measure) if index < MOST_PROBLEMS and len(done) else None
        problems.append(_section(problem) | {"charts": drawn})
    write_page(
        "sweep.html",
        path,
        measure=measure,
        tested=comparison.test_metric is not None,
        problems=problems,
        ranks=ranks.to_dict("records"),
        ranks_conclusion=ranks_conclusion(ranks) if len(ranks) else [],
        colours=dict(zip(settings["method"], settings["colour"], strict=True))
        if settings["method"].nunique() <= len(_COLOURS)
        else {},
        jobs=jobs.assign(error=jobs["error"].fillna("")).to_dict("records"),
        failures=int(jobs["error"].count()),
        selected_on_test=SELECTED_ON_TEST if settings["selected_on_test"].any() else "",
        paper={
            "Markdown": sweep_paper.markdown(comparison),
            "LaTeX": sweep_paper.latex(comparison),
        },
        with_spread=sweep_paper.with_spread,
        p_value=sweep_paper.p_value,
        fewest_seeds=FEWEST_SEEDS,
        level=LEVEL,
        most_problems=MOST_PROBLEMS,
    )


def _colours(comparison: Comparison) -> list[str]:
    """A method keeps its colour in every problem, unless there are too few colours for that."""
    settings, methods = comparison.settings, comparison.jobs["method"].unique().tolist()
    places = settings.groupby("problem").cumcount().tolist()
    if len(methods) <= len(_COLOURS):
        places = [methods.index(method) for method in settings["method"]]
    return [_COLOURS[place] if place < len(_COLOURS) else charts.OTHERS for place in places]


def _section(problem: Ranking) -> dict[str, Any]:
    return {
        "name": problem.name,
        "posed": problem.posed,
        "conclusion": conclusion(problem),
        "cautions": cautions(problem),
        "settings": problem.settings.to_dict("records"),
        "baselines": problem.baselines.to_dict("records"),
        "tested": problem.tested and f"Test {metric_label(problem.tested)}",
        "sign": sweep.lower_is_better(problem.tested),
        "judged": problem.settings["p_value"].notna().any(),
    }


def _charts(problem: Ranking, jobs: pd.DataFrame, measure: str) -> dict[str, Any]:
    settings, baselines = problem.settings, problem.baselines
    # The first setting's middle seed: its best would flatter it.
    leaders = jobs[jobs["setting"] == jobs["setting"].iloc[0]].sort_values("validation")
    typical = leaders.iloc[len(leaders) // 2]
    colour = BLUE if typical["colour"] == charts.OTHERS else typical["colour"]
    curves, timed = _convergence(jobs), jobs.dropna(subset=["validation", "seconds"])
    return {
        "validation": _final_figures(settings, jobs, "validation", baselines[:0]),
        "test": _final_figures(settings, jobs, "test", baselines[:1]),
        "curves": curves,
        # Older runs did not log their times.
        "costs": charts.error_against_time(timed, measure)
        if curves["evaluations"] and not curves["seconds"] and len(timed)
        else None,
        "solved": sweep_runs.solved(typical["folder"], colour),
        "typical": typical,
    }


def _final_figures(
    settings: pd.DataFrame, jobs: pd.DataFrame, period: str, baseline: pd.DataFrame
) -> dict[str, Any] | None:
    scored = settings.dropna(subset=f"{period}_mean")
    shown = scored.head(MOST_ROWS)
    jobs = jobs[jobs["setting"].isin(shown["setting"])].dropna(subset=period)
    if jobs.empty:
        return None
    rows = [
        {
            "name": row["method"],
            "colour": row["colour"],
            "mean": row[f"{period}_mean"],
            "seeds": jobs.loc[jobs["setting"] == row["setting"], ["seed", period]].to_numpy(),
        }
        for row in shown.to_dict("records")
    ]
    return {
        "scale": charts.Scale([*jobs[period], *baseline["test"]]),
        "rows": rows,
        "baseline": next(iter(baseline.to_dict("records")), None),
        "left_out": len(scored) - len(shown),
    }


def _convergence(jobs: pd.DataFrame) -> dict[str, Any]:
    """`jobs` come in the order of their settings' ranks."""
    searched = jobs[jobs["evaluations"] != 0]  # A comparator has no search.
    minimised = next(iter(searched["minimised"]), "")
    alike = searched[searched["minimised"] == minimised]
    settings = [runs for _, runs in alike.groupby("setting", sort=False)][:MOST_CURVES]
    quartiles = max(map(len, settings), default=0) >= MANY_SEEDS
    bands: dict[str, list[tuple[charts.Band, str]]] = {"evaluations": [], "seconds": []}
    key = {}
    for runs in settings:
        histories, colour = [*map(sweep_runs.progress, runs["folder"])], runs["colour"].iloc[0]
        for cost, its_bands in bands.items():
            curves = [it.dropna(subset=cost).set_index(cost)["best"] for it in histories]
            if curves := [curve for curve in curves if len(curve)]:
                its_bands.append((charts.band(curves, quartiles), colour))
                key[colour] = "the others" if colour == charts.OTHERS else runs["method"].iloc[0]
    labels = {"evaluations": "Evaluations", "seconds": "Seconds of search"}
    pictures = {cost: it and charts.convergence(it, labels[cost]) for cost, it in bands.items()}
    return pictures | {
        "key": key,
        "quartiles": quartiles,
        "minimised": minimised,
        "unlike": searched["setting"].nunique() - alike["setting"].nunique(),
        "left_out": alike["setting"].nunique() - len(settings),
    }


def _link(report: Path, page: Path) -> str:
    relative = Path(os.path.relpath(report, page.parent)).as_posix()
    return "./" + quote(os.fsencode(relative)) if report.is_file() else ""
