"""Finds the history that recurrent networks fill their state from."""

from dataclasses import replace

import numpy as np

from neuroevo.data.table import Series
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.model.ensemble import Ensemble
from neuroevo.problems.forecast.model.series_model import SeriesModel
from neuroevo.problems.forecast.wording import where


def warm_up_of(own: SeriesModel) -> int:
    return own.model.warm_up if isinstance(own.model, Ensemble) else 0


def continuing(series: Series, saved: Series) -> Series:
    """With the `saved` rows in front, if it goes on from them and agrees where the two overlap."""
    before = series.start - saved.start
    if not 0 < before <= len(saved.values) or series.frequency.name == "index":
        return series
    theirs = saved.values[before : before + len(series.values)]
    ours = series.values[: len(theirs)]
    # The latest values are often revised, and those of the inputs were a forecast.
    differ = np.abs(ours - theirs) > 1e-3 * np.abs(theirs)
    if differ.sum() > 0.5 * (np.isfinite(ours + theirs) & (theirs != 0)).sum():
        return series
    values = np.concatenate([saved.values[:before], series.values])
    return replace(series, start=saved.start, values=values)


def with_short_history(
    own: SeriesModel, series: Series, rows: int, chosen: bool
) -> tuple[SeriesModel, Series, str]:
    """For a series with only `rows` up to its origin. Refuses if the user has `chosen` recurrence.

    The default search's models have always forecast from a few rows, so they do, with a warning.
    """
    assert isinstance(own.model, Ensemble)
    needed, plain = own.model.warm_up, own.model.without_memory()
    cause = (
        f"The recurrent networks need a warm-up of {needed} rows before the first step"
        f"{where(series, own.task)}, and {max(rows, 0)} were found."
    )
    cure = "Give a file that reaches further back."
    if plain.candidates:
        return replace(own, model=plain), series, f"{cause} The others forecast alone. {cure}"
    if chosen or rows < 1:
        raise NeuroevoError(f"{cause} {cure}")
    values = np.pad(series.values, [(needed, 0), (0, 0)], constant_values=np.nan)
    padded = replace(series, start=series.start - needed, values=values)
    return own, padded, f"{cause} Usual values stand in, so the forecast may be far off. {cure}"
