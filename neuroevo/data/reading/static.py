"""Reads a table with a row for each series, and a column for each attribute."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from neuroevo.data.categories import label_key
from neuroevo.data.names import listing, quote
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import Column, RawTable, printable
from neuroevo.data.reading.formats.dataframe import as_pandas, read_frame
from neuroevo.data.reading.plain import read_plain
from neuroevo.data.reading.timeline.attributes import constant_columns
from neuroevo.data.reading.timeline.numbers import mask_codes, read_numbers
from neuroevo.data.reading.timeline.roles import SeriesIds
from neuroevo.data.table import Table
from neuroevo.errors import NeuroevoError

_CURE = "data.static needs a header, a column that names the series, and one for each attribute."


def with_static(table: Table, source: Any) -> Table:
    """The table with the attributes in ``source``: a path, a DataFrame or an Arrow table.

    Rows for series that the table lacks are kept, as those may come later.
    """
    if source is None:
        return table
    if not table.series[0].name:
        raise NeuroevoError("data.static is for many series, and the data holds one. Leave it out.")
    source = as_pandas(source)
    if isinstance(source, str | PathLike):
        source = Path(source).expanduser()
    elif not isinstance(source, pd.DataFrame):
        raise NeuroevoError(f"Expected a table or a path, not {type(source).__name__}. {_CURE}")
    title = "data.static" if isinstance(source, pd.DataFrame) else Path(source).name
    raw = _read(source, title)
    ids, names = _names(raw, table, title)
    codes, named = pd.factorize(np.array(names, dtype=object))
    rest, notes = raw.without(ids), list[str]()
    numbers = read_numbers(rest, ReadOptions(), notes)
    for column, values in numbers.items():
        mask_codes(column.name, values, None, notes)
    columns = [column for column in rest.columns if not (column.is_time or column.is_index)]
    found = constant_columns(columns, numbers, SeriesIds(named.tolist(), codes))
    if torn := [column.name for column in columns if column.name not in found]:
        twice = named[np.bincount(codes).argmax()]
        raise NeuroevoError(
            f"{title} has several rows for a series, such as {quote(twice)}, and rows of one "
            f"series differ in {listing(torn)}. Keep one row for each series."
        )
    if not found:
        raise NeuroevoError(f"{title} holds no attribute. {_CURE}")
    if lacking := sorted({one.name for one in table.series}.difference(names)):
        notes.append(f"There is no row for {listing(lacking, 8)}.")
    return replace(table, static=found, notes=(*table.notes, *(f"{title}: {it}" for it in notes)))


def _read(source: str | Path | pd.DataFrame, title: str) -> RawTable:
    if isinstance(source, pd.DataFrame):
        return read_frame(source)
    if not Path(source).is_file():
        raise NeuroevoError(f"There is no file at {source}. Check the path in data.static.")
    try:
        return read_plain(Path(source), ReadOptions(), [])
    except NeuroevoError as error:
        reason = str(error).split(". ")[0].rstrip(".")
        raise NeuroevoError(f"Cannot read {title}. {reason}. {_CURE}") from None


def _names(raw: RawTable, table: Table, title: str) -> tuple[list[Column], list[str]]:
    """The columns that name the series, and each row's name as the table spells it."""
    own = {one.name for one in table.series}
    alike = {label_key(name): name for name in own}

    def spelt(columns: list[Column]) -> list[str]:
        cells = zip(*(column.text.to_pylist() for column in columns), strict=True)
        names = (printable("/".join(row)) for row in cells)
        return [name if name in own else alike.get(label_key(name), name) for name in names]

    ids = table.series_column or []
    as_in_data = raw.named([ids] if isinstance(ids, str) else ids)
    choices = [it for it in (as_in_data, *([column] for column in raw.columns)) if it]
    best = max(choices, key=lambda it: len(own.intersection(spelt(it))), default=[])
    if not own.intersection(names := spelt(best)):
        raise NeuroevoError(
            f"No column of {title} names the data's series, such as {listing(sorted(own), 3)}. "
            f"{_CURE}"
        )
    return best, names
