"""Tables from DataFrames, and back."""

from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from neuroevo.data.calendar import Frequency
from neuroevo.data.categories import GAP, NO_LABEL, Category, label_column
from neuroevo.data.names import listing, matches, quote
from neuroevo.data.open_times import has_closed_times, reopened
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading import read_table
from neuroevo.data.reading.formats.dataframe import as_pandas, read_frame
from neuroevo.data.reading.formats.spelling import respell_table
from neuroevo.data.reading.timeline import build_timeline
from neuroevo.data.table import Table
from neuroevo.errors import NeuroevoError

_READING = "neuroevo"  # the key in DataFrame.attrs for what the reader found


def read_series(path: str | Path, **options: Any) -> pd.DataFrame:
    """Read a data file as a DataFrame with a row for every step, and NaN for gaps.

    The index is the time. A file of several series gets a column that names them.
    Words become 0 and 1, in a column for each label, like ``promo=flyer``.
    ``frame.attrs["neuroevo"]["notes"]`` lists the guesses made. The options are the ``data.*``
    reading settings, such as ``dayfirst=True`` or ``sheet="Flows"``.
    """
    known = [field.name for field in fields(ReadOptions)]
    for name in options:
        if name not in known:
            raise NeuroevoError(f"There is no option {quote(name)}. Use: {listing(known, 40)}.")
    table = read_table(path, ReadOptions(**options), spare=True)
    times = [s.frequency.times(s.ordinals) for s in table.series]
    frame = pd.DataFrame(
        np.concatenate([series.values for series in table.series]),
        index=times[0].append(times[1:]).rename("time"),
        columns=list(table.columns),
    )
    ids = table.series_column
    id_column = (ids if isinstance(ids, str) else "unique_id") if table.series[0].name else None
    if id_column is not None:
        names = [series.name for series in table.series]
        frame.insert(0, id_column, np.repeat(names, [len(index) for index in times]))
    frame.attrs[_READING] = {
        "notes": list(table.notes),
        "columns": list(table.columns),
        "series": id_column,
        "frequency": table.series[0].frequency.state(),
        "open": {
            s.name: s.frequency.state() for s in table.series if has_closed_times(s.frequency)
        },
        "ids": ids,
        "weeks": table.weeks,
        "attributes": {k: it for k, it in table.attributes.items() if k not in table.columns},
        "words": {name: [c.kind, list(c.labels), c.spare] for name, c in table.categories.items()},
    }
    return frame


def table_from_frame(
    data: Any,
    options: ReadOptions | None = None,
    expected: Frequency | None = None,
) -> Table:
    """A DataFrame or a Series as a table: pandas', polars' or Arrow's.

    The time may be its index or a column.
    """
    data = as_pandas(data)
    if not isinstance(data, pd.DataFrame | pd.Series):
        raise NeuroevoError(
            f"Expected a pandas DataFrame or Series, not {type(data).__name__}. Those of polars "
            "and Arrow tables will do too. Use read_series for a file, or pandas.Series for "
            "plain values."
        )
    options = options or ReadOptions()
    if isinstance(data, pd.Series):
        frame = data.to_frame("value" if data.name is None else data.name)
    else:
        frame = data
    earlier = data.attrs.get(_READING)
    if earlier is None:
        return _read(frame, options, [], expected)

    # What read_series settled is not guessed a second time.
    named = [*(options.keep or []), *options.words]
    kinds = dict.fromkeys(earlier["columns"], "numbers")
    for name, (kind, labels, spare) in earlier.get("words", {}).items():
        category = Category(kind, tuple(labels), spare)
        own = [label_column(name, label) for label in labels] if category.has_labels else [name]
        own = [column for column in own if column in frame]
        if spare and not any(matches(wanted, [name]) or wanted in own for wanted in named):
            frame = frame.drop(columns=own)
        elif (words := _as_words(frame, name, own, category)) is not None:
            frame = frame.drop(columns=own).assign(**{name: words})
            named.append(name)
            kinds.pop(name, None)
            kinds |= {} if spare else {name: kind}
    options = replace(
        options,
        keep=[*named, *earlier["columns"]],
        words=kinds | options.words,
        missing_codes=options.missing_codes or [],
        series=options.series or (earlier["series"] if earlier["series"] in frame else None),
    )
    known = expected or Frequency.from_state(earlier["frequency"])
    table = _read(frame, options, list(earlier["notes"]), known)
    table = table if expected or options.open else reopened(table, earlier.get("open", {}))
    # A model that is fitted on this frame is to read the file's successors too.
    as_read = table.series_column == earlier["series"] and earlier.get("ids")
    table = replace(table, attributes={**earlier.get("attributes", {}), **table.attributes})
    return replace(table, series_column=as_read or table.series_column, weeks=earlier.get("weeks"))


def _read(
    frame: pd.DataFrame, options: ReadOptions, notes: list[str], expected: Frequency | None
) -> Table:
    cells = respell_table(read_frame(frame), options, notes)
    return build_timeline(cells, options, notes, expected)


def _as_words(frame: pd.DataFrame, name: str, own: list[str], category: Category) -> Any:
    """The words that ``own`` columns were made from, for a model may encode them otherwise.

    None if they are gone or no longer 0 and 1, as after resampling.
    """
    if not own:
        constant = category.spare and category.has_labels and len(category.labels) == 1
        return category.labels[0] if constant and name not in frame else None
    if not (frame[own].isin([0, 1]) | frame[own].isna()).all(axis=None):
        return None
    values = frame[own].to_numpy(dtype=np.float64, na_value=np.nan)
    if not category.has_labels:
        words = np.array(category.labels)[(values[:, 0] == 1).astype(int)]
        return np.where(np.isnan(values[:, 0]), GAP, words)
    if name in frame:
        return None
    words = np.array([column.removeprefix(label_column(name, "")) for column in own])
    if category.kind == "labels_or_blank":
        words[words == NO_LABEL] = ""
    return np.where((values == 1).any(axis=1), words[(values == 1).argmax(axis=1)], GAP)
