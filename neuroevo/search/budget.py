"""Sharing a time budget among the parts of a run."""

import time
from dataclasses import dataclass

from neuroevo.training.stopping import StopFlag

_MOST_OVERHEAD = 0.4  # of a time budget


@dataclass(frozen=True)
class Budget:
    """A stretch of wall-clock time, which means the same in every worker. No `end`: no limit."""

    start: float = 0.0
    end: float | None = None

    @classmethod
    def of(cls, seconds: float | None, spent: float, overhead: float) -> "Budget":
        """A first compilation, or a slow start, must not leave the search with nothing."""
        if seconds is None:
            return cls()
        now = time.time()
        return cls(now, now + seconds - spent - min(overhead, _MOST_OVERHEAD * seconds))

    @property
    def seconds(self) -> float:
        return 0.0 if self.end is None else max(self.end - self.start, 0.0)

    @property
    def is_spent(self) -> bool:
        return self.end is not None and time.time() >= self.end

    def rest(self) -> "Budget":
        return Budget(time.time(), self.end)

    def first(self, share: float) -> "Budget":
        return self if self.end is None else Budget(self.start, self.start + share * self.seconds)

    def deadline(self, spare: float = 0.0) -> float | None:
        """On the monotonic clock, with `spare` seconds kept back."""
        return None if self.end is None else time.monotonic() + self.end - spare - time.time()

    def stop_flag(self, spare: float = 0.0) -> StopFlag:
        return StopFlag(self.deadline(spare + 0.02 * self.seconds))
