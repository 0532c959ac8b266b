"""Whether a run is of a river, and the scores that it then gets."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from neuroevo.arrays import FloatArray, IntArray, State
from neuroevo.data.names import fold
from neuroevo.data.table import Series
from neuroevo.metrics import score
from neuroevo.problems.forecast.comparators.gr4j.columns import is_named
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.fit.flow_scores import fhv, flv, peak_timing
from neuroevo.problems.forecast.fit.result import Metrics, Scored

_SCORES = ("nse", "kge", "fhv", "flv", "peak_timing")
_FLOW = (
    r"(stream|river|in|out)?flows?|discharge|runoff|q ?(obs|mm|m3s|ls)|debit|abfluss|durchfluss"
    r"|zufluss|caudal|vazao|portata|afvoer"
)
_NOT_WATER = (
    r"cash|money|funds?|capital|order|card|traffic|vehicles?|passengers?|customers?|people"
    r"|patients?|hospital|battery|air|gas|heat|power|data|sales|sold|revenue|demand|price"
)


def is_river(task: Task, models: Sequence[str]) -> bool:
    """`models` names those that were fitted."""
    name = fold(task.target)
    if "gr4j" in models:
        return True
    if re.search(rf"\b({_NOT_WATER})\b", name):
        return False
    rains = any(is_named("rain", column) for column in task.columns[1:])
    by_rain = rains and (name.split()[:1] == ["q"] or not task.autoregressive)
    return by_rain or bool(re.search(rf"\b({_FLOW})\b", name))


def river_metrics(records: Sequence[Scored], series: Sequence[Series], task: Task) -> State | None:
    """Of the first step of each test forecast, for the model and then its baselines."""
    own, *baselines = (record for record in records if not record.error)
    if own.test.empty or not is_river(task, [record.name for record in (own, *baselines)]):
        return None
    by_name = {one.name: one for one in series}
    first = own.test[own.test["step"] == 1]
    # Every model forecasts the same times.
    places = {
        str(name): (at, _steps(first["time"].iloc[at], by_name[str(name)]))
        for name, at in first.groupby("series", observed=True).indices.items()
    }

    def by_series(record: Scored) -> dict[str, Metrics]:
        pairs = record.test.loc[record.test["step"] == 1, ["observed", "forecast"]].to_numpy(float)
        return {name: _scores(pairs[at], steps) for name, (at, steps) in places.items()}

    each = by_series(own)
    return {
        "test": _medians(each),
        "baselines": {record.name: _medians(by_series(record)) for record in baselines},
        "by_series": each,
    }


def _steps(times: pd.Series, series: Series) -> IntArray:
    steps = series.frequency.times(series.ordinals).searchsorted(pd.Index(times))
    return steps - steps.min()


def _scores(pairs: FloatArray, steps: IntArray) -> Metrics:
    observed, simulated = laid_out = np.full((2, steps.max() + 1), np.nan)
    laid_out[:, steps] = pairs.T
    usual = score(observed, simulated)
    own = {each.__name__: each(observed, simulated) for each in (fhv, flv, peak_timing)}
    defined = {name: value if np.isfinite(value) else None for name, value in own.items()}
    return {"nse": usual["nse"], "kge": usual["kge"], **defined}


def _medians(by_series: dict[str, Metrics]) -> Metrics:
    defined = {
        name: [value for own in by_series.values() if (value := own[name]) is not None]
        for name in _SCORES
    }
    return {name: float(np.median(values)) if values else None for name, values in defined.items()}
