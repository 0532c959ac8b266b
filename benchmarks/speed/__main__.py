"""Prints the speed tables. Run it on an idle machine."""

import argparse
import os

from benchmarks.environments import ONE_THREAD, add_peers_option

SECTIONS = ("iterations", "start", "eann", "peers", "workers", "share", "many", "growth")
SECTIONS += ("thousands", "large")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--seeds", type=int, default=5, help="for eann and peers (default: 5)")
    parser.add_argument("--fresh", action="store_true", help="run the peers again")
    add_peers_option(parser)
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no section {', '.join(sorted(unknown))}; choose from {', '.join(SECTIONS)}")

    os.environ.update(ONE_THREAD)  # before numpy and torch read it
    from benchmarks.speed import growth, iterations, many, searches, start
    from neuroevo.training.engines import warm_up

    warm_up(print)
    seeds = range(options.seeds)
    tables = {
        "iterations": iterations.table,
        "start": start.table,
        "eann": lambda: searches.eann_table(seeds),
        "peers": lambda: searches.peers_table(seeds, options.peers, options.fresh),
        "workers": searches.workers_table,
        "share": searches.share_table,
        "many": many.table,
        "growth": growth.table,
        "thousands": lambda: growth.table(growth.THOUSANDS),
        "large": growth.large_table,
    }
    for section in options.sections or SECTIONS:
        print(f"\n## {section}\n\n{tables[section]()}", flush=True)


if __name__ == "__main__":
    main()
