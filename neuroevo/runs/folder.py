"""A run's folder: who may write to it, and the result files in it."""

import json
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from neuroevo.arrays import State
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.comparators.comparison import comparison_table
from neuroevo.problems.forecast.fit.result import Result
from neuroevo.runs.checkpoints import Checkpoints
from neuroevo.runs.container import write_state
from neuroevo.runs.files import PARTIAL, is_inside, write_csv, write_json, writing
from neuroevo.runs.history import history_frame
from neuroevo.search.events import Generation
from neuroevo.settings import Settings

if TYPE_CHECKING:
    from neuroevo.problems.forecast.model.fitted import FittedModel

METRICS_VERSION = 1
COMPLETED, INTERRUPTED, FAILED = "completed", "interrupted", "failed"

RECORD = ".hydra"
MODEL = "model.safetensors"
METRICS = "metrics.json"
REPORT = "report.html"
FORECAST = "forecast.csv"
_TEST_PREDICTIONS = "test_predictions.csv"
HISTORY = "history.csv"
_COMPARISON = "comparison.csv"
_RESULTS = (MODEL, REPORT, FORECAST, _TEST_PREDICTIONS, HISTORY, _COMPARISON)

_FORECAST_COLUMNS = ["series", "time", "step", "forecast"] + [
    f"{side}_{level}" for level in (80, 95) for side in ("lower", "upper")
]


class FolderTakenError(NeuroevoError):
    """The folder is another run's, so not even the error may be recorded in it."""


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.checkpoints = Checkpoints(path / "checkpoint")
        self.tensorboard = path / "tensorboard"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other processes out. The system lifts the lock however this one ends."""
        with writing(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
        if sys.platform == "win32":
            yield
            return
        import fcntl

        descriptor = os.open(self.path, os.O_RDONLY)
        try:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise FolderTakenError(
                    f"Another process is running in {self.path}. "
                    "Wait for it, or choose another hydra.run.dir."
                ) from None
            except OSError:
                pass  # Some network file systems cannot lock a folder.
            for folder in (self.path, self.path / RECORD, self.checkpoints.folder):
                for left_by_a_kill in folder.glob(f".*{PARTIAL}"):
                    left_by_a_kill.unlink()
            yield
        finally:
            os.close(descriptor)

    def require_unused(self) -> None:
        """A run that failed before it had anything to keep leaves its folder free."""
        has_metrics = (self.path / METRICS).exists() and self.metrics().get("status") != FAILED
        has_results = any((self.path / name).exists() for name in _RESULTS)
        if has_metrics or has_results or self.checkpoints.files():
            raise FolderTakenError(
                f"{self.path} already holds a run's results, which are never overwritten. "
                "Choose another hydra.run.dir, or go on with that run by `neuroevo resume`."
            )

    def require_no_links(self, *more: str) -> None:
        """In a folder that someone sent, a link could have us write over any file."""
        records = (RECORD, f"{RECORD}/config.yaml", f"{RECORD}/overrides.yaml")
        for name in (*_RESULTS, METRICS, *records, *more):
            if not is_inside(self.path / name, self.path):
                raise NeuroevoError(
                    f"{self.path / name} is a link that leads out of its folder. Remove it."
                )

    def read(self, name: str) -> bytes:
        """Empty for a file that cannot be read, or that a link puts outside the folder."""
        path = self.path / name
        with suppress(OSError):
            if is_inside(path, self.path) and path.is_file():
                return path.read_bytes()
        return b""

    def metrics(self) -> State:
        """Empty while there are none that can be read."""
        with suppress(ValueError, RecursionError):
            metrics = json.loads(self.read(METRICS))
            if isinstance(metrics, dict):
                return metrics
        return {}

    def write_status(self, status: str, figures: State) -> None:
        heading = {"format_version": METRICS_VERSION, "status": status}
        write_json(self.path / METRICS, heading | figures)

    def write_result(self, result: Result) -> None:
        """Everything but metrics.json, which is written last."""
        from neuroevo.problems.forecast.report.page import write_report

        self.write_model(result.model)
        write_csv(self.path / FORECAST, result.forecast[_FORECAST_COLUMNS])
        tested = result.scored.test.reindex(columns=[*_FORECAST_COLUMNS, "origin", "observed"])
        write_csv(self.path / _TEST_PREDICTIONS, tested)
        self.write_history(result.history, result.settings)
        if result.settings.baselines:
            records = [result.scored, *result.baselines.values()]
            table = comparison_table(records, result.task.stride)
            table["description"] = [record.description for record in records] + [""] * (
                len(table) - len(records)
            )
            write_csv(self.path / _COMPARISON, table)
        with writing(self.path / REPORT):
            write_report(result, self.path / REPORT)

    def write_model(self, model: "FittedModel") -> None:
        write_state(self.path / MODEL, "model", model.state())

    def write_history(self, history: Sequence[Generation], settings: Settings) -> None:
        write_csv(self.path / HISTORY, history_frame(history, settings.fitness.period))
