"""The tables. All the models of a row are scored on the days that every one of them gives."""

from collections.abc import Mapping, Sequence

import numpy as np

from benchmarks.rivers.records import HORIZON, Record, nse
from benchmarks.rivers.runner import Run, Runner
from benchmarks.tables import markdown_table
from neuroevo.metrics import kge
from neuroevo.problems.forecast.fit.flow_scores import fhv, flv, peak_timing

_FOLDS = 3
Runs = Mapping[str, Sequence[Run]]


def _observed(record: Record, runs: Runs) -> np.ndarray:
    flow = record.array(["flow"])[..., 0].copy()
    flow[:, : record.first_test_day] = np.nan
    for own in runs.values():
        flow[np.isnan(own[0].values[..., 0])] = np.nan
    return flow


def _scores(observed: np.ndarray, run: Run, basin: int) -> list[float]:
    seen, made = observed[basin], run.values[basin]
    known = ~np.isnan(seen)
    inside = (
        (made[known, 1] <= seen[known]) & (seen[known] <= made[known, 2])
        if made[0, 1:].size
        else np.nan
    )
    simulated = np.where(known, made[:, 0], np.nan)
    biases = [abs(score(seen, simulated)) for score in (fhv, flv)]
    fits = [nse(seen, simulated), kge(seen[known], simulated[known])]
    return [*fits, *biases, peak_timing(seen, simulated), 100 * float(np.mean(inside))]


def _summary(scores: Mapping[str, Sequence[Sequence[float]]], seconds: Mapping[str, str]) -> str:
    header = ["Median", "NSE", "KGE", "abs FHV %", "abs FLV %", "Peak timing", "In 80%", "Seconds"]
    rows = [
        [
            name,
            *(f"{it:.{3 if at < 2 else 1}f}" for at, it in enumerate(_median(own))),
            seconds[name],
        ]
        for name, own in scores.items()
    ]
    return markdown_table(header, rows)


def _median(rows: Sequence[Sequence[float]]) -> np.ndarray:
    return np.ma.median(np.ma.masked_invalid(rows), axis=0).filled(np.nan)


def simulation(rivers: Sequence[Record], runner: Runner) -> str:
    models, rows = runner.models, []
    scores, seconds = ({model: [] for model in models} for _ in range(2))
    for river in rivers:
        runs = {model: runner.runs(model, "simulate", river) for model in models}
        observed, cells = _observed(river, runs), []
        for model, own in runs.items():
            each = np.array([_scores(observed, run, 0) for run in own])
            scores[model].append(_median(each))
            seconds[model].append(np.median([run.cpu_seconds for run in own]))
            spread = f" ({each[:, 0].min():.3f} to {each[:, 0].max():.3f})" * (len(own) > 1)
            cells.append(f"{scores[model][-1][0]:.3f}{spread}, {seconds[model][-1]:.0f} s")
        rows.append([river.name, *cells])
    parts = [markdown_table(["NSE, CPU time", *models], rows)]
    parts.append(_summary(scores, {name: f"{np.median(it):.1f}" for name, it in seconds.items()}))
    for peer in models[1:]:
        gains = np.array(scores[models[0]])[:, 0] - np.array(scores[peer])[:, 0]
        parts.append(
            f"{models[0]} less {peer}: median {np.median(gains):+.3f}, least {gains.min():+.3f}; "
            f"ahead on {(gains > 0).sum()} of {len(gains)}; "
            f"{sum(seconds[models[0]]) / sum(seconds[peer]):.2f} of its CPU time."
        )
    return "\n\n".join(parts)


def forecast(rivers: Sequence[Record], runner: Runner) -> str:
    models, rows, ratios = [it for it in runner.models if it in ("ours", "lstm")], [], []
    for river in rivers:
        runs = {model: runner.runs(model, "forecast", river)[0] for model in models}
        flow = np.append(river.array(["flow"]), [np.nan] * HORIZON)
        origins = np.arange(river.first_test_day - 1, len(flow) - HORIZON)
        observed = flow[origins[:, None] + np.arange(1, HORIZON + 1)]
        errors = np.array([run.values[0, origins] - observed for run in runs.values()])
        rmse = np.sqrt(np.nanmean((errors + 0 * errors.sum(axis=0)) ** 2, axis=1))
        ratios.append(rmse / np.nanstd(observed))
        seconds = ", ".join(f"{run.cpu_seconds:.0f}" for run in runs.values())
        rows.append([river.name, *(f"{it:.3f}" for it in rmse[0] / rmse[-1]), seconds])
    table = np.array(ratios)
    medians = {"median ratio": np.median(table[:, 0] / table[:, -1], axis=0)}
    medians |= {
        f"{it}: median RMSE / sd": np.median(table[:, at], axis=0) for at, it in enumerate(models)
    }
    rows += [[name, *(f"{it:.3f}" for it in own), ""] for name, own in medians.items()]
    steps = [f"Day {step}" for step in range(1, HORIZON + 1)]
    return markdown_table([f"RMSE of {models[0]} over {models[-1]}'s", *steps, "CPU s"], rows)


def basins(record: Record, runner: Runner) -> str:
    return _of_basins([record], runner)


def ungauged(record: Record, runner: Runner) -> str:
    return _of_basins([record.fold(number, _FOLDS) for number in range(_FOLDS)], runner)


def _of_basins(records: Sequence[Record], runner: Runner) -> str:
    scores: dict[str, dict[str, list[float]]] = {}
    seconds: dict[str, np.ndarray] = {}
    for record in records:
        models = [it for it in runner.models if it == "ours" or it == "lstm"]
        runs = {model: runner.runs(model, "simulate", record) for model in models}
        observed = _observed(record, runs)
        for model, own in runs.items():
            for seed, run in enumerate(own):
                name = f"{model}, seed {seed}"
                seconds[name] = seconds.get(name, 0) + np.array(run[1:]) / len(records)
                for basin in record.ungauged or record.basins:
                    own_scores = _scores(observed, run, record.basins.index(basin))
                    scores.setdefault(name, {})[basin] = own_scores
    rows = [[it, *(f"{own[it][0]:.3f}" for own in scores.values())] for it in records[0].basins]
    summary = _summary(
        {name: list(own.values()) for name, own in scores.items()},
        {name: f"{cpu:.0f} CPU, {wall:.0f} wall" for name, (cpu, wall) in seconds.items()},
    )
    return f"{markdown_table(['NSE', *scores], rows)}\n\n{summary}"
