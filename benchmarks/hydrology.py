"""The hydrologist's comparison: 17 monthly rivers, and six reservoir cases on Charvak.

    python -m benchmarks.hydrology --data FOLDER

Each model's forecasts are kept in benchmarks/results/. An evolved model's are redone when the
code changes, a comparator's when its settings do or with --fresh.
"""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import pandas as pd

from benchmarks.accuracy.ours import code_version
from benchmarks.cache import RESULTS, Cache
from benchmarks.measuring import measure
from benchmarks.tables import markdown_table, median_and_range
from neuroevo.data.reading import read_table
from neuroevo.problems.forecast.comparators import NAMES
from neuroevo.problems.forecast.comparators.comparison import comparison_table
from neuroevo.problems.forecast.fit.pipeline import Fitting
from neuroevo.settings import make_settings

SOURCES = """FOLDER holds rivers/monthly/*.csv (date, flow): the rivers of Noakes, McLeod and Hipel,
in data-raw/noakes of github.com/FinYang/tsdl; and rivers/tenday/uz_charvak_inflow.csv (date, flow,
precip, temp): station 16924 of ChirchikRiverBasin, github.com/hydrosolutions/riversCentralAsia."""

_LEARNERS = ("ann", "anfis", "gp", "svr")
COMPARATORS: dict[str, dict[str, Any]] = {
    **{name: {"model": name} for name in NAMES if name != "gr4j"},
    "ar1": {"model": "ar", "comparators": {"ar": {"order": 1}}},
    **{f"{n}_seasonal": {"model": n, "comparators": {"seasonal": True}} for n in _LEARNERS},
}
_COLUMNS = ["series", "origin", "step", "observed", "forecast"]


@dataclass(frozen=True)
class Record:
    name: str
    train: pd.DataFrame
    test: pd.DataFrame
    metrics: dict[str, float]
    cpu_seconds: float
    error: None = None


def run(path: Path, name: str, overrides: dict[str, Any], options: argparse.Namespace) -> Record:
    settings = make_settings(baselines=[], workers=1, **overrides)

    def compute() -> dict[str, Any]:
        table = read_table(path, settings.data.read_options())
        with measure() as usage:
            scored = Fitting(table, settings).run().scored
        frames = {"train": scored.train, "test": scored.test}
        return {
            **{
                key: f[_COLUMNS].astype({"origin": str}).to_dict("list")
                for key, f in frames.items()
            },
            "metrics": scored.test_metrics,
            "cpu_seconds": usage.cpu_seconds,
        }

    state = settings.state()
    depends_on = [state["comparators"], state["split"]] if "model" in overrides else code_version()
    cache, label = Cache(RESULTS / "hydrology"), f"{path.stem}-{name}"
    saved = cache.get(label, [overrides, depends_on], compute, options.fresh)
    return Record(name, **saved | {key: pd.DataFrame(saved[key]) for key in ("train", "test")})


def river_table(path: Path, options: argparse.Namespace) -> pd.DataFrame:
    models = {**({} if options.comparators_only else {"evolved": {}}), **COMPARATORS}
    common = {"experiment": "monthly_flow", "seed": options.seed}
    records = [run(path, name, common | own, options) for name, own in models.items()]
    table = comparison_table(records).set_index("model").drop("observed")
    table["cpu_seconds"] = [record.cpu_seconds for record in records]
    for name in ("ar1", "par"):
        table[f"gain_over_{name}"] = 100 * (1 - table["test_rmse"] / table["test_rmse"][name])
    table["rank"] = table["test_rmse"].rank()
    return table


