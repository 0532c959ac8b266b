"""Beside cma, pymoo, scikit-learn, EvoTorch and neat-python: python -m benchmarks.problems

Finished runs are stored under benchmarks/results/; after a change of code, pass --fresh.
"""

import argparse
import json
import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from statistics import median
from typing import Any

from threadpoolctl import threadpool_limits

from benchmarks.cache import RESULTS, Cache
from benchmarks.environments import add_peers_option, peer_python, run_module
from benchmarks.problems import functions, ours, tabular
from benchmarks.problems.episodes import GOALS
from benchmarks.tables import markdown_table, median_and_range, number

CONTROL_PEERS = {
    "EvoTorch CMA-ES, linear": ("evotorch_seconds", {"method": "cmaes", "hidden": 0}),
    "EvoTorch CMA-ES, 16 neurons": ("evotorch_seconds", {"method": "cmaes", "hidden": 16}),
    "EvoTorch PGPE, 16 neurons": ("evotorch_seconds", {"method": "pgpe", "hidden": 16}),
    "neat-python, 150": ("neat_seconds", {"population": 150}),
    "neat-python, 50": ("neat_seconds", {"population": 50}),
}
# To save time on the slowest task. No linear policy both swings a pendulum up and holds it there.
NOT_RUN = {"Pendulum-v1": ("EvoTorch CMA-ES, linear", "neat-python, 50")}
LEAST_LIMIT, LIMIT_FACTOR = 5, 3.2  # a peer gets so many seconds, or so many times our median

Rows = Iterator[Sequence[object]]


class Bench:
    def __init__(self, options: argparse.Namespace) -> None:
        self._options, self._cache = options, Cache(options.results)
        self.seeds = range(options.seeds)

    def own(self, function: Callable[..., Any], **given: Any) -> list[Any]:
        return [self._run(function, given | {"seed": seed}) for seed in self.seeds]

    def peer(self, name: str, /, **given: Any) -> list[Any]:
        """Once most seeds have failed, the median is settled and the rest are not run."""
        python = peer_python(Path(__file__).with_name("requirements.txt"), self._options.peers)

        def call(**arguments: Any) -> Any:
            printed = run_module(python, "benchmarks.problems.peers", name, json.dumps(arguments))
            return json.loads(printed.splitlines()[-1])

        call.__name__, found = name, list[Any]()
        for seed in self.seeds:
            if 2 * found.count(None) <= len(self.seeds):
                found.append(self._run(call, given | {"seed": seed}))
        return found

    def _run(self, function: Callable[..., Any], given: dict[str, Any]) -> Any:
        fresh = self._options.fresh
        return self._cache.get(function.__name__, given, lambda: function(**given), fresh)


def single(bench: Bench) -> Rows:
    yield "Function", "neuroevo", "cma", "Ratio"
    for name in functions.SINGLE:
        both = bench.own(ours.evaluations, name=name), bench.peer("cma_evaluations", name=name)
        yield name, *map(_reached, both), f"{_median(both[0]) / _median(both[1]):.2f}"


def fronts(bench: Bench) -> Rows:
    yield "Function", "Evaluations", "neuroevo", "pymoo", "Ratio"
    for name in functions.SEVERAL:
        for generations in functions.ZDT_GENERATIONS:
            task = {"name": name, "generations": generations}
            both = bench.own(ours.hypervolume, **task), bench.peer("pymoo_hypervolume", **task)
            ratio = f"{median(both[0]) / median(both[1]):.3f}"
            yield name, generations * functions.ZDT_POPULATION, *map(median_and_range, both), ratio


def tables(bench: Bench) -> Rows:
    yield "Data", *tabular.MODELS, "Our CPU s a fit"
    for data in tabular.DATA:
        runs = [bench.own(tabular.score, data=data, model=model) for model in tabular.MODELS]
        own, *others = ([run["score"] for run in each] for each in runs)
        seconds = number(median(run["seconds"] for run in runs[0]), 2)
        yield data, median_and_range(own), *(number(median(each)) for each in others), seconds


def control(bench: Bench) -> Rows:
    yield "Task", "Return", "Whole run, s", "neuroevo", *CONTROL_PEERS, "Sooner"
    for env in GOALS:
        runs = bench.own(ours.control, env=env, search="cmaes")
        returns, whole, own = ([run[key] for run in runs] for key in ("return", "whole", "solved"))
        limit = math.ceil(max(LEAST_LIMIT, min(LIMIT_FACTOR * _median(own), 600)))
        peers = {
            label: _median(bench.peer(name, env=env, limit=limit, **given))
            for label, (name, given) in CONTROL_PEERS.items()
            if label not in NOT_RUN.get(env, ())
        }
        cells = (
            number(peers.get(label), 3).replace("inf", f"over {limit}") for label in CONTROL_PEERS
        )
        best = min(peers.values())
        sooner = (
            f"over {limit / _median(own):.1f}x"
            if best == math.inf
            else f"{best / _median(own):.1f}x"
        )
        ended = median_and_range(returns, 3), number(median(whole), 2)
        yield env, *ended, _reached(own, 3), *cells, sooner


def _median(values: Sequence[float | None]) -> float:
    """None stands for a goal that was not reached."""
    return median(math.inf if value is None else value for value in values)


def _reached(values: Sequence[float | None], digits: int = 4) -> str:
    text = median_and_range([math.inf if value is None else value for value in values], digits)
    return text.replace("inf", "never")


def main(arguments: list[str] | None = None) -> None:
    parts = {"functions": single, "fronts": fronts, "tables": tables, "control": control}
    parser = argparse.ArgumentParser("python -m benchmarks.problems", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--fresh", action="store_true", help="run again what is stored")
    parser.add_argument("--results", type=Path, default=RESULTS / "problems")
    add_peers_option(parser)
    options = parser.parse_args(arguments)
    for name in options.only:
        with threadpool_limits(1):
            header, *rows = parts[name](Bench(options))
        print(f"## {name}\n\n{markdown_table(list(map(str, header)), rows)}\n", flush=True)


if __name__ == "__main__":
    main()
