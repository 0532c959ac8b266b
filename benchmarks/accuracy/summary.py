"""The benchmark's tables. Figures of ours are medians over the seeds, with their range."""

from collections.abc import Iterator
from statistics import median

import numpy as np
import pandas as pd

from benchmarks.accuracy.ablations import ABLATIONS
from benchmarks.accuracy.peers import LABELS
from benchmarks.accuracy.runner import Outcome, Run
from benchmarks.accuracy.scoring import coverage, error, top_tenth
from benchmarks.tables import markdown_table, median_and_range, number

METRICS = {"smape": "sMAPE", "rmse": "RMSE", "nmse": "NMSE"}
NOT_RUN = "not run"


def tables(outcomes: list[Outcome], with_targets: bool, by_case: bool) -> Iterator[str]:
    for group in dict.fromkeys(outcome.task.group for outcome in outcomes):
        members = [outcome for outcome in outcomes if outcome.task.group == group]
        yield f"## Error, with CPU seconds: {group}\n\n{_errors(members, with_targets)}"
    ours = [outcome for outcome in outcomes if outcome.runs.get("auto")]
    sections = {
        "Rivers, one by one": _rivers([one for one in ours if one.task.reference]),
        "Interval coverage (%), time and memory": _coverage_and_cost(ours),
        "Evolution against random search": _against_random(ours),
        "Ablation: change in error (%)": _ablation(ours),
    }
    if by_case:
        sections |= {one.task.name: _by_case(one) for one in outcomes if len(one.cases) > 1}
    for title, rows in sections.items():
        if len(rows) > 1:
            yield f"## {title}\n\n{markdown_table(rows[0], rows[1:])}"


def figures(outcome: Outcome, model: str) -> list[float]:
    """The task's one figure for each seed; none if the model or its reference was not run."""
    task, scale = outcome.task, np.ones(1)
    if task.reference:
        if not outcome.runs.get(task.reference):
            return []
        scale = _case_errors(outcome.runs[task.reference][0], task.metric)
    runs = outcome.runs.get(model, [])
    return [float(np.median(_case_errors(run, task.metric) / scale)) for run in runs]


def _case_errors(run: Run, metric: str) -> np.ndarray:
    return np.array([error(points, metric) for points in run.points])


def _errors(outcomes: list[Outcome], with_targets: bool) -> str:
    models = [model for model in ("auto", *LABELS) if any(model in one.runs for one in outcomes)]
    header = ["Task", "Measure", *(LABELS.get(model, model) for model in models)]
    rows = []
    for outcome in outcomes:
        task = outcome.task
        over = f" / {LABELS[task.reference]}" if task.reference else ""
        row = [task.name, METRICS[task.metric] + over]
        row += [_error_cell(outcome, model) for model in models]
        rows.append([*row, _verdict(outcome)] if with_targets else row)
    return markdown_table([*header, "Target"] if with_targets else header, rows)


def _error_cell(outcome: Outcome, model: str) -> str:
    if not (values := figures(outcome, model)):
        return NOT_RUN if model in outcome.runs else "-"
    seconds = median(run.total("cpu_seconds") for run in outcome.runs[model])
    return f"{median_and_range(values)}, {seconds:.{0 if seconds > 10 else 1}f} s"


def _verdict(outcome: Outcome) -> str:
    target, values = outcome.task.target, figures(outcome, "auto")
    if target is None or not values:
        return number(target)
    return f"{number(target)}: {'met' if median(values) <= target else 'missed'}"


def _rivers(outcomes: list[Outcome]) -> list[list[object]]:
    rows: list[list[object]] = [
        ["Task", "Model", "Median NSE", "Median of our RMSE over its", "Rivers where we are worse"]
    ]
    for outcome in outcomes:
        ours = np.median([_case_errors(run, "rmse") for run in outcome.runs["auto"]], axis=0)
        for model in ("auto", *LABELS):
            if runs := outcome.runs.get(model):
                nse = median(float(np.median(_case_errors(run, "nse"))) for run in runs)
                ratios = ours / _case_errors(runs[0], "rmse")
                compared = [float(np.median(ratios)), f"{(ratios > 1).sum()} of {len(ratios)}"]
                compared = ["-", "-"] if model == "auto" else compared
                rows.append([outcome.task.name, LABELS.get(model, model), nse, *compared])
    return rows


def _by_case(outcome: Outcome) -> list[list[object]]:
    errors = {
        LABELS.get(model, model): np.median([_case_errors(run, "rmse") for run in runs], axis=0)
        for model, runs in outcome.runs.items()
        if runs
    }
    names = [case.name for case in outcome.cases]
    return [["RMSE", *errors], *map(list, zip(names, *errors.values(), strict=True))]


def _coverage_and_cost(outcomes: list[Outcome]) -> list[list[object]]:
    rows: list[list[object]] = [
        ["Task", "Seeds", "80%", "95%", "80%, top tenth", "Longest fit (wall s)", "Peak MB"]
    ]
    for outcome in outcomes:
        runs = outcome.runs["auto"]
        pooled = [pd.concat(run.points, ignore_index=True) for run in runs]
        results = [result for run in runs for result in run.results]
        rows.append(
            [
                outcome.task.name,
                len(runs),
                f"{median(coverage(points, 80) for points in pooled):.1f}",
                f"{median(coverage(points, 95) for points in pooled):.1f}",
                f"{median(coverage(top_tenth(points), 80) for points in pooled):.1f}",
                f"{max(result['wall_seconds'] for result in results):.1f}",
                f"{max(result['peak_megabytes'] for result in results):.0f}",
            ]
        )
    return rows


def _against_random(outcomes: list[Outcome]) -> list[list[object]]:
    rows: list[list[object]] = [
        ["Task", "Trainings (auto, random)", "Validation error", "Ahead", "Held-out error", "Ahead"]
    ]
    for outcome in outcomes:
        if not figures(outcome, "random"):
            continue
        both = [outcome.runs["auto"], outcome.runs["random"]]
        trainings = [median(run.total("evaluations") for run in runs) for runs in both]
        validation = [median(run.total("fitness") for run in runs) for runs in both]
        held_out = [median(figures(outcome, model)) for model in ("auto", "random")]
        row: list[object] = [outcome.task.name, ", ".join(map(number, trainings))]
        for auto, random in (validation, held_out):
            ahead = "neither" if auto == random else "auto" if auto < random else "random"
            row += [f"{number(auto)}, {number(random)}", ahead]
        rows.append(row)
    return rows


def _ablation(outcomes: list[Outcome]) -> list[list[object]]:
    variants = [name for name in ABLATIONS if any(figures(one, name) for one in outcomes)]
    rows: list[list[object]] = [["Task", "auto", *variants]]
    for outcome in outcomes:
        if variants and (full := figures(outcome, "auto")):
            changes = [
                f"{100 * (median(values) / median(full) - 1):+.1f}" if values else NOT_RUN
                for values in (figures(outcome, name) for name in variants)
            ]
            rows.append([outcome.task.name, median(full), *changes])
    return rows
