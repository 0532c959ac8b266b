"""A run's checkpoint/ folder: numbered files, of which the last two are kept."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from neuroevo.arrays import State
from neuroevo.errors import NeuroevoError
from neuroevo.runs.container import NewerFormatError, read_state, write_state
from neuroevo.runs.files import writing
from neuroevo.runs.terminal import warn

# After a write that took t seconds, the next waits t / TIME_SHARE, and at least LEAST_WAIT.
TIME_SHARE = 0.02
LEAST_WAIT = 1.0
# Ctrl-C waits for one more write only if the last took less than this.
QUICK_WRITE = 0.5


@dataclass(frozen=True)
class Checkpoint:
    settings: State  # as saved: to build them is to import the problem
    data_digest: str
    swept: dict[str, str]  # the values that set this job apart in its sweep
    fitting: State | None = None  # the solver's; None until the first generation has ended
    finished: bool = False  # every result is on disk


class Checkpoints:
    def __init__(self, folder: Path, clock: Callable[[], float] = time.monotonic) -> None:
        self.folder = folder
        self._clock = clock
        self._due = clock()
        self._write_seconds = 0.0
        self._last_good: Path | None = None

    def files(self) -> list[Path]:
        """The newest first."""
        numbered = [path for path in self.folder.glob("*.safetensors") if path.stem.isdecimal()]
        return sorted(numbered, key=lambda path: int(path.stem), reverse=True)

    def load(self) -> Checkpoint:
        """The newest that is sound."""
        faults = []
        for path in self.files():
            try:
                state = read_state(path, "checkpoint")
            except NewerFormatError:
                raise
            except NeuroevoError as fault:
                faults.append(str(fault))
                continue
            if faults:
                warn(*faults, f"Going on from the checkpoint before it, {path.name}.")
            self._last_good = path
            return Checkpoint(**state)
        if faults:
            raise NeuroevoError(
                f"{faults[0]} No sound checkpoint is left; without a copy, start the run again."
            )
        raise NeuroevoError(
            f"There is no checkpoint in {self.folder.parent}. Give the folder of one run. "
            "For a sweep, or a run that stopped before its first checkpoint, repeat its command "
            "with the same folder."
        )

    def save(self, checkpoint: Checkpoint) -> None:
        """The last good file goes only after two newer ones are whole."""
        earlier = self.files()
        path = self.folder / f"{int(earlier[0].stem) + 1 if earlier else 0:06d}.safetensors"
        write_state(path, "checkpoint", vars(checkpoint))
        with writing(self.folder):
            for stale in set(earlier) - {self._last_good}:
                stale.unlink()
        self._last_good = path

    def save_if_due(self, take: Callable[[], Checkpoint]) -> None:
        started = self._clock()
        if started >= self._due:
            self.save(take())
            self._write_seconds = self._clock() - started
            self._due = self._clock() + max(LEAST_WAIT, self._write_seconds / TIME_SHARE)

    def save_if_quick(self, take: Callable[[], Checkpoint]) -> None:
        if self._write_seconds < QUICK_WRITE:
            self.save(take())

    def discard(self) -> None:
        for path in self.files():
            path.unlink()