def monthly(paths: Sequence[Path], options: argparse.Namespace) -> str:
    rivers = pd.concat({path.stem: river_table(path, options) for path in paths}, names=["river"])
    significant = rivers["p_vs_arma"] < 0.05
    rivers["better"] = significant & (rivers["gain_over_arma"] > 0)
    rivers["worse"] = significant & (rivers["gain_over_arma"] < 0)
    by_model = rivers.groupby("model", sort=False)
    medians = {
        "test_r": "R",
        "test_nse": "NSE",
        "test_kge": "KGE",
        "test_mape": "MAPE",
        "gain_over_arma": "% under ARMA",
        "gain_over_ar1": "% under AR(1)",
        "gain_over_par": "% under PAR",
    }
    summary = by_model[list(medians)].median().rename(columns=medians)
    summary["Mean rank"] = by_model["rank"].mean()
    summary["Beats, loses to ARMA"] = [
        f"{better}, {worse}" for better, worse in by_model[["better", "worse"]].sum().to_numpy()
    ]
    summary["CPU s"] = by_model["cpu_seconds"].median()
    digits = {"R": 3, "NSE": 3, "KGE": 3, **dict.fromkeys(summary.columns[3:], 1)}
    errors = rivers["test_rmse"].unstack(sort=False)
    shown = [
        name for name in ("evolved", "par", "ar1", "armax", "arma", *_LEARNERS) if name in errors
    ]
    return "\n\n".join(
        [
            f"Medians over {len(paths)} rivers, in the test period. The target for the evolved "
            "model: 5% under PAR, the periodic AR(1), and first in the table.",
            _markdown(summary.sort_values("Mean rank").round(digits)),
            "Test RMSE by river",
            _markdown(errors[shown]),
        ]
    )


def reservoir(path: Path, options: argparse.Namespace) -> str:
    def linear(name: str, *inputs: str) -> list[Record]:
        overrides = {"experiment": "eann_reservoir", "model": name, "data": {"inputs": [*inputs]}}
        return [run(path, name, overrides, options)]

    rows = {
        "AR(1)": linear("ar"),
        "ARMAX(1,2,1)": linear("armax", "precip"),
        "ARMAX(1,2,1) with temperature": linear("armax", "precip", "temp"),
    }
    for case in () if options.comparators_only else range(1, 7):
        name, seeds = f"eann_reservoir_{case}", range(options.seed, options.seed + options.seeds)
        rows[f"Case {case}"] = [
            run(path, name, {"experiment": name, "seed": seed}, options) for seed in seeds
        ]
    references = [rows[label][0].metrics["rmse"] for label in ("AR(1)", "ARMAX(1,2,1)")]

    def cells(records: list[Record]) -> list[object]:
        errors = [record.metrics["rmse"] for record in records]
        return [
            median_and_range(errors),
            *(f"{median(record.metrics[key] for record in records):.3f}" for key in ("r", "mre")),
            *(round(100 * (1 - median(errors) / reference), 1) for reference in references),
        ]

    header = ["Model", "Test RMSE", "R", "Mean relative error", "% under AR(1)", "% under ARMAX"]
    table = markdown_table(header, ([label, *cells(records)] for label, records in rows.items()))
    return f"Charvak, {options.seeds} seeds. The target: 7% under AR(1).\n\n{table}"


def _markdown(table: pd.DataFrame) -> str:
    return markdown_table([str(table.index.name).capitalize(), *table.columns], table.itertuples())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0], epilog=SOURCES)
    parser.add_argument("--data", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--only", choices=["monthly", "reservoir"])
    parser.add_argument("--rivers", default="*", metavar="GLOB", help="of the monthly files' names")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--seeds", type=int, default=5, help="for each reservoir case")
    parser.add_argument("--comparators-only", action="store_true", help="evolve no network")
    parser.add_argument("--fresh", action="store_true", help="use no kept result")
    options = parser.parse_args()
    rivers = sorted((options.data / "rivers" / "monthly").glob(f"{options.rivers}.csv"))
    charvak = options.data / "rivers" / "tenday" / "uz_charvak_inflow.csv"
    if not (rivers and charvak.exists()):
        parser.error(SOURCES)
    if options.only != "reservoir":
        print(monthly(rivers, options), end="\n\n")
    if options.only != "monthly":
        print(reservoir(charvak, options))


if __name__ == "__main__":
    main()
