"""Gathers the runs of a sweep by setting, and ranks the settings on validation error."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from neuroevo.arrays import State
from neuroevo.groups import select
from neuroevo.runs import significance
from neuroevo.runs.folder import COMPLETED

SELECTED_ON_TEST = "Chosen on test data (fitness.period=test), so the test figures flatter."

_SAME_RESULT_KEYS = ("seed", "workers", "executor", "executor.address")
_FIGURES = ("validation", "test", "seconds", "connections", "evaluations")
FITNESS = "fitness"  # the measure of a problem that has no validation data

# How a setting stands against the first of its problem.
FIRST, WORSE, UNCLEAR = "ranks first", "clearly worse", "no clear difference"
BETTER, DIFFERENT = "clearly better", "clearly different"
FEW_SEEDS, FEW_PROBLEMS = "too few seeds to tell", "too few problems to tell"
# The sign that makes lower better. Nobody has told us that of a plugin's own test figure.
_SIGNS = dict.fromkeys(("rmse", "mse", "mae", "nmse", "mape", "smape", "mase"), 1)
_SIGNS |= {"accuracy": -1, "return": -1}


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
    test_metric: str | None  # None: the problem has no test
    ranks: pd.DataFrame  # a row a method; empty unless several problems share their methods
    baselines: pd.DataFrame  # a row for each problem and baseline, with its test figure

    def problems(self) -> list["Ranking"]:
        return [
            Ranking(
                str(name),
                settings,
                _name_of_test(self.jobs[self.jobs["problem"] == name]),
                self.baselines[self.baselines["problem"] == name],
                _shown(max(self.jobs.loc[self.jobs["problem"] == name, "posed"], key=len)),
            )
            for name, settings in self.settings.groupby("problem", sort=False)
        ]


@dataclass(frozen=True)
class Ranking:
    """One problem's share of a comparison. Its tables have the best first."""

    name: str
    settings: pd.DataFrame
    tested: str | None  # the name of its test figure
    baselines: pd.DataFrame
    posed: Mapping[str, str]  # the keys that say what was solved


def _shown(posed: Mapping[str, str]) -> dict[str, str]:
    names = {key: Path(it).name if key.endswith(".path") else it for key, it in posed.items()}
    return {key.removesuffix(".name"): value for key, value in names.items()}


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
    rows = rows.astype(dict.fromkeys(_FIGURES, float))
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
        evaluations_mean=("evaluations", "mean"),
        method=("method", "first"),
    )
    settings = settings.reset_index().sort_values(["problem", "validation_mean"], kind="stable")
    ranks = settings.groupby("problem")["validation_mean"].rank(method="min")
    settings.insert(0, "rank", ranks.astype("Int64"))
    # Programs read this table as a file, so new columns go last.
    later = {name: settings.pop(name) for name in ("problem", "method", "evaluations_mean")}
    settings = settings.assign(metric=metric, **later)
    judged = (_judged(its, rows) for _, its in settings.groupby("problem", sort=False))
    settings = pd.concat(judged, ignore_index=True)
    baselines = _baselines(jobs, rows)
    return Comparison(metric, rows, settings, tested, _mean_ranks(settings, rows), baselines)


def lower_is_better(test_name: str | None) -> int:
    """1 if it is, -1 if higher is better, and 0 if that is not known."""
    return _SIGNS.get(str(test_name), 0)


def _name_of_test(jobs: pd.DataFrame) -> str | None:
    return next(iter(jobs["test_name"].dropna()), None)


def _judged(settings: pd.DataFrame, jobs: pd.DataFrame) -> pd.DataFrame:
    """One problem's settings, each held against the first on the seeds that they share."""
    jobs, names = jobs[jobs["setting"].isin(settings["setting"])], settings["setting"].tolist()
    # A seed that was run twice is still one seed.
    seeds = jobs[jobs["completed"]].groupby("setting")["seed"].nunique()
    settings = settings.assign(seeds=seeds.reindex(names, fill_value=0).to_numpy())
    contested = settings["rank"].count() > 1
    periods = ("validation", "", 1), ("test", "test_", lower_is_better(_name_of_test(jobs)))
    for column, prefix, sign in periods:
        figures = jobs.groupby(["seed", "setting"])[column].mean().unstack()[names]
        p_values = significance.over_seeds(figures)[names[0]]
        verdicts = [
            _verdict(p_values[name], figures[name], figures[names[0]], sign) for name in names
        ]
        settings[f"{prefix}p_value"] = p_values.to_numpy() if contested else math.nan
        known = settings[f"{column}_mean"].notna() & contested
        settings[f"{prefix}verdict"] = np.where(known, [FIRST, *verdicts[1:]], "")
    return settings


