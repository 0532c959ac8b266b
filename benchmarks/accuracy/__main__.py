"""Forecast accuracy beside other tools: python -m benchmarks.accuracy --data FOLDER

Results are stored under benchmarks/results/. A peer never runs twice on the same data; ours
run again when the source has changed.
"""

import argparse
from pathlib import Path

from benchmarks.accuracy.ablations import ABLATIONS
from benchmarks.accuracy.cases import Case, evenly_spaced
from benchmarks.accuracy.peers import LABELS
from benchmarks.accuracy.runner import Outcome, Runner
from benchmarks.accuracy.summary import tables
from benchmarks.accuracy.tasks import RANDOM_SEARCH_TASKS, TASKS, Task
from benchmarks.cache import RESULTS
from benchmarks.environments import add_peers_option

SEEDS = (0, 1, 2, 3, 4)


def main(arguments: list[str] | None = None) -> None:
    options = _parser().parse_args(arguments)
    runner = Runner(options.results, options.set, options.peers, options.stored)
    outcomes = [
        _run(task, runner, options)
        for task in TASKS.values()
        if not options.tasks or {task.name, task.group} & set(options.tasks)
    ]
    with_targets = not (options.validation or options.subset)
    print("\n\n".join(tables(outcomes, with_targets, options.by_case)))


def _run(task: Task, runner: Runner, options: argparse.Namespace) -> Outcome:
    cases = _cases(task, options)
    many = len(cases) > 1 or len(cases[0].names) > 1
    seeds = options.seeds or (SEEDS[:1] if many else SEEDS)
    models = options.models or _default_models(task, options.validation or options.subset)
    if options.ablation:
        models = [*models, *ABLATIONS]
    runs = {
        peer: runner.run_peer(task, cases, peer, peer in models or peer == task.reference)
        for peer in task.peers
    }
    for model in ("auto", "random", *ABLATIONS):
        if model in models:
            runs[model] = runner.run(task, cases, model, seeds)
    return Outcome(task, cases, runs)


def _default_models(task: Task, tuning: bool) -> list[str]:
    if tuning:
        return ["auto", *(peer for peer in task.peers if peer not in ("arima", "nhits"))]
    control = ["random"] if task.name in RANDOM_SEARCH_TASKS else []
    return ["auto", *control, *(peer for peer in task.peers if peer not in task.slow_peers)]


def _cases(task: Task, options: argparse.Namespace) -> list[Case]:
    cases = task.load(options.data)
    if options.subset:
        kept = evenly_spaced([case.name for case in cases], options.subset)
        cases = [case.subset(options.subset) for case in cases if case.name in kept]
    return [case.for_validation() for case in cases] if options.validation else cases


def _parser() -> argparse.ArgumentParser:
    tasks = [*dict.fromkeys(task.group for task in TASKS.values()), *TASKS]
    models = ["auto", "random", *ABLATIONS, *LABELS]
    parser = argparse.ArgumentParser("python -m benchmarks.accuracy", description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, required=True, metavar="FOLDER", help="see docs/accuracy.md")
    add("--tasks", nargs="+", choices=tasks, metavar="NAME", help="from: %(choices)s")
    add(
        "--models",
        nargs="+",
        choices=models,
        metavar="NAME",
        help="from: %(choices)s. A peer that is too slow on a task runs only when named here",
    )
    add("--seeds", nargs="+", type=int, help="default: 0 to 4, and 0 alone on sets of series")
    add("--ablation", action="store_true", help="also run each variant in ablations.py")
    add(
        "--validation",
        action="store_true",
        help="for tuning: cut off the test period and hold out the block before it",
    )
    add("--subset", type=int, metavar="N", help="only N evenly spaced series of each set")
    add("--set", nargs="+", action="extend", default=[], metavar="KEY=VALUE", help="our settings")
    add("--by-case", action="store_true", help="also list the error on each river")
    add("--stored", action="store_true", help="run nothing: print what is stored, however old")
    add("--results", type=Path, default=RESULTS / "accuracy", metavar="FOLDER", help="the store")
    add_peers_option(parser)
    return parser


if __name__ == "__main__":
    main()
