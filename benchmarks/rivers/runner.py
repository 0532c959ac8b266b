"""Runs a model on a record, unless its result is kept."""

import argparse
import pickle
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from omegaconf import OmegaConf

from benchmarks.accuracy.ours import code_version
from benchmarks.cache import RESULTS, Cache
from benchmarks.environments import peer_python, run_module
from benchmarks.measuring import measure
from benchmarks.rivers import ours
from benchmarks.rivers.records import Record
from neuroevo.training.engines import warm_up

HERE = Path(__file__).parent
_MODULES = {"lstm": "lstm", "neuralhydrology": "neural_hydrology"}


class Run(NamedTuple):
    values: np.ndarray  # by basin and day, then by `ours.COLUMNS` or by step
    cpu_seconds: float
    wall_seconds: float


class Runner:
    def __init__(self, options: argparse.Namespace) -> None:
        self._options, self._cache = options, Cache(RESULTS / "rivers")
        self.models: list[str] = list(options.models)
        self._settings: Any = OmegaConf.to_container(OmegaConf.from_dotlist(options.set))

    def runs(self, model: str, task: str, record: Record) -> list[Run]:
        """One for each seed. `task` is "simulate" or "forecast"."""
        seeds = range(self._options.seeds if model == "ours" else 1)
        return [self._run(model, task, record, seed) for seed in seeds]

    def _run(self, model: str, task: str, record: Record, seed: int) -> Run:
        if model == "ours":
            version = [code_version(), self._settings]
        elif model == "gr4j":
            version = [it.read_text() for it in sorted(Path(ours.GR4J_SOURCE).glob("*.py"))]
        else:
            version = [(HERE / f"{_MODULES[model]}.py").read_text()]
        compute = self._peer if model in _MODULES else self._own
        values, *seconds = self._cache.get(
            f"{record.name}-{task}-{model}-{seed}",
            [str(record.test_start), version],
            lambda: compute(model, task, record, seed),
            self._options.fresh,
        )
        array = np.array(values, dtype=float)
        return Run(array if array.ndim == 3 else array[..., None], *seconds)

    def _own(self, model: str, task: str, record: Record, seed: int) -> list[Any]:
        for recurrent in (False, True):
            warm_up(print, recurrent)
        settings = {"workers": 2 if len(record.basins) > 1 else 1} | self._settings
        with measure() as usage:
            if model == "gr4j":
                made = ours.gr4j(record, seed)
            else:
                made = getattr(ours, task)(record, seed, **settings)
        return [made.tolist(), usage.cpu_seconds, usage.wall_seconds]

    def _peer(self, model: str, task: str, record: Record, seed: int) -> list[Any]:
        python = Path(sys.executable)
        if model == "neuralhydrology":
            python = peer_python(HERE / "requirements.txt", self._options.peers)
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder) / "work"
            file.write_bytes(pickle.dumps((_MODULES[model], task, record.plain(), seed)))
            run_module(python, "benchmarks.rivers.trial", file)
            made, seconds = pickle.loads(file.read_bytes())
        return [made, seconds, seconds]
