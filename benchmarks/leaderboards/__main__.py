"""The leaderboards' tasks: python -m benchmarks.leaderboards --data FOLDER

Each task's error and time, beside the lowest published error. Every run has a process of its own
and, unless `workers` is set, one core. Results are stored under benchmarks/results/.
"""

import argparse
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from omegaconf import OmegaConf

from benchmarks.accuracy.ablations import ABLATIONS
from benchmarks.cache import RESULTS
from benchmarks.environments import add_peers_option
from benchmarks.leaderboards.runner import PEERS, Result, Runner
from benchmarks.leaderboards.tasks import descriptions
from benchmarks.tables import markdown_table

MEASURES = ("MASE", "WQL")


def main(arguments: list[str] | None = None) -> None:
    parser = _parser()
    options = parser.parse_args(arguments)
    described = descriptions(options.data)
    if unknown := set(options.tasks or ()) - set(described):
        parser.error(f"no task {', '.join(unknown)}. Choose from {', '.join(described)}")
    names = options.tasks or list(described)
    folder, data = options.results.absolute(), options.data.absolute()
    runner = Runner(data, folder, options.validation, options.stored, options.peers, options.subset)
    common = {"workers": 1, "seed": options.seed}

    def run(*more: str) -> dict[str, Result]:
        changes = OmegaConf.from_dotlist([*options.set, *more])
        settings: Any = OmegaConf.to_container(OmegaConf.merge(common, changes))
        return {name: result for name in names if (result := runner.ours(name, settings))}

    rivals = {
        rival: {
            name: runner.other(name, rival)
            if rival in (*PEERS, "seasonal_naive")
            else runner.commit(name, rival, common)
            for name in names
        }
        for rival in options.against
    }
    ours = run()
    print(_own_table(ours, {} if options.validation or options.subset else described))
    if options.variants:
        print(f"\n{_ablation_table(ours, {it: run(*ABLATIONS[it]) for it in options.variants})}")
    for rival, theirs in rivals.items():
        print(f"\nAgainst {rival}\n\n{_rival_table(ours, theirs)}")


def _own_table(ours: dict[str, Result], described: dict[str, Any]) -> str:
    """The published figures are those of the test, and say nothing of the period before it."""
    header = ["Task"]
    for measure in MEASURES:
        header += [measure, *(["Best published", "Ratio"] if described else [])]
    rows = []
    for name, result in ours.items():
        row = [name]
        for measure in MEASURES:
            row.append(result[measure])
            if described:
                published = described[name]["published"]
                model = min(published, key=lambda each: published[each][measure])
                best = published[model][measure]
                row += [f"{best:.4g} ({model})", result[measure] / best]
        rows.append([*row, 100 * result["inside_80"], result["cpu_seconds"]])
    return _with_means([*header, "In the 80% interval", "CPU seconds"], rows, ("Ratio",))


def _rival_table(ours: dict[str, Result], theirs: dict[str, Result | None]) -> str:
    header = ["Task", "Its MASE", "Ours over its", "Its CPU seconds", "Its over ours"]
    rows = [
        [
            *(name, other["MASE"], own["MASE"] / other["MASE"]),
            *(other["cpu_seconds"], other["cpu_seconds"] / own["cpu_seconds"]),
        ]
        for name, own in ours.items()
        if (other := theirs[name])
    ]
    return _with_means(header, rows, ("Ours over its", "Its over ours"))


def _ablation_table(ours: dict[str, Result], variants: dict[str, dict[str, Result]]) -> str:
    """The change in MASE on each task, and in the geometric means, in percent."""
    rows = []
    for variant, results in variants.items():
        ratios = {
            measure: [results[name][measure] / own[measure] for name, own in ours.items()]
            for measure in (*MEASURES, "cpu_seconds")
        }
        figures = [*ratios["MASE"], *map(geometric_mean, ratios.values())]
        rows.append([variant, *(f"{100 * (ratio - 1):+.1f}" for ratio in figures)])
    return markdown_table(["Variant", *ours, *MEASURES, "CPU time"], rows)


def _with_means(header: list[str], rows: list[list[Any]], ratios: tuple[str, ...]) -> str:
    means = [
        geometric_mean(column) if title in ratios else ""
        for title, column in zip(header, zip(*rows, strict=True), strict=False)
    ]
    return markdown_table(header, [*rows, ["Geometric mean", *means[1:]]] if any(means) else rows)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmarks.leaderboards", description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, required=True, metavar="FOLDER", help="see docs/accuracy.md")
    add("--tasks", nargs="+", metavar="NAME", help="default: all")
    add(
        "--against",
        nargs="+",
        default=[],
        metavar="RIVAL",
        help=f"also run these: {', '.join(PEERS)}, seasonal_naive, or a commit of this repository",
    )
    add("--validation", action="store_true", help="for tuning: move the test back by its length")
    add("--subset", type=int, metavar="N", help="only N evenly spaced series of each task")
    add("--variants", nargs="+", choices=ABLATIONS, metavar="NAME", help="also run: %(choices)s")
    add("--seed", type=int, default=0)
    add("--set", nargs="+", action="extend", default=[], metavar="KEY=VALUE", help="our settings")
    add("--stored", action="store_true", help="run nothing: print what is stored, however old")
    add("--results", type=Path, default=RESULTS / "leaderboards", metavar="FOLDER")
    add_peers_option(parser)
    return parser


if __name__ == "__main__":
    main()
