"""Runs a function over many items, on this machine's cores."""

import os
import signal
import threading
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from functools import partial
from typing import Any

from joblib.externals.loky import ProcessPoolExecutor
from threadpoolctl import threadpool_limits

from neuroevo.search.executors.base import Executor, Work, in_order

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class LocalExecutor(Executor):
    """Threads or processes on this machine; with one worker, the calling thread."""

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._cleanup = ExitStack()
        self._threads: ThreadPoolExecutor | None = None
        self._processes: ProcessPoolExecutor | None = None
        self._sent: Any = None

    def map(
        self, function: Work, shared: Any, items: Iterable[Any], *, processes: bool = False
    ) -> Iterator[Any]:
        threads = self._thread_pool()
        if self.workers == 1:
            return super().map(function, shared, items)
        if processes:
            pool = self._process_pool(shared)
            submissions = (pool.submit(_call_in_worker, function, item) for item in items)
            # With a longer queue, loky prints a traceback when it is shut down midway.
            return (task.result() for task in in_order(submissions, 2 * self.workers, _unfinished))
        return threads.map(partial(function, shared), items)

    def __exit__(self, *exception: object) -> None:
        self._stop_processes()
        self._cleanup.close()
        self._threads = None

    def _thread_pool(self) -> ThreadPoolExecutor:
        if self._threads is None:
            # Set late, when the libraries are loaded, and for one worker too: how BLAS splits
            # a sum among its threads changes the last digits.
            self._cleanup.enter_context(threadpool_limits(1, user_api="blas"))
            self._threads = ThreadPoolExecutor(self.workers)
            self._cleanup.callback(self._threads.shutdown, wait=False, cancel_futures=True)
        return self._threads

    def _process_pool(self, shared: Any) -> ProcessPoolExecutor:
        if self._processes is None or shared is not self._sent:
            self._stop_processes()
            self._sent = shared
            self._processes = ProcessPoolExecutor(
                self.workers,
                initializer=_start_worker,
                initargs=(shared, os.getpid()),
                env=_ONE_THREAD,
            )
        return self._processes

    def _stop_processes(self) -> None:
        if self._processes is not None:
            self._processes.shutdown(kill_workers=True)
            self._processes = self._sent = None


def _unfinished(futures: list[Future[Any]]) -> set[Future[Any]]:
    return wait(futures, return_when=FIRST_COMPLETED).not_done


# Filled in worker processes only.
_worker: dict[str, Any] = {}


def _start_worker(shared: Any, parent: int) -> None:
    # Ctrl-C reaches the whole process group; the parent alone answers it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_when_orphaned, args=(parent,), daemon=True).start()
    _worker["shared"] = shared


def _exit_when_orphaned(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _call_in_worker(function: Work, item: Any) -> Any:
    return function(_worker["shared"], item)
