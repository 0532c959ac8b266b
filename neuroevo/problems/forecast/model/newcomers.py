"""A model for a series that the fit never saw, from the networks that the others share."""

from dataclasses import replace

import numpy as np

from neuroevo.data.table import Series
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.comparators import fit_comparator
from neuroevo.problems.forecast.comparators.protocol import Model
from neuroevo.problems.forecast.features.datasets import thinned
from neuroevo.problems.forecast.features.transforms import Scaler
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
    model: Ensemble | Model
    if like.task.counts and not (task.counts or is_whole(past)):
        model = fit_comparator("naive", past, task, len(past.values), 0, settings.comparators)
    else:
        shared = Group.on(like.model.shared.candidates, past, task)
        scalers = {
            k: _steadied(it, like.model.shared.scalers[k]) for k, it in shared.scalers.items()
        }
        blends = Blends(Blend(lean=lean_of(settings.fitness.metric, task.counts)))
        model = Ensemble(task, Group(), shared._replace(scalers=scalers), blends)
    intervals = like.intervals.unstretched()
    if not (isinstance(model, Ensemble) and model.shared.stepwise):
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
    rules = Rules.of(past, task, data, zeros=isinstance(model, Ensemble))
    if len(past.values) < rules.stopped_after:
        rules = replace(rules, stopped_after=0)
    return replace(like, task=task, model=model, intervals=intervals, rules=rules, shocks=())


def _steadied(own: Scaler, other: Scaler) -> Scaler:
    """A few rows understate how far an input moves, so its spread leans on a fitted series'."""
    # The spread of a price goes with its size.
    sized = (other.centres > 3 * other.spreads) & (own.centres > 0)
    usual = other.spreads * np.divide(own.centres, other.centres, np.ones(len(sized)), where=sized)
    trust = own.rows / (own.rows + _ROWS_TO_TELL)
    spreads = np.sqrt(trust * own.spreads**2 + (1 - trust) * usual**2)
    return replace(own, spreads=np.append(own.spreads[0], spreads[1:]))
