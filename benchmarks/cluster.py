"""What a task costs on Ray beyond its own work, on a cluster of two nodes on this machine.

    python -m benchmarks.cluster

Ray runs inside a network namespace that has nothing but loopback.
"""

import sys
import time
from statistics import median

import numpy as np

from benchmarks.isolation import NotPermittedError, raise_loopback, run_isolated, two_nodes
from benchmarks.measuring import measure
from benchmarks.tables import markdown_table
from neuroevo.search.executors import Executor, make_executor
from neuroevo.search.settings import ExecutorSettings

TASKS, REPEATS = 500, 5
WEIGHTS = np.zeros(500)  # about what a trained network brings back


def echo(shared: object, item: object) -> object:
    return item


def overhead(executor: Executor, shared: object, tasks: int) -> list[float]:
    """Milliseconds a task: elapsed, of this process's CPU, and of every process's."""
    samples = []
    for _ in range(REPEATS):
        with measure() as usage:
            own = time.process_time()
            for _ in range(TASKS // tasks):
                list(executor.map(echo, shared, [WEIGHTS] * tasks))
            own = time.process_time() - own
        samples.append([usage.wall_seconds, own, usage.cpu_seconds])
    return [round(1000 * median(column) / TASKS, 2) for column in zip(*samples, strict=True)]


def inside() -> None:
    raise_loopback()
    started = time.perf_counter()
    with make_executor(ExecutorSettings("ray"), 2) as executor:
        list(executor.map(echo, None, range(2)))
        print(f"Starting Ray on this machine: {time.perf_counter() - started:.1f} s\n")

    rows = []
    with (
        two_nodes() as cluster,
        make_executor(ExecutorSettings("ray", cluster.address)) as executor,
    ):
        for megabytes, tasks in ((0, 1), (0, 25), (0, TASKS), (50, 25)):
            shared = np.ones(megabytes * 125_000)
            list(executor.map(echo, shared, range(50)))
            rows.append([tasks, megabytes, *overhead(executor, shared, tasks)])
    header = ["Tasks at a time", "Data, MB", "Elapsed, ms", "Driver CPU, ms", "All CPU, ms"]
    print(markdown_table(header, rows))


if __name__ == "__main__":
    if sys.argv[1:] == ["--inside"]:
        inside()
    elif sys.argv[1:]:
        print(__doc__)
    else:
        try:
            print(run_isolated("-m", "benchmarks.cluster", "--inside"), end="")
        except NotPermittedError as reason:
            sys.exit(f"Ray was not started, as no network namespace can be made: {reason}")
