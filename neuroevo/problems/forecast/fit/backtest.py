"""Forecasts from rolling origins, each by parameters that saw nothing after it."""

from dataclasses import replace
from itertools import compress
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.names import listing
from neuroevo.data.table import Series, Table
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.features.space import FEWEST_EXAMPLES
from neuroevo.problems.forecast.features.splits import split_series
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import head, usable_origins
from neuroevo.problems.forecast.fit.refitting import Refitter
from neuroevo.problems.forecast.fit.training import NetworkTrainer
from neuroevo.problems.forecast.model.candidate import Candidate
from neuroevo.problems.forecast.model.ensemble import Ensemble
from neuroevo.problems.forecast.model.fitted import FittedModel
from neuroevo.problems.forecast.model.frames import Grid, value_columns
from neuroevo.problems.forecast.model.loading import require_plugin
from neuroevo.problems.forecast.model.series_model import (
    STARTS_EMPTY,
    SeriesModel,
    forecasts,
    last_origin,
)
from neuroevo.problems.forecast.model.totals import held_levels, with_totals
from neuroevo.problems.forecast.model.warming import continuing
from neuroevo.problems.forecast.wording import where
from neuroevo.search.executors import make_executor
from neuroevo.training.engines import StopFlag


def backtest(
    fitted: FittedModel, table: Table, start: Any, refit_every: int | None
) -> tuple[pd.DataFrame, list[str]]:
    """Roll from `start`, which is given as `split.test` is, refitting after so many steps."""
    pairs, notes = fitted.match(table)
    task, settings, start = fitted.task, fitted.settings, _checked(start)
    rolls = [_Roll.of(fitted, name, series, start, notes) for name, series in pairs]
    if not any(len(roll.origins) for roll in rolls):
        raise NeuroevoError(f"There is nothing to forecast from {start} on. Give an earlier start.")
    # Parameters that were fitted on what comes after the start must be forgotten first.
    seen = any(roll.series.start + roll.first <= roll.fitted_to for roll in rolls)
    if seen or refit_every:
        rolls = _with_enough_past(rolls, task, notes)
    if any(roll.series.start + roll.first < roll.model.chosen_before for roll in rolls):
        notes.append(
            "The design was chosen, and its intervals calibrated, on data that reaches beyond the "
            "start, so this backtest may flatter it. Fit with split.test at the same start."
        )
    # Rounds go by time, so that a gap in one series does not let it run ahead of the others.
    waits = [roll.origins - roll.first + task.stride for roll in rolls]
    rounds = [wait // refit_every if refit_every else wait * 0 for wait in waits]
    levels = held_levels(settings)
    shared, models = fitted.shared, [replace(roll.model, levels=levels) for roll in rolls]
    nothing = np.empty((0, task.horizon, len(value_columns(levels))))
    blocks: list[list[FloatArray]] = [[nothing] for _ in rolls]
    with make_executor(settings.executor, settings.workers) as executor:
        for number in np.union1d(0, np.concatenate(rounds)).tolist():
            afresh = seen and not number
            if afresh or refit_every:
                require_plugin(settings, "trainer")
                refitter = Refitter(NetworkTrainer.of(settings), executor, StopFlag())
                known = [roll.known(number * (refit_every or 0)) for roll in rolls]
                sharing = [
                    (it.task, past) for it, past in zip(models, known, strict=True) if _shares(it)
                ]
                enough = len(sharing) > 1 or len(fitted.names) == 1
                if shared and sharing and (enough or any(map(_has_only_shared, models))):
                    tasks, pasts = zip(*sharing, strict=True)
                    shared = refitter.shared(shared, pasts, tasks, afresh)
                elif afresh:
                    shared = []
                models = [
                    _refit(model, past, shared, refitter, afresh)
                    if (own >= number).any()
                    else model
                    for model, past, own in zip(models, known, rounds, strict=True)
                ]
            wanted = [
                (model, roll.series, roll.origins[own == number])
                for roll, model, own in zip(rolls, models, rounds, strict=True)
            ]
            for block, forecast in zip(blocks, forecasts(wanted, task.horizon), strict=True):
                block.append(forecast)
    grid = Grid([(roll.series, roll.origins, len(roll.series.values)) for roll in rolls], task)
    frame = grid.frame([np.concatenate(block) for block in blocks], levels)
    if not settings.totals:
        return frame, notes
    frame, said = with_totals(frame, fitted.state().get("totals"), table, task, settings.levels)
    return frame, [*said, *notes]


class _Roll(NamedTuple):
    """One series' part in a backtest."""

    series: Series
    model: SeriesModel
    first: int  # the first row to forecast
    origins: IntArray
    fitted_to: int  # the ordinal of the last value that the model was fitted on

    @classmethod
    def of(
        cls, fitted: FittedModel, name: str, series: Series, start: Any, notes: list[str]
    ) -> "_Roll":
        task, recent = fitted.task, fitted.recent(name)
        first = split_series(series, task, start, 0).test
        model = fitted.series_model(name)
        if model.warm_up and first < model.window:
            whole = continuing(series, recent)
            series, first = whole, first + series.start - whole.start
        model, series, remarks = fitted.repaired(name, model, series, first)
        notes += remarks
        if first < min(model.warm_up, last_origin(recent, task) + 1):
            if fitted.chose_recurrence:
                raise NeuroevoError(model.lacks_warm_up(series, first))
            notes.append(model.lacks_warm_up(series, first, STARTS_EMPTY))
        origins, end = usable_origins(series, task, first), last_origin(recent, task)
        return cls(series, model, first, origins, recent.start + end)

    def known(self, steps: int = 0) -> Series:
        """The rows up to the first origin, and so many steps more."""
        return head(self.series, max(self.first - self.model.task.stride + 1 + steps, 0))


def _checked(start: Any) -> Any:
    if not isinstance(start, Real):
        return start
    number = float(start)
    if not (0 < number < 1 or number % 1 == 0 < number):
        raise NeuroevoError(
            f"start={start} is impossible. Give a fraction under 1, a count of steps, or a date."
        )
    return number if number < 1 else int(number)


def _with_enough_past(rolls: list[_Roll], task: Task, notes: list[str]) -> list[_Roll]:
    enough = [len(usable_origins(roll.known(), task)) >= FEWEST_EXAMPLES for roll in rolls]
    kept = list(compress(rolls, enough))
    left_out = [roll for roll, has in zip(rolls, enough, strict=True) if not has]
    if not any(len(roll.origins) for roll in kept):
        raise _too_few(left_out[0].known(), task)
    if left_out:
        names = listing([roll.series.name for roll in left_out])
        notes.append(f"Left out, with too few values before the start to train on: {names}.")
    return kept


def _too_few(known: Series, task: Task) -> NeuroevoError:
    return NeuroevoError(
        f"The {np.isfinite(known.values[:, 0]).sum()} values before the start{where(known, task)} "
        "are too few to train on. Give a later start."
    )


def _shares(own: SeriesModel) -> bool:
    return isinstance(own.model, Ensemble) and bool(own.model.shared.candidates)


def _has_only_shared(own: SeriesModel) -> bool:
    return isinstance(own.model, Ensemble) and not own.model.local.candidates


def _refit(
    own: SeriesModel, series: Series, shared: list[Candidate], refitter: Refitter, afresh: bool
) -> SeriesModel:
    rules = replace(own.rules, nonnegative=not (series.values[:, 0] < 0).any())
    own, series = replace(own, rules=rules), rules.for_model(series)
    if not isinstance(own.model, Ensemble):
        return replace(own, model=own.model.refit(series))
    model = refitter.ensemble(own.model, series, shared, afresh)
    if not model.candidates:
        raise _too_few(series, own.task)
    return replace(own, model=model)
