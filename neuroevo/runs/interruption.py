"""Turns Ctrl-C and SIGTERM into one exception that no library can swallow for long."""

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_REPEAT_SECONDS = 0.2


def is_interruption(error: BaseException | None) -> bool:
    """Also when a library has wrapped it, as importing and compiling do."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


@contextmanager
def interruptible() -> Iterator[list[int]]:
    """Raises KeyboardInterrupt on either signal. Yields the list of those that have come."""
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

    earlier = {each: signal.signal(each, interrupt) for each in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield received
    finally:
        ended.set()
        if not received:
            for number, handler in earlier.items():
                signal.signal(number, handler)
