"""Repairs a record's shocks up to a row, and keeps track of the unit that a model works in."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from neuroevo.data.table import Series
from neuroevo.problems.forecast.features.shocks import Shock, describe, find_shocks, repaired
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import head
from neuroevo.problems.forecast.features.yardstick import usual_values
from neuroevo.problems.forecast.wording import where

_UNSURE = 10  # steps at a record's end, within which a new unit may still pass for a slip


def repair(
    series: Series, stop: int | None = None, known: Sequence[Shock] = ()
) -> tuple[Series, list[Shock]]:
    """Judges and repairs only the rows before `stop`. A code means no value in later ones too."""
    codes = [shock for shock in known if shock.kind == "code"]
    clean = repaired(series, codes)
    past = head(clean, len(series.values) if stop is None else stop)
    shocks = _unexplained(find_shocks(past), past)
    if not (shocks or codes):
        return series, []
    values = np.array(repaired(clean, [it for it in shocks if it.kind == "code"]).values)
    values[: len(past.values)] = repaired(past, shocks).values
    target, rows = values[:, 0], np.flatnonzero(~np.isnan(values[:, 0]))
    if stop is None and rows.size:
        # A guess must not move the forecast's start, so codes at the very end get a value.
        last = ~np.isnan(series.values[:, 0]) & (np.arange(len(target)) > rows[-1])
        if last.any():
            target[last] = usual_values(target, last, series)
    return replace(series, values=values), shocks


def _unexplained(shocks: list[Shock], series: Series) -> list[Shock]:
    """A sale, a strike or a lockdown that has a column of 0 and 1 is for the networks to learn."""
    inputs = series.values[:, 1:].T
    marks = [
        it == side
        for it in inputs
        if shocks and np.isin(it[~np.isnan(it)], (0, 1)).all()
        for side in (0, 1)
    ]
    kinds = {it.kind for it in shocks if it.column == 0} - {"unit"} if marks else set()
    for kind in kinds:
        own = [it for it in shocks if (it.kind, it.column) == (kind, 0)]
        rows = ~np.isclose(repaired(series, own).values[:, 0], series.values[:, 0])
        rows &= ~np.isnan(series.values[:, 0])
        if any(mark[rows].mean() > 0.8 and mark.sum() <= 3 * rows.sum() for mark in marks):
            shocks = [it for it in shocks if it not in own]
    return shocks


def unit_of(shocks: Sequence[Shock]) -> float:
    """The latest unit's numbers over the first one's."""
    return math.prod((shock.value for shock in shocks if shock.kind == "unit"), start=1.0)


def unit_since(known: Sequence[Shock], fitted_to: int, found: Sequence[Shock], end: int) -> float:
    """The numbers of a record that ends at the ordinal `end` over those of the fitted one."""
    then, now = ({it.first for it in shocks if it.kind == "unit"} for shocks in (known, found))
    new = [it for it in found if it.first not in then and it.first > fitted_to - _UNSURE]
    to_come = [it for it in known if it.first not in now and it.first > end - _UNSURE]
    return unit_of(new) / unit_of(to_come)


def shock_note(shock: Shock, series: Series, task: Task, remark: str = "") -> str:
    sentence = describe(shock, series, task.columns[shock.column]).rstrip(".")
    place = where(series, task).replace(" in", "In", 1)
    return f"{place}{': ' * bool(place)}{sentence}{remark} (data.shocks)."
