"""A simulation of a series that has no values, such as a river without a gauge."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from neuroevo.data.table import Series
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.features.datasets import thinned
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import targets, usable_origins
from neuroevo.problems.forecast.model.ensemble import Ensemble, Group
from neuroevo.problems.forecast.model.fitted import FittedModel
from neuroevo.problems.forecast.model.intervals import Errors, Intervals
from neuroevo.problems.forecast.model.series_model import SeriesModel
from neuroevo.problems.forecast.wording import where

_MOST_SERIES, _MOST_STEPS, _VALUES_TO_TRUST = 32, 20_000, 3


def is_ungauged(series: Series, like: SeriesModel) -> bool:
    """Fewer values than a warm-up has would misjudge its size."""
    known = np.isfinite(series.values[:, 0]).sum()
    return not like.task.autoregressive and known < like.warm_up


def ungauged(
    series: Series, like: SeriesModel, attributes: tuple[float, ...], intervals: Intervals
) -> SeriesModel:
    """From those of the networks of `like` that know the size of all the fitted series' values."""
    model = _of_any_series(like, replace(like.task, attributes=attributes), series)
    rules = replace(like.rules, unit=_size(model, series), whole=False)
    return replace(like, task=model.task, model=model, intervals=intervals, rules=rules, shocks=())


def _size(model: Ensemble, series: Series) -> float:
    """What its few values, if any, make of the simulated ones: the more of them, the more fully."""
    origins = usable_origins(series, replace(model.task, horizon=1))
    observed = series.values[origins + model.task.stride, 0]
    simulated = model.forecast(series, origins, 1).sum() if len(origins) else 0.0
    if not (observed.sum() > 0 and simulated > 0):
        return 1.0
    return float((observed.sum() / simulated) ** (len(origins) / (len(origins) + _VALUES_TO_TRUST)))


def ungauged_intervals(fitted: FittedModel, like: SeriesModel) -> Intervals:
    """From the errors on the fitted series' latest rows, each taken for the most alike other one.

    The networks know a fitted series by its attributes, so under its own they would look too sure.
    """
    names = [fitted.names[at] for at in thinned(np.arange(len(fitted.names)), _MOST_SERIES)]
    tasks = [fitted.series_model(name).task for name in names]
    parts, horizon = [], like.task.horizon
    for name, task in zip(names, tasks, strict=True):
        series = fitted.recent(name)
        origins = usable_origins(series, task, like.warm_up)
        origins = thinned(origins, max(_MOST_STEPS // (horizon * len(names)), 8))
        model = _of_any_series(like, _nearest(task, tasks), series)
        observed = targets(series.values[:, 0], origins, task.offsets())
        parts.append((observed, model.forecast(series, origins, horizon)))
    observed, forecast = map(np.concatenate, zip(*parts, strict=True))
    errors = Errors(observed, forecast, np.full(len(observed), np.nan))
    return Intervals.calibrate(errors, errors)


def _nearest(own: Task, tasks: Sequence[Task]) -> Task:
    others = [task for task in tasks if task is not own] or [own]
    return min(others, key=lambda task: math.dist(task.attributes, own.attributes))


def _of_any_series(like: SeriesModel, task: Task, series: Series) -> Ensemble:
    assert isinstance(like.model, Ensemble)
    shared, task = like.model.shared, replace(task, calendar=None)
    common = shared.only([it for it in shared.candidates if it.preparation.scaling == "common"])
    if not common.candidates:
        raise NeuroevoError(
            f"None of the model's networks can simulate without values{where(series, task)}. Fit "
            "on flows in one unit of depth, with genome=recurrent genome.choices.scaling=[common]."
        )
    own = {"high": math.inf, "calendar": None, "effects": None, "attributes": task.attributes}
    scalers = {key: replace(it, **own) for key, it in common.scalers.items()}  # type: ignore[arg-type]
    return Ensemble(task, Group(), common._replace(scalers=scalers))
