"""The errors that a series' intervals are calibrated on."""

from dataclasses import replace

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.problems.forecast.comparators.protocol import Model
from neuroevo.problems.forecast.features.datasets import thinned
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import targets, usable_origins
from neuroevo.problems.forecast.fit.plan import Plan
from neuroevo.problems.forecast.model.blend import Prediction
from neuroevo.problems.forecast.model.ensemble import Ensemble
from neuroevo.problems.forecast.model.intervals import Errors, Intervals
from neuroevo.problems.forecast.model.series_model import Request, latest_values, open_steps, ruled

_MOST_STEPS, _FEWEST_ORIGINS = 100_000, 200


def request(model: Ensemble | Model, plan: Plan, origins: IntArray, stop: int | None) -> Request:
    """For a forecast from the rows before `stop` alone."""
    series = plan.series if stop is None else plan.before(stop)
    return Request(model, series, origins, plan.rules(zeros=isinstance(model, Ensemble)))


def calibrate(plan: Plan, early: Ensemble | Model | None) -> Intervals:
    """On the end of the training rows, which `early` never saw and which no choice was judged on.

    Without such a model, or where the series stood still there, the naive forecast stands in.
    """
    split = plan.split
    if early is None or not _shows_errors(plan, split.calibration, split.validation):
        return naive_intervals(plan, split.test)
    unseen = _model_errors(early, plan, split.calibration, split.validation)
    return Intervals.calibrate(unseen, _model_errors(early, plan, plan.settled, split.test))


def calibrate_on_validation(plan: Plan, asked: Request, made: Prediction) -> Intervals:
    """For a model whose choice owes too little to the validation period to flatter it there."""
    if not _shows_errors(plan, plan.split.validation, plan.split.test):
        return naive_intervals(plan, plan.split.test)
    errors = _open_errors(plan, asked, made)
    intervals = Intervals.calibrate(errors, errors)
    # Between whole numbers, no interval holds just its share.
    return intervals.unstretched() if plan.task.counts or asked.rules.whole else intervals


def naive_intervals(plan: Plan, stop: int) -> Intervals:
    """From the target's first move on, whatever gaps the inputs have."""
    alone = replace(plan.series, values=plan.series.values[:, :1])
    task = Task(plan.task.target, horizon=plan.task.horizon, stride=plan.task.stride)
    first_move = int(np.argmax(np.abs(alone.values[: max(stop, 1)] - alone.values[0]) > 0))
    origins = for_calibration(usable_origins(alone, task, first_move, stop), task)
    errors = _errors(alone.values[origins].repeat(task.horizon, axis=1), plan, origins, stop)
    return Intervals.calibrate(errors, errors)


def for_calibration(origins: IntArray, task: Task, steps: int = _MOST_STEPS) -> IntArray:
    return thinned(origins, max(steps // task.horizon, _FEWEST_ORIGINS))


def _shows_errors(plan: Plan, start: int, stop: int) -> bool:
    values = plan.series.values[start:stop, 0]
    values = values[~np.isnan(values)]
    return bool((values != values[:1]).any() and len(plan.origins(start, stop)))


def _model_errors(model: Ensemble | Model, plan: Plan, start: int, stop: int) -> Errors:
    asked = request(model, plan, for_calibration(plan.origins(start, stop), plan.task), stop)
    return _open_errors(plan, asked, ruled(asked, plan.task.horizon))


def _open_errors(plan: Plan, asked: Request, made: Prediction) -> Errors:
    """A closed time's forecast is always right, which says nothing of the others."""
    errors = _errors(made.point, plan, asked.origins, len(asked.series.values))
    opened = open_steps(asked.model, plan.series, asked.origins, plan.task.horizon)
    if opened is not None:
        errors.observed[opened == 0] = np.nan
    return errors._replace(offsets=made.offsets)


def _errors(forecast: FloatArray, plan: Plan, origins: IntArray, stop: int) -> Errors:
    task, series = plan.task, plan.before(max(stop, 1))
    observed = targets(series.values[:, 0], origins, task.offsets())
    return Errors(observed, forecast, latest_values(series, origins, task))
