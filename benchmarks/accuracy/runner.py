"""Runs each model on each case of a task, or takes its result from the cache."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.accuracy.ablations import ABLATIONS
from benchmarks.accuracy.cases import Case
from benchmarks.accuracy.ours import candidate_inputs, code_version, random_search, run_ours
from benchmarks.accuracy.peers import LABELS, run_peer
from benchmarks.accuracy.scoring import scored_points
from benchmarks.accuracy.tasks import Task
from benchmarks.cache import Cache

Result = dict[str, Any]


@dataclass(frozen=True)
class Run:
    """One model with one seed on every case of a task."""

    results: list[Result]
    points: list[pd.DataFrame]

    def total(self, key: str) -> float:
        return float(sum(result[key] for result in self.results))


@dataclass(frozen=True)
class Outcome:
    task: Task
    cases: list[Case]
    runs: dict[str, list[Run]]  # by model, one for each seed; none if it was not run


@dataclass(frozen=True)
class Runner:
    folder: Path
    overrides: Sequence[str] = ()
    peers: Path | None = None
    stored_only: bool = False
    version: str = field(default_factory=code_version)

    def run(self, task: Task, cases: list[Case], model: str, seeds: Sequence[int]) -> list[Run]:
        runs = []
        for seed in seeds:
            results = [self._ours(task, case, model, seed) for case in cases]
            runs += _complete(cases, results)
        return runs

    def run_peer(self, task: Task, cases: list[Case], model: str, compute: bool) -> list[Run]:
        """A peer's result is kept while its inputs stay. Without `compute`, only that is given."""
        cache = Cache(self.folder / "peers")
        results = []
        for case in cases:
            label, key = f"{task.name}-{case.name}-{model}", case.fingerprint()
            if model in ("ridge", "boosting"):
                key.append(candidate_inputs(case))
            result = cache.read(label, key)
            if result is None and compute and not self.stored_only:
                _announce(task, case, LABELS[model])
                result = cache.get(label, key, lambda case=case: run_peer(model, case, self.peers))
            results.append(result)
        return _complete(cases, results)

    def _ours(self, task: Task, case: Case, model: str, seed: int) -> Result | None:
        overrides = [*self.overrides, *ABLATIONS.get(model, ())]
        if model == "random":
            auto = self._ours(task, case, "auto", seed)
            if auto is None:
                return None
            overrides = random_search(auto["evaluations"], overrides)

        cache = Cache(self.folder / "ours")
        label, key = f"{task.name}-{case.name}-{model}-{seed}", [case.fingerprint(), overrides]
        result = cache.read(label, key)
        if self.stored_only or (result and result["version"] == self.version):
            return result
        _announce(task, case, f"{model}, seed {seed}")
        return cache.get(
            label, key, lambda: run_ours(case, seed, overrides) | {"version": self.version}, True
        )


def _complete(cases: list[Case], results: list[Any]) -> list[Run]:
    if None in results:
        return []
    return [Run(results, list(map(scored_points, cases, results)))]


def _announce(task: Task, case: Case, what: str) -> None:
    print(f"{task.name}, {case.name}: {what}", file=sys.stderr, flush=True)
