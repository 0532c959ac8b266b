"""Which inputs hold the rain, the temperature and the evaporation."""

import re

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.calendar import YEAR_DAYS
from neuroevo.data.names import fold, listing, matches, quote
from neuroevo.data.table import Series
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.comparators.settings import Gr4jSettings
from neuroevo.problems.forecast.features.task import Task

ROLES = ("rain", "temperature", "evaporation")  # in the order of the weather's last axis
# Each must match a whole word of a folded name. A lone letter must be its first word.
_WORDS = {
    "rain": r"rain(fall)?|pre[cs]ip\w*|prec|prcp|pcp|ppt|ptot|pluie\w*|lluvia|chuva|pioggia|regen"
    r"|niederschlag\w*|neerslag|nedb[oø]r\w*|nederbord|opady?|srazky|осадки|降[水雨]量?|^(p|pr|tp|rr)",
    "temperature": r"(air|luft|mean|min|max)?temp(erat\w*)?|t(mean|avg|ave|air|moy|med|min|max)"
    r"|tas(min|max)?|t2m|teplota|температура|[气気][温溫]|^(t|ta|tg|tm|tn|tx)",
    "evaporation": r"evap\w*|peti?|pev|etp|et[0o]|\w*verdunstung|verdamping|испарение|蒸[发発]量?"
    r"|^(e|pe|ep|et)",
}
_OTHER = (
    r"water|wasser\w*|eau|agua|soil|sol|dew\w*|std(ev)?|actual|solid|frac\w*|flag|quality|code"
    r"|\w*rad(iation)?|vapou?r|vp|humid\w*|wind\w*|pressure|swe|snow\w*|dayl|\w*flow|discharge"
    r"|level|stage|release"
)
_EXTREME = r"t?(as|emp)?(min|max)\w*|tn|tx"


def find_columns(series: Series, task: Task, options: Gr4jSettings) -> list[list[int]]:
    """For each of `ROLES`, the columns whose mean it is: as named, by name, or by their values."""
    given = {role: _given(getattr(options, role), role, task) for role in ROLES}
    taken = {column for columns in given.values() for column in columns or ()}
    free = [
        column
        for column, name in enumerate(task.columns)
        if column and column not in taken and np.isfinite(series.values[:, column]).any()
        if not _has(_OTHER, name)
    ]
    named = {role: [c for c in free if is_named(role, task.columns[c])] for role in ROLES}
    unnamed = [column for column in free if not any(column in own for own in named.values())]
    looks = {column: _looks_like(series.values[:, column], series.ordinals) for column in unnamed}
    found = [
        own
        if (own := given[role]) is not None
        else _best(named[role], task) or [c for c in unnamed if looks[c] == role][:1]
        for role in ROLES
    ]
    if not found[0]:
        inputs = f"none of {listing(task.columns[1:])} looks like it"
        raise NeuroevoError(
            f"gr4j needs the rain, and {inputs if task.columns[1:] else 'there is no input'}. "
            "Give it in data.inputs or data.future_inputs, and name it in comparators.gr4j.rain."
        )
    return found


def is_named(role: str, name: str) -> bool:
    return _has(_WORDS[role], name)


def _given(names: str | list[str] | None, role: str, task: Task) -> list[int] | None:
    if names is None:
        return None
    columns = []
    for name in [] if names == "none" else [names] if isinstance(names, str) else names:
        if len(found := matches(name, task.columns[1:])) != 1:
            raise NeuroevoError(
                f"comparators.gr4j.{role} is {quote(name)}, which is not among the inputs "
                f"({listing(task.columns[1:]) or 'there are none'}). Name one of them, or add it "
                "to data.inputs or data.future_inputs."
            )
        columns.append(1 + found[0])
    return columns


def _has(words: str, name: str) -> bool:
    # What stands in brackets is a unit, such as "mm of water".
    return bool(re.search(rf"\b({words})\d*\b", fold(re.split(r"[(\[]", name)[0])))


def _best(columns: list[int], task: Task) -> list[int]:
    """Those known in advance before the rest, and a day's means before its extremes."""
    ranks = [(c < task.first_future_column, _has(_EXTREME, task.columns[c])) for c in columns]
    return [column for column, rank in zip(columns, ranks, strict=True) if rank == min(ranks)]


def _looks_like(values: FloatArray, days: IntArray) -> str | None:
    known = ~np.isnan(values)
    values, days = values[known], days[known]
    if len(np.unique(values)) < 20:
        return None
    mean, deviation = values.mean(), values.std()
    persistence = np.corrcoef(values[1:], values[:-1])[0, 1]
    if values.min() >= 0 and np.mean(values < mean / 4) > 0.25 and persistence < 0.65:
        return "rain"
    wave = np.mean((values - mean) * np.exp(2j * np.pi * days / YEAR_DAYS))
    if 2 * abs(wave) ** 2 < 0.4 * deviation**2:  # the share of the variance that is seasonal
        return None
    if values.min() >= 0 and 0.5 < mean < 7 and values.max() < 20:
        return "evaporation"
    plausible = -20 < mean < 85 or 250 < mean < 310
    return "temperature" if plausible and deviation < 30 and persistence > 0.8 else None
