"""Rainfall-runoff: our networks against LSTMs and GR4J. Results are kept in benchmarks/results/."""

import argparse
import os
from pathlib import Path

from benchmarks.environments import ONE_THREAD, add_peers_option

TASKS = ("simulation", "forecast", "basins", "ungauged", "step")
MODELS = ("ours", "lstm", "gr4j", "neuralhydrology")


def main() -> None:
    os.environ.update(ONE_THREAD)  # before numpy and torch read it
    from benchmarks.rivers import records, step, tables
    from benchmarks.rivers.runner import Runner

    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.rivers", description=__doc__, epilog=records.SOURCES
    )
    add = parser.add_argument
    add("--data", type=Path, required=True, metavar="FOLDER")
    add("--tasks", nargs="+", choices=TASKS, default=TASKS)
    add("--models", nargs="+", choices=MODELS, default=MODELS[:3])
    add("--rivers", nargs="+", default=["*"], metavar="GLOB", help="of the files' names")
    add("--seeds", type=int, default=1, help="of ours; the peers have seed 0")
    add("--validation", action="store_true", help="cut the test off, and score the time before")
    add("--set", nargs="+", default=[], metavar="KEY=VALUE", help="our settings")
    add("--fresh", action="store_true", help="use no kept result")
    add_peers_option(parser)
    options = parser.parse_args()
    rivers = [
        river
        for pattern in options.rivers
        for river in records.rivers(options.data, pattern, options.validation)
    ]
    if not rivers:
        parser.error(records.SOURCES)
    runner = Runner(options)
    makers = {
        "simulation": lambda: tables.simulation(rivers, runner),
        "forecast": lambda: tables.forecast(rivers, runner),
        "basins": lambda: tables.basins(records.basins(options.data, options.validation), runner),
        "ungauged": lambda: tables.ungauged(
            records.basins(options.data, options.validation), runner
        ),
        "step": step.table,
    }
    for task in options.tasks:
        print(f"\n## {task}\n\n{makers[task]()}", flush=True)


if __name__ == "__main__":
    main()
