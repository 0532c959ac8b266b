"""A model for a series that the fit never saw, from the networks that the others share."""

from dataclasses import replace

from neuroevo.data.table import Series
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.features.datasets import thinned
from neuroevo.problems.forecast.features.windows import head, targets, usable_origins
from neuroevo.problems.forecast.features.zeros import is_count, is_whole
from neuroevo.problems.forecast.model.blend import Blend, Blends, lean_of
from neuroevo.problems.forecast.model.ensemble import Ensemble, Group
from neuroevo.problems.forecast.model.intervals import Errors, Intervals
from neuroevo.problems.forecast.model.rules import Rules
from neuroevo.problems.forecast.model.series_model import SeriesModel, last_origin, latest_values
from neuroevo.problems.forecast.settings import ForecastSettings
from neuroevo.problems.forecast.wording import where

_FEWEST_ORIGINS, _MOST_ORIGINS = 4, 200
_ROWS_TO_TELL = 12  # With fewer, a series is taken to be of the others' kind.


def newcomer(
    series: Series, like: SeriesModel, attributes: tuple[float, ...], settings: ForecastSettings
) -> SeriesModel:
    """`like` is the model of a fitted series that has shared networks."""
    assert isinstance(like.model, Ensemble)
    data = settings.data
    past, task = head(series, last_origin(series, like.task) + 1), like.task
    few_counts = task.counts and len(past.values) < _ROWS_TO_TELL and is_whole(past)
    task = replace(
        task,
        seasons=tuple(period for period in task.seasons if len(past.values) >= 2 * period),
        calendar=task.calendar and replace(task.calendar, clock=None),
        counts=data.zeros == "counts" or (data.zeros == "auto" and (is_count(past) or few_counts)),
        attributes=attributes,
    )
    task = task if task.seasons else replace(task, calendar=None)
    shared = Group.on(like.model.shared.candidates, past, task)
    blends = Blends(Blend(lean=lean_of(settings.fitness.metric, task.counts)))
    model = Ensemble(task, Group(), shared, blends)
    intervals = like.intervals.unstretched()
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
