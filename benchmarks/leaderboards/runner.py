"""Runs a model on a task on one core, or takes the stored result."""

import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.accuracy.ours import code_version
from benchmarks.cache import Cache
from benchmarks.environments import ROOT, peer_python, run_module

PEERS = ("ets", "nhits", "lightgbm")
REQUIREMENTS = ROOT / "benchmarks" / "accuracy" / "requirements.txt"
Result = dict[str, Any]


@dataclass(frozen=True)
class Runner:
    data: Path
    folder: Path
    validation: bool = False
    stored_only: bool = False
    peers: Path | None = None
    subset: int | None = None

    def ours(self, task: str, settings: dict[str, Any]) -> Result | None:
        """It runs again when the source has changed."""
        return self._result(task, "neuroevo", settings, version=code_version())

    def commit(self, task: str, commit: str, settings: dict[str, Any]) -> Result | None:
        return self._result(task, "neuroevo", settings, commit=commit)

    def other(self, task: str, model: str) -> Result | None:
        return self._result(task, model, {})

    def _result(
        self, task: str, model: str, settings: dict[str, Any], version: str = "", commit: str = ""
    ) -> Result | None:
        cache, label = Cache(self.folder), f"{task}-{commit or model}"
        request = {
            "name": task,
            "model": model,
            "settings": settings,
            "validation": self.validation,
        } | ({"subset": self.subset} if self.subset else {})
        stored = cache.read(label, request)
        if self.stored_only or (stored and stored["version"] == version):
            return stored

        def compute() -> Result:
            print(f"{task}: {commit or model}", file=sys.stderr, flush=True)
            python = peer_python(REQUIREMENTS, self.peers) if model in PEERS else sys.executable
            installed = str(self._installed(commit)) if commit else ""
            if model == "neuroevo":
                _compile_kernels(installed)
            argument = json.dumps(request | {"data": str(self.data), "installed": installed})
            printed = run_module(Path(python), "benchmarks.leaderboards.trial", argument)
            return dict(json.loads(printed.splitlines()[-1]), version=version)

        return dict(cache.get(label, request, compute, fresh=True))

    def _installed(self, commit: str) -> Path:
        """The package as it was at a commit, to run on this environment's libraries."""
        target = self.folder / "commits" / commit
        if not target.exists():
            pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target"]
            subprocess.run([*pip, target, f"git+{ROOT.as_uri()}@{commit}"], check=True)
        return target


def _compile_kernels(installed: str) -> None:
    """That is done once for a machine, and is no part of a fit's time."""
    code = "from neuroevo.training.engines import warm_up; warm_up(lambda text: None)"
    subprocess.run([sys.executable, "-c", code], cwd=installed or ROOT, check=True)
