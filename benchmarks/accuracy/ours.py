"""Our side, fitted through the public `Forecaster` alone."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd
from omegaconf import OmegaConf

from benchmarks.accuracy.cases import Case
from benchmarks.environments import ROOT
from benchmarks.measuring import measure

COLUMNS = ("forecast", "lower_80", "upper_80", "lower_95", "upper_95")
_HARMONICS = (1, 2)  # those of the mixed genome


def run_ours(case: Case, seed: int, overrides: Sequence[str]) -> dict[str, Any]:
    """Each of `COLUMNS` by series, as the peers give their forecast, with usage and effort."""
    from neuroevo import Forecaster

    settings = _merged(_protocol(case) | {"seed": seed}, overrides)
    frame = case.training if case.lead is None else case.frame
    if len(case.names) == 1:
        frame = frame.drop(columns="unique_id")
    with measure() as usage:
        model = Forecaster(**settings).fit(frame, target="y")
        predictions = model.predict() if case.lead is None else model.test_predictions
    aligned = _aligned(predictions, case).groupby("unique_id")
    return {
        **{column: {name: rows[column].tolist() for name, rows in aligned} for column in COLUMNS},
        **asdict(usage),
        "evaluations": model.metrics["evaluations"],
        "fitness": model.metrics["fitness"]["value"],
    }


def candidate_inputs(case: Case) -> tuple[list[tuple[str, int, int]], list[float]]:
    """What our search chooses from: each column, lag and span, and the calendar's periods."""
    from neuroevo.data.frames import table_from_frame
    from neuroevo.problems.forecast.features.space import search_space
    from neuroevo.problems.forecast.fit.columns import choose_columns
    from neuroevo.problems.forecast.fit.plan import make_plan
    from neuroevo.settings import make_settings

    settings = make_settings(**_protocol(case), data={"target": "y"})
    table = table_from_frame(case.frame.drop(columns="unique_id"), settings.data.read_options())
    table, task, _ = choose_columns(table, settings)
    plan = make_plan(table.series[0], task, settings)
    space = search_space([plan.before(plan.split.validation)], plan.task, settings.window)
    inputs = [
        (task.columns[column], lag, span) for column, lag, span in (*space.inputs, *space.means)
    ]
    periods = [period / harmonic for period in space.cycles for harmonic in _HARMONICS]
    return inputs, [period for period in periods if period > 2]


def random_search(evaluations: int, overrides: Sequence[str]) -> list[str]:
    """Overrides for drawing at least as many networks from the same space, without evolution."""
    from neuroevo.settings import make_settings

    size = make_settings(**_merged({}, overrides)).search.population_size
    return [
        "search.name=random",
        "genome.name=mixed",
        "trainer.name=auto",
        *overrides,
        f"search.population_size={size}",
        f"search.generations={math.ceil(evaluations / size)}",
    ]


def code_version() -> str:
    """A digest of the source, so that results of earlier code are not taken for today's."""
    files = sorted([*ROOT.glob("neuroevo/**/*.py"), *ROOT.glob("conf/**/*.yaml")])
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


def _protocol(case: Case) -> dict[str, Any]:
    if case.lead is None:
        return {"horizon": case.held_out, "split": {"test": 0}}
    window = {"stride": case.lead, "lags": list(case.lags) or None}
    return {"horizon": 1, "split": {"test": case.held_out}, "window": window}


def _merged(settings: dict[str, Any], overrides: Sequence[str]) -> Any:
    return OmegaConf.to_container(OmegaConf.merge(settings, OmegaConf.from_dotlist([*overrides])))


def _aligned(predictions: pd.DataFrame, case: Case) -> pd.DataFrame:
    """A row for each held-out row, matched by time, so that a wrong date cannot score well."""
    test = case.test[["unique_id", "ds"]]
    times = predictions["time"]
    if pd.api.types.is_integer_dtype(test["ds"]) and pd.api.types.is_datetime64_any_dtype(times):
        times = times.dt.year  # a column of years is read as dates
    names = predictions["series"] if len(case.names) > 1 else case.names[0]
    keyed = predictions.assign(unique_id=names, ds=times.astype(test["ds"].dtype))
    return test.merge(keyed, how="left", on=["unique_id", "ds"], validate="one_to_one")