def _verdict(p_value: float, own: pd.Series, first: pd.Series, sign: int) -> str:
    if math.isnan(p_value):
        return FEW_SEEDS
    if p_value >= significance.LEVEL:
        return UNCLEAR
    gap = sign * significance.differences(own.to_numpy(), first.to_numpy()).mean()
    return WORSE if gap > 0 else BETTER if gap < 0 else DIFFERENT


def _mean_ranks(settings: pd.DataFrame, jobs: pd.DataFrame) -> pd.DataFrame:
    """A method is a setting without the keys that pose the problem."""
    errors, tests = (
        settings.pivot_table(column, "problem", "method", dropna=False)
        for column in ("validation_mean", "test_mean")
    )
    # Ranks add up only where the same methods took part.
    errors = errors.loc[:, errors.count() > 1].dropna()
    if min(errors.shape) < 2:
        return pd.DataFrame()
    places = errors.rank(axis="columns")
    signs = [lower_is_better(_name_of_test(jobs[jobs["problem"] == name])) for name in errors.index]
    tests = tests.reindex_like(errors).mul([sign or math.nan for sign in signs], axis="index")
    whole = tests.notna().all(axis=None)
    ranks = pd.DataFrame(
        {
            "mean_rank": places.mean(),
            "test_rank": tests.rank(axis="columns").mean() if whole else math.nan,
            "wins": errors.eq(errors.min(axis="columns"), axis="index").sum(),
            "problems": len(errors),
        }
    ).sort_values("mean_rank", kind="stable")
    p_values = significance.over_problems(places)[ranks.index[0]][ranks.index]
    enough = len(errors) >= significance.fewest_problems(len(ranks))
    verdicts = [
        _verdict(p_value, places[name], places[ranks.index[0]], 1) if enough else FEW_PROBLEMS
        for name, p_value in p_values.iloc[1:].items()
    ]
    ranks = ranks.assign(p_value=p_values if enough else math.nan, verdict=[FIRST, *verdicts])
    return ranks.reset_index(names="method")


def _baselines(jobs: Sequence[Job], rows: pd.DataFrame) -> pd.DataFrame:
    """The mean over the runs that scored each, the best first."""
    found = []
    for job, row in zip(jobs, rows.to_dict("records"), strict=True):
        baselines, sign = job.metrics.get("baselines"), lower_is_better(row["test_name"])
        for name, scores in baselines.items() if isinstance(baselines, dict) else ():
            score = _number(scores, str(row["test_name"]))
            if score is not None:
                found.append((row["problem"], name, score, sign * score))
    table = pd.DataFrame(found, columns=["problem", "name", "test", "loss"])
    table = table.groupby(["problem", "name"], as_index=False).mean()
    return table.sort_values(["problem", "loss"], kind="stable").drop(columns="loss")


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
    method = [f"{key}={value}" for key, value in chosen.items() if key not in problem_keys]
    tests = tested_figures(figures)
    # Only a problem with periods shares its measure with its test.
    name = metric if "validation" in figures else next(iter(tests), None)
    return {
        "problem": " ".join(problem),
        "posed": job.problem,
        "method": " ".join(method) or "all runs",
        "setting": " ".join(f"{key}={value}" for key, value in chosen.items()) or "all runs",
        "seed": job.overrides.get("seed", "0"),
        "validation": _number(
            figures, f"validation.{metric}" if "validation" in figures else "fitness.value"
        ),
        "test": tests.get(str(name)),
        "test_name": name if name in tests else None,
        # Two searches' curves share an axis only if they minimised the same thing.
        "minimised": " ".join(
            str(select(figures, f"fitness.{key}") or "") for key in ("period", "metric")
        ).strip(),
        "evaluations": _number(figures, "evaluations"),
        "seconds": _number(figures, "search_seconds"),
        "connections": _number(figures, "network.connections"),
        "selected_on_test": bool(figures.get("selected_on_test")),
        "completed": status == COMPLETED,
        "error": None if status == COMPLETED else str(job.metrics.get("error", status)),
        "folder": job.folder,
    }


def _number(metrics: State, key: str) -> float | None:
    value = select(metrics, key)
    return value if isinstance(value, int | float) and math.isfinite(value) else None
