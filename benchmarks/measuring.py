"""Time and peak memory of a piece of work, worker processes included."""

import contextlib
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass

import psutil

SAMPLE_SECONDS = 0.1


@dataclass
class Usage:
    cpu_seconds: float = 0.0
    wall_seconds: float = 0.0
    peak_megabytes: float = 0.0  # resident, summed over this process and its descendants


@contextlib.contextmanager
def measure() -> Iterator[Usage]:
    """Yield a `Usage` that is filled in when the block ends."""
    usage, finished = Usage(), threading.Event()

    def watch_memory() -> None:
        while not finished.wait(SAMPLE_SECONDS):
            usage.peak_megabytes = max(usage.peak_megabytes, _megabytes())
        usage.cpu_seconds -= time.thread_time()  # watching is no part of the work

    watcher = threading.Thread(target=watch_memory, daemon=True)
    cpu, wall = _cpu_seconds(), time.perf_counter()
    watcher.start()
    try:
        yield usage
    finally:
        usage.wall_seconds = time.perf_counter() - wall
        finished.set()
        watcher.join()
        usage.cpu_seconds += _cpu_seconds() - cpu
        usage.peak_megabytes = max(usage.peak_megabytes, _megabytes())


def _cpu_seconds() -> float:
    own = psutil.Process()
    ended = own.cpu_times()
    total = time.process_time() + ended.children_user + ended.children_system
    for child in own.children(recursive=True):
        with contextlib.suppress(psutil.Error):
            times = child.cpu_times()
            total += times.user + times.system + times.children_user + times.children_system
    return total


def _megabytes() -> float:
    own = psutil.Process()
    total = 0
    for process in [own, *own.children(recursive=True)]:
        with contextlib.suppress(psutil.Error):
            total += process.memory_info().rss
    return total / 1e6
