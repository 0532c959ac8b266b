"""Runs a function over many items, on this machine's cores or on a cluster."""

from joblib import cpu_count

from neuroevo.search.executors.base import Executor
from neuroevo.search.executors.local import LocalExecutor
from neuroevo.search.settings import ExecutorSettings


def make_executor(settings: ExecutorSettings, workers: int | None = None) -> Executor:
    """`workers` is None for all the cores."""
    if settings.name == "ray":
        from neuroevo.search.executors.ray import RayExecutor

        return RayExecutor(settings, workers)
    return LocalExecutor(workers or cpu_count())
