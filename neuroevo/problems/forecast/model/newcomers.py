"""A model for a series that the fit never saw, from the networks that the others share."""

from dataclasses import replace

from neuroevo.data.table import Series
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.features.datasets import thinned
from neuroevo.problems.forecast.features.windows import head, targets, usable_origins
from neuroevo.problems.forecast.model.ensemble import Ensemble, Group
from neuroevo.problems.forecast.model.intervals import Errors, Intervals
from neuroevo.problems.forecast.model.rules import Rules
from neuroevo.problems.forecast.model.series_model import SeriesModel, last_origin, latest_values
from neuroevo.problems.forecast.settings import DataSettings
from neuroevo.problems.forecast.wording import where

_FEWEST_ORIGINS, _MOST_ORIGINS = 4, 200


def newcomer(
    series: Series, like: SeriesModel, attributes: tuple[float, ...], data: DataSettings
) -> SeriesModel:
    """`like` is the model of a fitted series that has shared networks."""
    assert isinstance(like.model, Ensemble)
    past, task = head(series, last_origin(series, like.task) + 1), like.task
    task = replace(
        task,
        seasons=tuple(period for period in task.seasons if len(past.values) >= 2 * period),
        calendar=task.calendar and replace(task.calendar, clock=None),
        attributes=attributes,
    )
    task = task if task.seasons else replace(task, calendar=None)
    shared = Group.on(like.model.shared.candidates, past, task)
    model = Ensemble(task, Group(), shared, like.model.blends)
    intervals = replace(like.intervals, stretch=(1.0, 1.0))
    if not shared.stepwise:
        origins = thinned(usable_origins(past, task), _MOST_ORIGINS)
        if len(origins) < _FEWEST_ORIGINS:
            raise NeuroevoError(
                f"There are too few values{where(series, task)} to measure its intervals by. "
                f"Give {_FEWEST_ORIGINS + task.stride} or more."
            )
        errors = Errors(
            targets(past.values[:, 0], origins, task.offsets()),
            model.forecast(past, origins, task.horizon),
            latest_values(past, origins, task),
        )
        intervals = Intervals.calibrate(errors, errors)
    return replace(
        like, task=task, model=model, intervals=intervals, rules=Rules.of(past, task, data)
    )
