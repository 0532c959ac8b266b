"""Runs an experiment under conf/ for a seed, and keeps the figures that the tables need."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from benchmarks.cache import Cache
from benchmarks.measuring import measure
from neuroevo import groups
from neuroevo.metrics import score
from neuroevo.problems.forecast.fit.pipeline import Fitting
from neuroevo.problems.forecast.fit.result import Result
from neuroevo.problems.forecast.problem import load_table
from neuroevo.problems.forecast.settings import ForecastSettings
from neuroevo.settings import make_settings
from neuroevo.training.engines import warm_up

Figures = dict[str, Any]


@dataclass(frozen=True)
class Trial:
    experiment: str
    file: str | None = None  # within the data folder
    changes: Mapping[str, Any] = field(default_factory=dict)
    search: str | None = None
    read_at: Sequence[int] = ()  # generations, where the search is also read before its end

    def settings(self, seed: int) -> ForecastSettings:
        return make_settings(seed=seed, **self._options()).override(self.changes)

    def protocol(self) -> list[Any]:
        return [groups.compose(self._options()), self.changes, self.file, self.read_at]

    def _options(self) -> dict[str, str]:
        return {"experiment": self.experiment} | ({"search": self.search} if self.search else {})


@dataclass(frozen=True)
class Runner:
    cache: Cache
    data: Path | None
    workers: int | None = None
    fresh: bool = False
    stored_only: bool = False

    def run(self, trial: Trial, seeds: Sequence[int]) -> list[list[Figures]]:
        """For each seed that could be run, the figures of each reading."""
        results = (self._cached(trial, seed) for seed in seeds)
        return [result for result in results if result]

    def _cached(self, trial: Trial, seed: int) -> list[Figures] | None:
        settings = trial.settings(seed)
        label, key = f"{trial.experiment}-{seed}", trial.protocol()
        path = self.data / trial.file if self.data and trial.file else None
        if self.stored_only or (trial.file and not (path and path.exists())):
            return self.cache.read(label, key)
        settings = settings.override({"data.path": path, "workers": self.workers})
        return self.cache.get(label, key, lambda: _readings(trial, settings), self.fresh)


def _readings(trial: Trial, settings: ForecastSettings) -> list[Figures]:
    print(f"{trial.experiment} {trial.file or ''} seed {settings.seed}", file=sys.stderr)
    warm_up(lambda message: print(message, file=sys.stderr))
    table, state, readings, cpu_seconds = load_table(settings.data), None, [], 0.0
    for generations in (*trial.read_at, settings.search.generations):
        with measure() as usage:
            so_far = settings.override({"search.generations": generations})
            fitting = Fitting(table, so_far, state=state, from_frame=True)
            result = fitting.run()
        state, cpu_seconds = fitting.state(), cpu_seconds + usage.cpu_seconds
        cost = {"cpu_seconds": cpu_seconds, "megabytes": usage.peak_megabytes}
        readings.append(_figures(result) | cost)
    return readings


def _figures(result: Result) -> Figures:
    metrics, test = result.metrics, result.scored.test
    first = test[test["origin"] == test["origin"].iloc[0]]
    gains = {
        f"gain_over_{name}": 100 * (1 - metrics["test"]["rmse"] / scores["rmse"])
        for name, scores in metrics["baselines"].items()
        if "rmse" in scores
    }
    return {
        **metrics["test"],
        **gains,
        "fitness": metrics["fitness"]["value"],
        "iterated_rmse": metrics.get("iterated", {}).get("rmse"),
        "one_origin_smape": score(first["observed"].to_numpy(), first["forecast"].to_numpy())[
            "smape"
        ],
        "generations": metrics["generations"],
        "neurons": sum(metrics["network"]["hidden"]),
        "connections": metrics["network"]["connections"],
    }
