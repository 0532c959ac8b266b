"""Which columns and times of a table a fit uses."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import chain

import numpy as np
import pandas as pd

from neuroevo.arrays import FloatArray
from neuroevo.data.categories import Category
from neuroevo.data.names import matches, quote
from neuroevo.data.reading.timeline.attributes import tell_series_apart
from neuroevo.data.reading.timeline.opening import keep_open_times_of
from neuroevo.data.table import Attributes, Series, Table
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.features.splits import split_series
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.fit.memory import allows_memory, is_recurrent
from neuroevo.problems.forecast.fit.objective import allows_stepwise
from neuroevo.problems.forecast.settings import DataSettings, ForecastSettings

_MOST_MISSING = 0.25
_MOST_MISSING_OF_LATE = 0.5  # of the last fifth of the record


def choose_columns(table: Table, settings: ForecastSettings) -> tuple[Table, Task, list[str]]:
    """The table cut to what the task uses, the task less its seasons, and notes."""
    data, window = settings.data, settings.window
    target = _target(table, data)
    future = _positions(table, data.future_inputs, "data.future_inputs")
    if target in future:
        raise NeuroevoError(
            f"The target {quote(table.columns[target])} cannot be known in advance. "
            "Take it out of data.future_inputs."
        )
    named = data.inputs is not None
    past = (
        _positions(table, data.inputs or [], "data.inputs") if named else range(len(table.columns))
    )
    past = [column for column in past if column != target and column not in future]
    table = replace(table, attributes=_attributes(table, settings, {target, *future}), static={})
    constant = {at for name in table.attributes for at in _own_columns(table, name)}
    past = [column for column in past if column not in constant]
    task = Task(table.columns[target], horizon=settings.horizon, stride=window.stride)
    notes: list[str] = []
    opened = keep_open_times_of(target, table.series, data, notes)
    spans = (_span(one, target, settings) for one in opened)
    # A lone series goes by its column's name: an empty one would read back as missing.
    table = replace(table, series=tuple(replace(s, name=s.name or task.target) for s in spans))

    before_test = _before_test(table, target, task, settings)
    categories, implied = _learnable(table, before_test, target, {*past, *future})
    past, future = ([c for c in columns if c not in implied] for columns in (past, future))
    faults = {c: _fault(before_test, c, target, named or c in future) for c in [*past, *future]}
    if not named:
        late = _missing_of_late(table, target)
        faults |= {
            c: f"{late[c]:.0%} of its last fifth is missing (list it in data.inputs to use it)"
            for c in past
            if late[c] > _MOST_MISSING_OF_LATE and not faults[c]
        }
    notes += [
        f"Column {quote(table.columns[column])} is left out of the inputs: {fault}."
        for column, fault in faults.items()
        if fault
    ]
    task = replace(
        task,
        inputs=tuple(table.columns[column] for column in past if not faults[column]),
        future_inputs=tuple(table.columns[column] for column in future if not faults[column]),
        autoregressive=window.autoregressive,
    )
    if not task.autoregressive and len(task.columns) == 1:
        raise NeuroevoError(
            "window.autoregressive=false leaves nothing to forecast from. "
            "Give usable columns in data.inputs or data.future_inputs."
        )
    return replace(table.with_columns(task.columns), categories=categories), task, notes


def _attributes(table: Table, settings: ForecastSettings, taken: set[int]) -> Attributes:
    """For stepwise and recurrent networks. `data.inputs` limits those that come from the data."""
    read = allows_stepwise(settings) or allows_memory(settings) or is_recurrent(settings)
    if len(table.series) == 1 or not read:
        return {}
    named, ids = settings.data.inputs, table.series_column
    named = named if named is None or not isinstance(ids, list) else [*named, *ids]
    own = {
        name: values
        for name, values in table.attributes.items()
        if tell_series_apart(values)
        and taken.isdisjoint(_own_columns(table, name))
        and (named is None or any(matches(each, [name]) for each in named))
    }
    return {**own, **table.static}


def _own_columns(table: Table, name: str) -> list[int]:
    return [
        *table.labels(name).values(),
        *(at for at, it in enumerate(table.columns) if it == name),
    ]


def _target(table: Table, data: DataSettings) -> int:
    name = data.target or table.default_target([*(data.inputs or []), *data.future_inputs])
    if (own := table.category(name)) and table.categories[own].kind != "yes_no":
        raise NeuroevoError(
            f"Column {quote(own)} holds labels or marks, not numbers to forecast. Name another in "
            "data.target, or give it as numbers in data.words."
        )
    return table.column(name, "data.target")


def _positions(table: Table, names: Sequence[str], setting: str) -> list[int]:
    found = (table.labels(name).values() or [table.column(name, setting)] for name in names)
    return list(dict.fromkeys(chain.from_iterable(found)))


def _learnable(
    table: Table, before_test: FloatArray, target: int, inputs: set[int]
) -> tuple[dict[str, Category], set[int]]:
    """The task's columns of words, and the columns of labels that are not to be inputs.

    The commonest label is the one without a column, so a label with no example is taken as that.
    """
    categories, implied = {}, set[int]()
    observed = ~np.isnan(before_test[:, target])
    for name, category in table.categories.items():
        places = table.labels(name) if category.has_labels else {}
        if not category.has_labels and table.columns.index(name) in {target, *inputs}:
            categories[name] = category
        elif not inputs.isdisjoint(places.values()):
            counts = {label: np.nansum(before_test[observed, at]) for label, at in places.items()}
            seen = sorted(filter(counts.__getitem__, counts), key=lambda label: -counts[label])
            unseen = [
                label
                for label, at in places.items()
                if label not in seen and any((s.values[:, at] > 0).any() for s in table.series)
            ]
            categories[name] = Category(category.kind, tuple(seen), unseen=tuple(unseen))
            # A lone label stays, to be left out with a note as any constant is.
            own = (seen[1:] if inputs.issuperset(places.values()) else seen) or [*seen, *places][:1]
            implied |= {at for label, at in places.items() if label not in own}
    return categories, implied


def _span(series: Series, target: int, settings: ForecastSettings) -> Series:
    """From `data.first`, or the target's first value if later, to `data.last`."""
    data, frequency = settings.data, series.frequency
    start, stop = 0, len(series.values)
    if data.first is not None:
        start = max(frequency.ordinal_at(data.first) - series.start, 0)
    if data.last is not None:
        last = frequency.ordinal_at(data.last)
        # A time between two steps gives the later one, which lies beyond the span.
        if frequency.name == "index":
            last -= frequency.times([last])[0] > float(data.last)
        else:
            just_after = pd.Timestamp(str(data.last)) + timedelta(microseconds=1)
            last = frequency.ordinal_at(just_after) - 1
        stop = max(int(last) + 1 - series.start, 0)
    known = np.flatnonzero(~np.isnan(series.values[start:stop, target]))
    start += int(known[0]) if known.size else 0
    return replace(series, start=series.start + start, values=series.values[start:stop])


def _before_test(table: Table, target: int, task: Task, settings: ForecastSettings) -> FloatArray:
    """The rows that may inform a choice, of all the series."""
    parts = []
    for one in table.series:
        alone = replace(one, values=one.values[:, target : target + 1])
        parts.append(one.values[: split_series(alone, task, settings.split.test, 0).test])
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _missing_of_late(table: Table, target: int) -> FloatArray:
    """A column that has stopped would leave no origin to test from, and the forecast stale."""
    observed = (one.values[~np.isnan(one.values[:, target])] for one in table.series)
    late = np.concatenate([rows[len(rows) - len(rows) // 5 :] for rows in observed])
    return np.isnan(late).sum(axis=0) / max(len(late), 1)


def _fault(rows: FloatArray, column: int, target: int, named: bool) -> str | None:
    values = rows[:, column][~np.isnan(rows[:, target])]
    missing = np.isnan(values)
    if missing.all():
        return "it has no values before the test period" if values.size else None
    if np.nanmin(values) == np.nanmax(values):
        return "it is constant"
    if not named and missing.mean() > _MOST_MISSING:
        return f"{missing.mean():.0%} of it is missing (list it in data.inputs to use it)"
    return None
