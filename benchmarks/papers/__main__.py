"""Each paper's figure beside ours: python -m benchmarks.papers --data FOLDER

Finished runs are stored under benchmarks/results/ and are not repeated unless their protocol
changes; after a change of code, pass --fresh. docs/papers.md says where each file can be had.
"""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

from benchmarks.cache import RESULTS, Cache
from benchmarks.papers.runs import Figures, Runner
from benchmarks.papers.studies import DUELS, STUDIES, Duel, Row
from benchmarks.tables import markdown_table, median_and_range, number

SEEDS, DUEL_SEEDS = 5, 3
COST = ("Seeds", "Neurons", "Connections", "CPU s")
FIGURES = {
    "rmse": "RMSE",
    "iterated_rmse": "RMSE",
    "nmse": "NMSE",
    "mape": "MAPE",
    "gain_over_ar": "% under AR(1)",
}


def main(arguments: list[str] | None = None) -> None:
    options = _parser().parse_args(arguments)
    cache = Cache(options.results)
    runner = Runner(cache, options.data, options.workers, options.fresh, options.stored)
    for name in options.only or [*STUDIES, "ga_vs_de"]:
        if name in STUDIES:
            header = ("Task", "Figure", "Paper", "Ours", "Target", *COST)
            lines = list(_study(STUDIES[name], runner, range(options.seeds or SEEDS)))
        else:
            header = ("Series", "Search", "Paper at 100", "Ours at 100", "Paper at 200")
            header += ("Ours at 200", "Population", *COST)
            lines = [line for duel in DUELS for line in _duel(duel, runner, options)]
        print(f"## {name}\n\n{markdown_table(header, lines)}\n")


def _study(rows: Sequence[Row], runner: Runner, seeds: Sequence[int]) -> Iterator[list[object]]:
    trial, runs = None, []
    for row in rows:
        if row.trial is not trial:
            trial, runs = row.trial, [readings[-1] for readings in runner.run(row.trial, seeds)]
        values = [run[row.figure] for run in runs]
        start = [row.label, FIGURES[row.figure], row.paper]
        yield [*start, _spread(values), _verdict(row, values), *_cost(runs)]


def _duel(duel: Duel, runner: Runner, options: argparse.Namespace) -> Iterator[list[object]]:
    seeds = range(options.seeds or (SEEDS if options.full else DUEL_SEEDS))
    for trial, papers in zip(duel.trials(options.full), (duel.ga, duel.de), strict=True):
        runs = runner.run(trial, seeds)
        line: list[object] = [duel.label, trial.search]
        for reading, paper in enumerate(papers):
            line += [paper, _spread([run[reading]["one_origin_smape"] for run in runs])]
        population = trial.settings(0).search.population_size
        yield [*line, population, *_cost([run[-1] for run in runs])]


def _spread(values: Sequence[float]) -> str:
    return median_and_range(values, digits=3) if values else "not run"


def _verdict(row: Row, values: Sequence[float]) -> str:
    if row.target is None or not values:
        return "-"
    middle = median(values)
    reached = middle >= row.target if row.figure.startswith("gain") else middle <= row.target
    return f"{number(row.target)} {'reached' if reached else 'MISSED'}"


def _cost(runs: Sequence[Figures]) -> list[object]:
    keys = ("neurons", "connections", "cpu_seconds")
    return [
        len(runs),
        *(f"{median(run[key] for run in runs):.0f}" if runs else "-" for key in keys),
    ]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmarks.papers", description=__doc__)
    parser.add_argument("--data", type=Path, help="without it, only the built-in series run")
    parser.add_argument("--only", nargs="+", choices=[*STUDIES, "ga_vs_de"])
    parser.add_argument("--seeds", type=int, help=f"default {SEEDS}, in ga_vs_de {DUEL_SEEDS}")
    parser.add_argument("--full", action="store_true", help="ga_vs_de at the paper's budget")
    parser.add_argument("--workers", type=int, help="default: all the cores")
    parser.add_argument("--fresh", action="store_true", help="run again what is stored")
    parser.add_argument("--stored", action="store_true", help="only print what is stored")
    parser.add_argument("--results", type=Path, default=RESULTS / "papers")
    return parser


if __name__ == "__main__":
    main()
