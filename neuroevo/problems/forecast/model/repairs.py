"""Repairs a record's shocks up to a row, and keeps track of the unit that a model works in."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from neuroevo.data.table import Series
from neuroevo.problems.forecast.features.shocks import Shock, describe, find_shocks, repaired
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import head
from neuroevo.problems.forecast.wording import where

_UNSURE = 10  # steps at a record's end, within which a new unit may still pass for a slip


def repair(
    series: Series, stop: int | None = None, known: Sequence[Shock] = ()
) -> tuple[Series, list[Shock]]:
    """Judges and repairs only the rows before `stop`. A code means no value in later ones too."""
    codes = [shock for shock in known if shock.kind == "code"]
    codes = [shock._replace(first=series.start, last=series.start) for shock in codes]
    series = repaired(series, codes)
    past = head(series, len(series.values) if stop is None else stop)
    shocks = find_shocks(past)
    if not shocks:
        return series, []
    values = np.array(repaired(series, [it for it in shocks if it.kind == "code"]).values)
    values[: len(past.values)] = repaired(past, shocks).values
    return replace(series, values=values), shocks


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
