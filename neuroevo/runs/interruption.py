"""Turns Ctrl-C and SIGTERM into one exception that no library can swallow for long."""

import _thread
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import FrameType
from typing import Any

from neuroevo.errors import is_interruption

_REPEAT_SECONDS = 0.2


@contextmanager
def interruptible(signals: Sequence[int] = (signal.SIGINT, signal.SIGTERM)) -> Iterator[list[int]]:
    """Raises KeyboardInterrupt on any of the signals. Yields the list of those that have come."""
    received: list[int] = []
    if threading.current_thread() is not threading.main_thread():
        yield received
        return
    ended = threading.Event()

    def repeat(number: signal.Signals) -> None:
        # Python drops an exception that is raised in a destructor or in a callback from C.
        while not ended.wait(_REPEAT_SECONDS):
            _thread.interrupt_main(number)

    def interrupt(number: int, frame: FrameType | None) -> None:
        if not received:
            received.append(number)
            threading.Thread(target=repeat, args=(number,), daemon=True).start()
        # What answers the first one, by saving the run, is not to be cut short by the next.
        if not is_interruption(sys.exception()):
            raise KeyboardInterrupt

    earlier = {each: signal.signal(each, interrupt) for each in signals}
    try:
        yield received
    finally:
        ended.set()
        if not received:
            for number, handler in earlier.items():
                signal.signal(number, handler)


@contextmanager
def preemptible() -> Iterator[None]:
    """Holds back a launcher's answer to pre-emption until the block has saved its work.

    submitit requeues the job and exits from inside its handler of a user signal. Raised in the
    middle of a run, that exit would count as the run's own failure.
    """
    numbers = [getattr(signal, name, signal.SIGINT) for name in ("SIGUSR1", "SIGUSR2")]
    handlers: dict[int, Any] = {number: signal.getsignal(number) for number in numbers}
    held = [it for it in numbers if getattr(handlers[it], "__module__", "").startswith("submitit")]
    with interruptible(held) as received:
        try:
            yield
        except BaseException:
            if not received:
                raise
            # While the interruption is being handled, the repeated signal cannot cut this short.
            handlers[received[0]](received[0], None)
            raise
