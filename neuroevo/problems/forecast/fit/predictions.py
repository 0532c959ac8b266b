"""From a series' chosen model to its forecasts of each period, and the outcome that holds them.

An outcome is a State, as workers send it back and a checkpoint holds it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from neuroevo.arrays import FloatArray, IntArray, State
from neuroevo.errors import NeuroevoError
from neuroevo.metrics import pinball
from neuroevo.problems.forecast.comparators import CHEAP, fit_comparator
from neuroevo.problems.forecast.comparators.protocol import Model
from neuroevo.problems.forecast.features.datasets import thinned
from neuroevo.problems.forecast.features.knots import DECILES
from neuroevo.problems.forecast.features.windows import targets
from neuroevo.problems.forecast.fit.calibration import (
    calibrate,
    calibrate_on_validation,
    for_calibration,
    naive_intervals,
    request,
)
from neuroevo.problems.forecast.fit.guesses import guesses
from neuroevo.problems.forecast.fit.plan import Plan
from neuroevo.problems.forecast.fit.totals import validation_scores
from neuroevo.problems.forecast.model.blend import Prediction
from neuroevo.problems.forecast.model.ensemble import Ensemble
from neuroevo.problems.forecast.model.frames import value_columns
from neuroevo.problems.forecast.model.intervals import Intervals
from neuroevo.problems.forecast.model.series_model import (
    Request,
    SeriesModel,
    forecasts,
    forecasts_ahead,
    predictions,
    ruled,
)
from neuroevo.problems.forecast.model.totals import held_levels
from neuroevo.problems.forecast.settings import ForecastSettings

# Forecast steps that training and validation figures are taken over, for one series or for each
# of many.
_SCORED_STEPS, _SCORED_STEPS_OF_MANY = 30_000, 120
Origins = dict[str, IntArray]  # by period


@dataclass(frozen=True)
class Stages:
    """One design, fitted on the rows before each of a split's four marks."""

    early: Ensemble | Model | None  # None where so few rows will not do, or none is needed
    searched: Ensemble | Model | None
    tested: Ensemble | Model
    final: Ensemble | Model


@dataclass(frozen=True)
class Validated:
    """A series' last two stages, with what the earlier ones have shown."""

    plan: Plan
    origins: Origins
    tested: Ensemble | Model
    final: Ensemble | Model
    intervals: Intervals
    validation: FloatArray | None
    searched: Ensemble | Model | None  # which forecast that

    @classmethod
    def of(cls, plan: Plan, origins: Origins, stages: Stages) -> "Validated":
        validation, model, (_, start, stop, _) = None, stages.searched, plan.split
        if isinstance(model, Ensemble) and (model.shared.stepwise or model.warm_up):
            judged = for_calibration(plan.origins(start, stop), plan.task)
            asked = request(model, plan, judged, stop)
            made = ruled(asked, plan.task.horizon)
            return cls.on_validation(plan, origins, asked, made, stages.tested, stages.final)
        if stages.searched:
            validation = _forecast(stages.searched, plan, origins["validation"], plan.split.test)
        intervals = calibrate(plan, stages.early)
        return cls(plan, origins, stages.tested, stages.final, intervals, validation, model)

    @classmethod
    def on_validation(
        cls,
        plan: Plan,
        origins: Origins,
        asked: Request,
        made: Prediction,
        tested: Ensemble | Model,
        final: Ensemble | Model,
    ) -> "Validated":
        """Calibrated on what was `made` of the validation period, whose figures that gives too."""
        shown = thinned(np.arange(len(asked.origins)), len(origins["validation"]))
        origins = origins | {"validation": asked.origins[shown]}
        intervals = calibrate_on_validation(plan, asked, made)
        return cls(plan, origins, tested, final, intervals, made.point[shown], asked.model)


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


