"""A run's checkpoint/ folder: numbered files, of which the last two are kept."""

import hashlib
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from neuroevo.arrays import State
from neuroevo.data.table import Table
from neuroevo.errors import NeuroevoError
from neuroevo.runs.container import NewerFormatError, read_state, write_state
from neuroevo.runs.files import writing
from neuroevo.runs.terminal import warn
from neuroevo.settings import Settings

# After a write that took t seconds, the next waits t / TIME_SHARE, and at least LEAST_WAIT.
TIME_SHARE = 0.02
LEAST_WAIT = 1.0
# Ctrl-C waits for one more write only if the last took less than this.
QUICK_WRITE = 0.5


@dataclass(frozen=True)
class Checkpoint:
    settings: Settings
    data_digest: str
    swept: dict[str, str]  # the values that set this job apart in its sweep
    fitting: State | None = None  # None until the first generation has ended
    finished: bool = False  # every result is on disk

    def state(self) -> State:
        return vars(self) | {"settings": self.settings.saved()}

    @classmethod
    def from_state(cls, state: State) -> "Checkpoint":
        fields: State = state | {"settings": Settings.from_saved(state["settings"])}
        return cls(**fields)


def data_digest(table: Table) -> str:
    """Of what was read and not of the file, so that the same data saved again still matches."""
    digest = hashlib.sha256(ascii(table.columns).encode())
    for series in table.series:
        heading = (series.name, series.frequency.name, int(series.start), len(series.values))
        digest.update(ascii(heading).encode())
        digest.update(np.where(np.isnan(series.values), np.nan, series.values).tobytes())
    return digest.hexdigest()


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
            return Checkpoint.from_state(state)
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
        write_state(path, "checkpoint", checkpoint.state())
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
