"""Runs a function over many items on a Ray cluster, one task and one core an item.

Everything travels as bytes that we pickle ourselves. A worker can then extend its import path
before it meets a plugin's class, and arrays arrive writable, as they do in a local process.
"""

import os
import pickle
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import lru_cache
from typing import Any, Self

from joblib import cpu_count
from threadpoolctl import threadpool_limits

from neuroevo.errors import NeuroevoError
from neuroevo.search.executors.base import Executor, Work, in_order
from neuroevo.search.executors.ray_start import connected, import_ray
from neuroevo.search.settings import ExecutorSettings

# A task gives the same result wherever it runs, so one whose worker died is simply run again.
_RETRIES = 5
# Enough tasks wait that no core idles and a cluster that can grow sees the demand.
_QUEUED_A_CORE, _LEAST_QUEUED = 4, 64


class RayExecutor(Executor):
    """`workers` is the most tasks at once; None for every core of the cluster."""

    def __init__(self, settings: ExecutorSettings, workers: int | None = None) -> None:
        self.workers = workers or cpu_count()
        self._ray, self._address = import_ray(), settings.address
        self._limit = workers or 0
        self._cleanup = ExitStack()
        self._sent: tuple[Any, Any] | None = None  # the shared object, and where Ray keeps it

    def __enter__(self) -> Self:
        self._cleanup.enter_context(connected(self._address, self.workers))
        self._task = self._ray.remote(num_cpus=1, max_retries=_RETRIES)(_call)
        cores = max(int(self._ray.cluster_resources().get("CPU", 0)), 1)
        self._limit = self._limit or max(_QUEUED_A_CORE * cores, _LEAST_QUEUED)
        self.workers = min(cores, self._limit)
        return self

    def __exit__(self, *exception: object) -> None:
        # Disconnecting ends the tasks. Cancelling one as it finishes can abort this process.
        self._sent = None
        self._cleanup.close()

    def map(
        self, function: Work, shared: Any, items: Iterable[Any], *, processes: bool = False
    ) -> Iterator[Any]:
        if self._sent is None or self._sent[0] is not shared:
            folders = [os.path.abspath(folder) for folder in sys.path]
            self._sent = shared, self._ray.put((folders, _dumps(shared)))
        # Inside a list, a reference stays one: a worker fetches it only if it has not already.
        wrapped = [self._sent[1]]
        submissions = (self._task.remote(wrapped, _dumps((function, item))) for item in items)
        return (self._result(task) for task in in_order(submissions, self._limit, self._unfinished))

    def _unfinished(self, references: list[Any]) -> list[Any]:
        return self._ray.wait(references, fetch_local=False)[1]

    def _result(self, reference: Any) -> Any:
        try:
            return pickle.loads(self._ray.get(reference))
        except self._ray.exceptions.RayTaskError as error:
            raise error.cause from error
        except self._ray.exceptions.RayError as error:
            raise NeuroevoError(
                f"Ray could not finish a task: {error} Mend the cluster, then resume the run."
            ) from error


def _dumps(value: Any) -> bytes:
    """Unlike pickle, this sends the code of a class that a script or a notebook defined."""
    return import_ray().cloudpickle.dumps(value)


def _call(wrapped: list[Any], work: bytes) -> bytes:
    try:
        shared = _shared(wrapped[0])
        function, item = pickle.loads(work)
    except ImportError as error:
        raise NeuroevoError(
            f"A Ray worker cannot import {error.name}. Install it on every node, or keep it in a "
            "folder that they all see under the same path."
        ) from error
    return _dumps(function(shared, item))


@lru_cache(maxsize=1)
def _shared(reference: Any) -> Any:
    folders, payload = import_ray().get(reference)
    sys.path += [folder for folder in folders if folder not in sys.path and os.path.isdir(folder)]
    shared = pickle.loads(payload)
    # As in a local run: how BLAS splits a sum among its threads changes the last digits.
    threadpool_limits(1, user_api="blas")
    return shared
