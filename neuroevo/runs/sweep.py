"""Gathers the runs of a sweep by setting, and ranks the settings on validation error."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from neuroevo.arrays import State
from neuroevo.groups import select
from neuroevo.runs.folder import COMPLETED
from neuroevo.runs.terminal import aligned, counted, figure

SELECTED_ON_TEST = "Chosen on test data (fitness.period=test), so the test figures flatter."

_SAME_RESULT_KEYS = ("seed", "workers", "executor", "executor.address")
FITNESS = "fitness"  # the measure of a problem that has no validation data


@dataclass(frozen=True)
class Job:
    folder: Path
    overrides: Mapping[str, str]
    metrics: State  # empty while the run has not ended
    problem: Mapping[str, str] = field(default_factory=dict)  # of the run's settings, if it began


@dataclass(frozen=True)
class Comparison:
    metric: str
    jobs: pd.DataFrame  # a row a job
    settings: pd.DataFrame  # a row a setting, the best first
    test_metric: str | None = None  # None: the problem has no test


def ranking_metric(metrics: State) -> str:
    """The fitness metric where that is a plain error, and RMSE where it is a score or a plugin."""
    if "validation" not in metrics:
        return FITNESS
    metric = select(metrics, "fitness.metric")
    return metric if metric in ("mse", "mae", "nmse", "mape", "smape", "mase") else "rmse"


def tested_figures(metrics: State) -> dict[str, float]:
    """Those under `test`, if it holds any. A problem gives its main one first."""
    test = metrics.get("test")
    figures = test.items() if isinstance(test, dict) else ()
    return {name: value for name, value in figures if isinstance(value, int | float)}


def validation_error(metrics: State) -> float:
    """What an optimising sweeper minimises. Without a validation period it is the fitness."""
    error = (metrics.get("validation") or {}).get(ranking_metric(metrics))
    if error is None:
        error = (metrics.get("fitness") or {}).get("value")
    return math.inf if error is None or metrics["status"] != COMPLETED else float(error)


def compare(jobs: Sequence[Job], problem_keys: Sequence[str]) -> Comparison:
    """Runs that differ in one of `problem_keys` solve different problems, and are ranked apart."""
    used = {ranking_metric(job.metrics) for job in jobs if job.metrics.get("status") == COMPLETED}
    metric = used.pop() if len(used) == 1 else "rmse"
    firsts = {name for job in jobs for name in list(tested_figures(job.metrics))[:1]}
    tested = metric if metric != FITNESS else " or ".join(sorted(firsts)) or None
    keys = dict.fromkeys(key for job in jobs for key in job.overrides)
    varied = [
        key
        for key in keys
        if key not in _SAME_RESULT_KEYS and len({job.overrides.get(key) for job in jobs}) > 1
    ]
    pairs = zip(jobs, _implied_problems(jobs, varied, problem_keys), strict=True)
    rows = pd.DataFrame(
        [_row(job, varied, implied, metric, problem_keys) for job, implied in pairs]
    )
    rows = rows.astype(dict.fromkeys(("validation", "test", "seconds", "connections"), float))
    settings = rows.groupby(["problem", "setting"], sort=False).agg(
        runs=("completed", "sum"),
        unfinished=("error", "count"),
        validation_mean=("validation", "mean"),
        validation_spread=("validation", "std"),
        test_mean=("test", "mean"),
        test_spread=("test", "std"),
        connections_mean=("connections", "mean"),
        seconds_mean=("seconds", "mean"),
        selected_on_test=("selected_on_test", "any"),
    )
    settings = settings.reset_index().sort_values(["problem", "validation_mean"], kind="stable")
    ranks = settings.groupby("problem")["validation_mean"].rank(method="min")
    settings.insert(0, "rank", ranks.astype("Int64"))
    settings = settings.drop(columns="problem").assign(metric=metric).reset_index(drop=True)
    return Comparison(metric, rows, settings, tested)


def _implied_problems(
    jobs: Sequence[Job], varied: Sequence[str], problem_keys: Sequence[str]
) -> list[dict[str, str]]:
    """What sets each job's problem apart without an override, as an experiment's own data does."""
    settings = [tuple(job.overrides.get(key) for key in varied) for job in jobs]
    # A job that failed before it began takes the problem of its other seeds.
    known = {it: job.problem for it, job in zip(settings, jobs, strict=True) if job.problem}
    shown = {*varied, "data.builtin"} if "data" in varied else set(varied)  # which `data` names
    differing = [
        key
        for key in problem_keys
        if key not in shown and len({problem.get(key) for problem in known.values()}) > 1
    ]
    problems = [known.get(setting, {}) for setting in settings]
    return [{key: problem[key] for key in differing if key in problem} for problem in problems]


def _row(
    job: Job,
    varied: Sequence[str],
    implied: dict[str, str],
    metric: str,
    problem_keys: Sequence[str],
) -> dict[str, Any]:
    status = job.metrics.get("status", "still running, or killed")
    figures = job.metrics if status == COMPLETED else {}
    chosen = {key: job.overrides[key] for key in varied if key in job.overrides}
    problem = [f"{key}={value}" for key, value in (chosen | implied).items() if key in problem_keys]
    return {
        "problem": " ".join(problem),
        "setting": " ".join(f"{key}={value}" for key, value in chosen.items()) or "all runs",
        "seed": job.overrides.get("seed", "0"),
        "validation": _number(
            figures, f"validation.{metric}" if "validation" in figures else "fitness.value"
        ),
        "test": _number(figures, f"test.{metric}")
        if metric != FITNESS
        else next(iter(tested_figures(figures).values()), None),
        "seconds": _number(figures, "search_seconds"),
        "connections": _number(figures, "network.connections"),
        "selected_on_test": bool(figures.get("selected_on_test")),
        "completed": status == COMPLETED,
        "error": None if status == COMPLETED else str(job.metrics.get("error", status)),
        "folder": job.folder,
    }


def _number(metrics: State, key: str) -> float | None:
    value = select(metrics, key)
    return value if isinstance(value, int | float) else None


def in_words(comparison: Comparison) -> list[str]:
    name, has_periods = comparison.metric.upper(), comparison.metric != FITNESS
    errors = [f"validation {name}", f"test {name}"]
    rows = [["rank", "setting", "runs", *errors, "connections", "seconds"]]
    for row in comparison.settings.to_dict("records"):
        rows.append(
            [
                figure(row["rank"]),
                row["setting"] + (" *" if row["selected_on_test"] else ""),
                str(row["runs"]),
                _with_spread(row["validation_mean"], row["validation_spread"]),
                _with_spread(row["test_mean"], row["test_spread"]),
                figure(row["connections_mean"]),
                figure(round(row["seconds_mean"], 1)),
            ]
        )
    if not has_periods:
        rows[0][3:5] = FITNESS, f"test {comparison.test_metric}"
        rows = rows if comparison.test_metric else [[*row[:4], row[-1]] for row in rows]
    measure = "validation error" if has_periods else FITNESS
    lines = [f"Mean ± standard deviation over seeds, ranked on {measure}:", *aligned(rows, 2)]
    if comparison.jobs["problem"].nunique() > 1:
        lines.append("Settings that pose different problems are ranked apart.")
    if len(comparison.settings.query("runs > 0 and validation_mean.isna()")):
        lines.append("A setting with no validation period has no rank: the test may not choose.")
    if comparison.settings["selected_on_test"].any():
        lines.append(f"* {SELECTED_ON_TEST}")
    unfinished = comparison.jobs.dropna(subset="error")
    if len(unfinished):
        lines.append(f"{counted(len(unfinished), 'job')} failed or did not finish:")
        lines += [
            f"  {job['folder'].name}: {job['error']}" for job in unfinished.to_dict("records")
        ]
    return lines


def _with_spread(mean: float, spread: float) -> str:
    return figure(mean) if math.isnan(spread) else f"{figure(mean)} ± {spread:.2g}"