def scored_origins(plan: Plan, many: bool) -> Origins:
    split = plan.split
    steps = _SCORED_STEPS_OF_MANY if many else _SCORED_STEPS
    most = max(steps // plan.task.horizon, 6)
    return {
        "train": thinned(plan.origins(plan.settled, split.validation), most),
        "validation": thinned(plan.origins(split.validation, split.test), most),
        "test": plan.origins(split.test, split.end),
    }


def baseline_records(
    plan: Plan,
    settings: ForecastSettings,
    origins: Origins,
    announce: Callable[[str], None] = lambda text: None,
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


def _record(model: Ensemble | Model, plan: Plan, origins: Origins) -> State:
    return {
        "description": model.describe(),
        "train": _forecast(model, plan, origins["train"], plan.split.test),
        "test": _scored_steps(_forecast(model, plan, origins["test"], None), plan, origins["test"]),
    }


def _scored_steps(forecast: FloatArray, plan: Plan, origins: IntArray) -> FloatArray:
    """NaN beyond the data's end. Of a short series that is half, which a checkpoint is spared."""
    forecast = forecast.copy()
    forecast[origins[:, None] + plan.task.offsets() >= plan.split.end] = np.nan
    return forecast


def _forecast(
    model: Ensemble | Model, plan: Plan, origins: IntArray, stop: int | None
) -> FloatArray:
    return ruled(request(model, plan, origins, stop), plan.task.horizon).point


def predict_periods(fits: Sequence[Validated], settings: ForecastSettings) -> list[State]:
    horizon, steps = fits[0].plan.task.horizon, settings.window.iterate
    tested, final = zip(*(_models(fit, settings) for fit in fits), strict=True)
    trains = [request(it.tested, it.plan, it.origins["train"], it.plan.split.test) for it in fits]
    tests = [
        (own, it.plan.series, it.origins["test"]) for own, it in zip(tested, fits, strict=True)
    ]
    lasts = [(own, it.plan.latest) for own, it in zip(final, fits, strict=True)]
    outcomes: list[State] = []
    scored, columns = settings.levels or DECILES, len(value_columns(held_levels(settings)))
    for fit, own, train, test, ahead in zip(
        fits,
        final,
        predictions(trains, horizon),
        forecasts(tests, horizon),
        forecasts_ahead(lasts, horizon),
        strict=True,
    ):
        observed = targets(
            fit.plan.series.values[:, 0], fit.origins["test"], fit.plan.task.offsets()
        )
        outcome = {
            "model": own.state(fit.plan.latest),
            "guesses": guesses(fit.plan, fit.final),
            "origins": fit.origins,
            "description": fit.tested.describe(),
            "train": train.point,
            "validation": fit.validation,
            "test": _scored_steps(test[..., :columns], fit.plan, fit.origins["test"]),
            "pinball": pinball(observed, test[..., -len(scored) :], scored),
        }
        if isinstance(ahead, NeuroevoError):
            outcome["notes"] = [f"No forecast beyond the data. {ahead}"]
        else:
            outcome["origin"], outcome["forecast"], outcome["notes"] = ahead
        outcomes.append(outcome)
    for outcome, far in zip(outcomes, forecasts(tests, steps) if steps else (), strict=False):
        outcome["iterated"] = far[:, -1, 0]
    validated = {
        at: (replace(tested[at], model=fit.searched), fit.plan)
        for at, fit in enumerate(fits)
        if settings.totals and fit.searched
    }
    for at, errors in zip(validated, validation_scores(list(validated.values())), strict=True):
        outcomes[at]["errors"] = errors
    return outcomes


def _models(fit: Validated, settings: ForecastSettings) -> tuple[SeriesModel, SeriesModel]:
    """For the test period, and for the time beyond the data."""
    plan, intervals = fit.plan, fit.intervals
    end = int(plan.series.start + plan.split.end)
    chosen_before = end if settings.fitness.period == "test" else plan.test_ordinal
    rules = plan.rules(zeros=isinstance(fit.tested, Ensemble))
    final = final_model(plan, fit.final, intervals, chosen_before)
    if plan.fault and not intervals.quantiles.any():
        # A series that only came to life in the test period has no other errors to go by.
        later = naive_intervals(plan, plan.split.end)
        if later.quantiles.any():
            final = replace(final, intervals=later, chosen_before=end)
    held = held_levels(settings)
    scored = (*held * settings.totals, *(settings.levels or DECILES))  # The last are for the loss.
    tested = SeriesModel(plan.task, fit.tested, intervals, rules, chosen_before, levels=scored)
    return tested, replace(final, levels=held)


def final_model(
    plan: Plan, model: Ensemble | Model, intervals: Intervals, chosen_before: int
) -> SeriesModel:
    rules = plan.rules(final=True, zeros=isinstance(model, Ensemble))
    return SeriesModel(plan.task, model, intervals, rules, chosen_before, plan.shocks)
