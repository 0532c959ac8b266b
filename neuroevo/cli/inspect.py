"""``neuroevo inspect``: what the reader understood of a file."""

import json
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from neuroevo.arrays import FloatArray
from neuroevo.data.calendar import Dated
from neuroevo.data.names import quote
from neuroevo.data.open_times import ALWAYS, spelling
from neuroevo.data.table import Series, Table
from neuroevo.problems.forecast.features.calendar.effects import closed_times
from neuroevo.problems.forecast.features.calendar.estimation import CLOSURES, find_effects
from neuroevo.runs.terminal import say

_MOST_ROWS = 40
_FIELDS = ("valid", "missing", "first", "last", "min", "max")


def show(table: Table, as_json: bool) -> None:
    """Print the table's frequency, span, gaps and columns, and each guess made in reading it."""
    columns = {
        _entry_name(table, series, column): _describe(series, series.values[:, place])
        for series in table.series
        for place, column in enumerate(table.columns)
    }
    frequency = table.series[0].frequency.name
    table = replace(table, notes=(*table.notes, *_closed_zeros(table)))
    spelled = {each: spelling(each) for each in {series.frequency for series in table.series}}
    hours = {series.name: spelled[series.frequency] for series in table.series}
    if as_json:
        found = {"frequency": frequency, "notes": list(table.notes), "columns": columns}
        alike = len(set(hours.values())) == 1
        say(json.dumps(found | {"open": hours[table.series[0].name] if alike else hours}, indent=2))
        return
    say(f"Frequency: {frequency}", *_open_lines(hours), *_overview(table))
    say("", *_column_lines(columns))
    if table.notes:
        say("", "How it was read:", *(f"  - {note}" for note in table.notes))


def _closed_zeros(table: Table) -> Iterator[str]:
    """They are no part of reading, but a forecast goes by them as by open times."""
    for series in table.series[:_MOST_ROWS]:
        for place in np.flatnonzero((series.values == 0).any(axis=0))[:_MOST_ROWS]:
            column = replace(series, values=series.values[:, [place]])
            if np.nanmax(column.values) != 1 and (found := find_effects(column, CLOSURES)):
                name = quote(_entry_name(table, series, table.columns[place]))
                yield f"{name} is 0 {closed_times(found)}: closed, to a fit (data.zeros)."


def _open_lines(hours: dict[str, str]) -> list[str]:
    if len(different := set(hours.values())) == 1:
        return [f"Open: {text}" for text in different - {ALWAYS}]
    return [f"Open: {text} ({name})" for name, text in list(hours.items())[:_MOST_ROWS]]


def _entry_name(table: Table, series: Series, column: str) -> str:
    if len(table.series) == 1:
        return column
    return series.name if len(table.columns) == 1 else f"{series.name}/{column}"


def _label(series: Series, row: int) -> str:
    """A step's time; only its date where steps are days or longer."""
    frequency = series.frequency
    label = frequency.labels([series.start + row])[0]
    return (
        label.partition("T")[0]
        if isinstance(frequency, Dated) and not frequency.subdaily
        else label
    )


def _describe(series: Series, values: FloatArray) -> dict[str, Any]:
    rows = np.flatnonzero(~np.isnan(values))
    entry: dict[str, Any] = {"valid": len(rows), "missing": len(values) - len(rows)}
    if not len(rows):
        return entry | {"first": None, "last": None, "sum": 0.0, "min": None, "max": None}
    valid = values[rows]
    with np.errstate(over="ignore", invalid="ignore"):
        total = float(valid.sum())
    return entry | {
        "first": _label(series, rows[0]),
        "last": _label(series, rows[-1]),
        "sum": total if math.isfinite(total) else None,
        "min": float(valid.min()),
        "max": float(valid.max()),
    }


def _overview(table: Table) -> list[str]:
    # By time, as series with their own open times count their steps differently.
    earliest = min(table.series, key=lambda series: series.frequency.ticks(series.ordinals[:1])[0])
    latest = max(table.series, key=lambda series: series.frequency.ticks(series.ordinals[-1:])[0])
    steps = sum(len(series.values) for series in table.series)
    span = f"{_label(earliest, 0)} to {_label(latest, len(latest.values) - 1)}, {steps:,} steps"
    lines = [f"Span: {span}" + (f" in {len(table.series):,} series" if table.series[1:] else "")]
    gaps = []
    for series in table.series:
        empty = np.isnan(series.values).all(axis=1)
        edges = np.flatnonzero(np.diff(empty, prepend=False, append=False)).tolist()
        gaps += [
            (end - first, first, series) for first, end in zip(edges[::2], edges[1::2], strict=True)
        ]
    if not gaps:
        return [*lines, "Gaps: none"]
    length, first, series = max(gaps, key=lambda gap: gap[0])
    total = sum(gap[0] for gap in gaps)
    longest = f"the longest is {length:,} from {_label(series, first)}"
    return [*lines, f"Gaps: {len(gaps):,}, of {total:,} step(s) in all; {longest}"]


def _column_lines(columns: dict[str, dict[str, Any]]) -> list[str]:
    rows = [["column", *_FIELDS]]
    for name, entry in list(columns.items())[:_MOST_ROWS]:
        cells = [entry[field] for field in _FIELDS]
        rows.append(
            [
                name,
                *(
                    "-" if c is None else f"{c:g}" if isinstance(c, float) else str(c)
                    for c in cells
                ),
            ]
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
        for name, *cells in rows
    ]
    if len(columns) > _MOST_ROWS:
        lines.append(f"... and {len(columns) - _MOST_ROWS:,} more; --json lists them all.")
    return lines
