"""Forecasts from rolling origins, each by parameters that saw nothing after it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from neuroevo.arrays import FloatArray
from neuroevo.data.splits import split_series
from neuroevo.data.table import Series, Table
from neuroevo.data.windows import head, usable_origins
from neuroevo.errors import NeuroevoError
from neuroevo.fitting.fitted import FittedModel
from neuroevo.fitting.frames import VALUES, Grid
from neuroevo.fitting.series_model import SeriesModel, last_origin, where
from neuroevo.forecasting.candidate import Candidate
from neuroevo.forecasting.coach import Coach
from neuroevo.forecasting.ensemble import Ensemble
from neuroevo.forecasting.refitting import Refitter
from neuroevo.search.executors import make_executor
from neuroevo.training.engines import StopFlag, make_engine


def backtest(
    fitted: FittedModel, table: Table, start: Any, refit_every: int | None
) -> tuple[pd.DataFrame, list[str]]:
    """Roll from `start`, which is given as `split.test` is, refitting after so many origins."""
    pairs, notes = fitted.match(table)
    task, settings = fitted.task, fitted.settings
    series = [one for _, one in pairs]
    firsts = [split_series(one, task, start, 0).test for one in series]
    origins = [usable_origins(one, task, first) for one, first in zip(series, firsts, strict=True)]
    longest = max(map(len, origins))
    if not longest:
        raise NeuroevoError(f"There is nothing to forecast from {start} on. Give an earlier start.")
    models = [fitted.series_model(name) for name, _ in pairs]
    ends = [(recent := fitted.recent(name)).start + last_origin(recent, task) for name, _ in pairs]
    # Parameters that were fitted on what comes after the start must be forgotten first.
    seen = any(s.start + row <= end for s, row, end in zip(series, firsts, ends, strict=True))
    if any(
        s.start + row < m.chosen_before for s, row, m in zip(series, firsts, models, strict=True)
    ):
        notes.append(
            "The design was chosen, and its intervals calibrated, on data that reaches beyond the "
            "start, so this backtest may flatter it. Fit with split.test at the same start."
        )
    shared, size = fitted.shared, refit_every or longest
    blocks: list[list[FloatArray]] = [[np.empty((0, task.horizon, len(VALUES)))] for _ in series]
    with make_executor(settings.executor, settings.workers) as executor:
        for first in range(0, longest, size):
            afresh = seen and not first
            going = [at for at, rows in enumerate(origins) if first < len(rows)]
            if afresh or refit_every:
                coach = Coach(
                    settings.make_trainer(), make_engine(settings.engine, settings.device)
                )
                refitter = Refitter(coach, executor, StopFlag())
                known = {at: head(series[at], origins[at][first] + 1) for at in going}
                if shared and len(known) > 1:
                    shared = refitter.shared(shared, list(known.values()), task, afresh)
                elif afresh:
                    shared = []
                for at in going:
                    models[at] = _refit(models[at], known[at], shared, refitter, afresh)
            for at in going:
                rows = origins[at][first : first + size]
                blocks[at].append(models[at].forecast(series[at], rows, task.horizon))
    grid = Grid([(s, rows, len(s.values)) for s, rows in zip(series, origins, strict=True)], task)
    return grid.frame([np.concatenate(block) for block in blocks]), notes


def _refit(
    own: SeriesModel, series: Series, shared: list[Candidate], refitter: Refitter, afresh: bool
) -> SeriesModel:
    own = replace(own, nonnegative=not (series.values[:, 0] < 0).any())
    if not isinstance(own.model, Ensemble):
        return replace(own, model=own.model.refit(series))
    model = refitter.ensemble(own.model, series, shared, afresh)
    if not model.candidates:
        raise NeuroevoError(
            f"The {len(series.values)} rows before the start{where(series, own.task)} are too few "
            "to train on. Give a later start."
        )
    return replace(own, model=model)
