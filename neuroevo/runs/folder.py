"""A run's folder: who may write to it, and the result files in it."""

import json
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from neuroevo.arrays import State
from neuroevo.errors import NeuroevoError
from neuroevo.runs.checkpoints import Checkpoints
from neuroevo.runs.container import read_state
from neuroevo.runs.files import PARTIAL, is_inside, write_json, writing

METRICS_VERSION = 1
COMPLETED, INTERRUPTED, FAILED = "completed", "interrupted", "failed"

RECORD = ".hydra"
MODEL = "model.safetensors"
METRICS = "metrics.json"
REPORT = "report.html"
HISTORY = "history.csv"


def read_model(path: Path) -> State:
    """From its file, or from the folder of its run."""
    return read_state(path / MODEL if path.is_dir() else path, "model")


class FolderTakenError(NeuroevoError):
    """The folder is another run's, so not even the error may be recorded in it."""


class RunFolder:
    def __init__(self, path: Path, files: Sequence[str] = ()) -> None:
        """`files` are the results of the run's problem, besides those that any may have."""
        self.path, self._results = path, (MODEL, REPORT, HISTORY, *files)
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
        has_results = any((self.path / name).exists() for name in self._results)
        if has_metrics or has_results or self.checkpoints.files():
            raise FolderTakenError(
                f"{self.path} already holds a run's results, which are never overwritten. "
                "Choose another hydra.run.dir, or go on with that run by `neuroevo resume`."
            )

    def require_no_links(self, *more: str) -> None:
        """In a folder that someone sent, a link could have us write over any file."""
        records = (RECORD, f"{RECORD}/config.yaml", f"{RECORD}/overrides.yaml")
        for name in (*self._results, METRICS, *records, *more):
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
