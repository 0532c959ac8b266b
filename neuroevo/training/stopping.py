"""A flag that asks running jobs to return their best weights so far."""

import threading
import time
import weakref
from typing import Any

import numpy as np


class StopFlag:
    """Raised by `set`, from any thread, or by itself at a deadline on `time.monotonic`'s clock.

    A copy sent to another process keeps the deadline, but does not see a later `set`.
    """

    def __init__(self, deadline: float | None = None) -> None:
        self.deadline = deadline
        self.cell = np.zeros(1, dtype=np.uint8)  # what the kernels read, without the GIL
        if deadline is not None and not self.is_set():
            wait = min(deadline - time.monotonic(), threading.TIMEOUT_MAX)
            timer = threading.Timer(wait, self.cell.fill, [1])
            timer.daemon = True
            timer.start()
            weakref.finalize(self, timer.cancel)

    def set(self) -> None:
        self.cell[0] = 1

    def is_set(self) -> bool:
        if self.deadline is not None and time.monotonic() >= self.deadline:
            self.set()
        return bool(self.cell[0])

    def __reduce__(self) -> tuple[Any, ...]:
        # Monotonic clocks differ between machines, so the deadline travels as wall-clock time.
        end = None if self.deadline is None else time.time() + self.deadline - time.monotonic()
        return _restore, (end, self.is_set())


def _restore(end: float | None, is_set: bool) -> StopFlag:
    flag = StopFlag(None if end is None else time.monotonic() + end - time.time())
    if is_set:
        flag.set()
    return flag
