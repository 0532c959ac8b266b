"""From a series' chosen model to its intervals, its forecasts of each period, and its last refit.

An outcome is a State, as workers send it back and a checkpoint holds it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from neuroevo.arrays import FloatArray, IntArray, State
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.comparators import CHEAP, fit_comparator
from neuroevo.problems.forecast.comparators.protocol import Model
from neuroevo.problems.forecast.features.datasets import thinned
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import targets, usable_origins
from neuroevo.problems.forecast.fit.guesses import guesses
from neuroevo.problems.forecast.fit.plan import Plan
from neuroevo.problems.forecast.model.ensemble import Ensemble
from neuroevo.problems.forecast.model.intervals import Errors, Intervals
from neuroevo.problems.forecast.model.series_model import (
    SeriesModel,
    is_open,
    latest_values,
    point_forecast,
)
from neuroevo.problems.forecast.settings import ForecastSettings

# Forecast steps that training and validation figures are taken over, for one series or for each
# of many; and those that intervals are calibrated on.
_SCORED_STEPS, _SCORED_STEPS_OF_MANY, _CALIBRATION_STEPS = 30_000, 120, 100_000


@dataclass(frozen=True)
class Stages:
    """One design, fitted on the rows before each of a split's four marks."""

    early: Ensemble | Model | None  # None where so few rows will not do
    searched: Ensemble | Model | None
    tested: Ensemble | Model
    final: Ensemble | Model


def comparator_stages(name: str, plan: Plan, settings: ForecastSettings) -> Stages:
    split = plan.split
    tested = _fit_before_test(name, plan, settings)
    early, searched = (
        _attempt(tested.refit, plan.before(row)) if row and not plan.fault else None
        for row in (split.calibration, split.validation)
    )
    final = tested.refit(plan.final) if split.test < split.end else tested
    return Stages(early, searched, tested, final)


def _attempt(function: Callable[..., Model], *arguments: object) -> Model | None:
    try:
        return function(*arguments)
    except NeuroevoError:
        return None


def _fit_before_test(name: str, plan: Plan, settings: ForecastSettings) -> Model:
    # A series that lies wholly in the test period still gets its naive fallback.
    series = plan.before(max(plan.split.test, 1))
    start = plan.split.validation
    return fit_comparator(name, series, plan.task, start, settings.seed, settings.comparators)


def scored_origins(plan: Plan, many: bool) -> dict[str, IntArray]:
    split = plan.split
    steps = _SCORED_STEPS_OF_MANY if many else _SCORED_STEPS
    most = max(steps // plan.task.horizon, 6)
    return {
        "train": thinned(plan.origins(_settled(plan), split.validation), most),
        "validation": thinned(plan.origins(split.validation, split.test), most),
        "test": plan.origins(split.test, split.end),
    }


def baseline_records(
    plan: Plan,
    settings: ForecastSettings,
    origins: dict[str, IntArray],
    announce: Callable[[str], None],
) -> State:
    records: State = {}
    for name in dict.fromkeys([*CHEAP, *settings.baselines]):
        if name not in CHEAP:
            announce(f"Fitting the comparator {name}.")
        try:
            records[name] = _record(_fit_before_test(name, plan, settings), plan, origins)
        except Exception as error:  # whatever a comparator's library raises, the run goes on
            known = isinstance(error, NeuroevoError)
            records[name] = {"error": str(error) if known else f"{type(error).__name__}: {error}"}
    return records


def _record(model: Ensemble | Model, plan: Plan, origins: dict[str, IntArray]) -> State:
    return {
        "description": model.describe(),
        "train": _forecast(model, plan, origins["train"], plan.split.test),
        "test": _forecast(model, plan, origins["test"], None),
    }


def _forecast(
    model: Ensemble | Model, plan: Plan, origins: IntArray, stop: int | None
) -> FloatArray:
    """From the rows before `stop` alone."""
    series = plan.series if stop is None else plan.before(stop)
    rules = plan.rules(zeros=isinstance(model, Ensemble))
    return point_forecast(model, series, origins, plan.task.horizon, rules)


def predict_periods(
    plan: Plan, stages: Stages, origins: dict[str, IntArray], settings: ForecastSettings
) -> State:
    task, split = plan.task, plan.split
    intervals = calibrate(plan, stages.early)
    end = int(plan.series.start + split.end)
    chosen_before = end if settings.fitness.period == "test" else plan.test_ordinal
    rules = plan.rules(zeros=isinstance(stages.tested, Ensemble))
    tested = SeriesModel(task, stages.tested, intervals, rules, chosen_before)
    final = final_model(plan, stages.final, intervals, chosen_before)
    if plan.fault and not intervals.quantiles.any():
        # A series that only came to life in the test period has no other errors to go by.
        later = _naive_intervals(plan, split.end)
        if later.quantiles.any():
            final = replace(final, intervals=later, chosen_before=end)
    outcome: State = {
        "model": final.state(plan.latest),
        "guesses": guesses(plan, stages.final),
        "origins": origins,
        "description": stages.tested.describe(),
        "train": _forecast(stages.tested, plan, origins["train"], split.test),
        "validation": stages.searched
        and _forecast(stages.searched, plan, origins["validation"], split.test),
        "test": tested.forecast(plan.series, origins["test"], task.horizon),
    }
    if settings.window.iterate:
        steps = settings.window.iterate
        outcome["iterated"] = tested.forecast(plan.series, origins["test"], steps)[:, -1, 0]
    try:
        outcome["origin"], outcome["forecast"], outcome["notes"] = final.ahead(
            plan.latest, task.horizon
        )
    except NeuroevoError as error:
        outcome["notes"] = [f"No forecast beyond the data. {error}"]
    return outcome


def final_model(
    plan: Plan, model: Ensemble | Model, intervals: Intervals, chosen_before: int
) -> SeriesModel:
    rules = plan.rules(final=True, zeros=isinstance(model, Ensemble))
    return SeriesModel(plan.task, model, intervals, rules, chosen_before, plan.shocks)


def calibrate(plan: Plan, early: Ensemble | Model | None) -> Intervals:
    """On the end of the training rows, which `early` never saw and which no choice was judged on.

    Without such a model, or where the series stood still there, the naive forecast stands in.
    """
    split = plan.split
    values = plan.series.values[split.calibration : split.validation, 0]
    moved = len(np.unique(values[~np.isnan(values)])) > 1
    if early is None or not moved or not len(plan.origins(split.calibration, split.validation)):
        return _naive_intervals(plan, split.test)
    unseen = _model_errors(early, plan, split.calibration, split.validation)
    return Intervals.calibrate(unseen, _model_errors(early, plan, _settled(plan), split.test))


def _naive_intervals(plan: Plan, stop: int) -> Intervals:
    """From the target's first move on, whatever gaps the inputs have."""
    alone = replace(plan.series, values=plan.series.values[:, :1])
    task = Task(plan.task.target, horizon=plan.task.horizon, stride=plan.task.stride)
    first_move = int(np.argmax(np.abs(alone.values[: max(stop, 1)] - alone.values[0]) > 0))
    origins = _for_calibration(usable_origins(alone, task, first_move, stop), task)
    errors = _errors(alone.values[origins].repeat(task.horizon, axis=1), plan, origins, stop)
    return Intervals.calibrate(errors, errors)


def _model_errors(model: Ensemble | Model, plan: Plan, start: int, stop: int) -> Errors:
    origins = _for_calibration(plan.origins(start, stop), plan.task)
    errors = _errors(_forecast(model, plan, origins, stop), plan, origins, stop)
    # A closed time's forecast is always right, which says nothing of the others.
    errors.observed[~is_open(model, plan.series, origins, plan.task.horizon)] = np.nan
    return errors


def _for_calibration(origins: IntArray, task: Task) -> IntArray:
    return thinned(origins, max(_CALIBRATION_STEPS // task.horizon, 200))


def _errors(forecast: FloatArray, plan: Plan, origins: IntArray, stop: int) -> Errors:
    task, series = plan.task, plan.before(max(stop, 1))
    observed = targets(series.values[:, 0], origins, task.offsets())
    return Errors(observed, forecast, latest_values(series, origins, task))


def _settled(plan: Plan) -> int:
    """A row after the first few, whose windows reach before the start."""
    return min(plan.split.validation // 3, 32 * plan.task.stride)
