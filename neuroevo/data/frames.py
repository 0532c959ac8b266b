"""Tables from pandas objects, and back."""

from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from neuroevo.data.calendar import Frequency
from neuroevo.data.names import listing, quote
from neuroevo.data.open_times import has_closed_times, reopened
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading import read_table
from neuroevo.data.reading.formats.dataframe import read_frame
from neuroevo.data.reading.timeline import build_timeline
from neuroevo.data.table import Table
from neuroevo.errors import NeuroevoError

_READING = "neuroevo"  # the key in DataFrame.attrs for what the reader found


def read_series(path: str | Path, **options: Any) -> pd.DataFrame:
    """Read a data file as a DataFrame with a row for every step, and NaN for gaps.

    The index is the time. A file of several series gets a column that names them.
    ``frame.attrs["neuroevo"]["notes"]`` lists the guesses made. The options are the ``data.*``
    reading settings, such as ``dayfirst=True`` or ``sheet="Flows"``.
    """
    known = [field.name for field in fields(ReadOptions)]
    for name in options:
        if name not in known:
            raise NeuroevoError(f"There is no option {quote(name)}. Use: {listing(known, 40)}.")
    table = read_table(path, ReadOptions(**options))
    times = [s.frequency.times(s.ordinals) for s in table.series]
    frame = pd.DataFrame(
        np.concatenate([series.values for series in table.series]),
        index=times[0].append(times[1:]).rename("time"),
        columns=list(table.columns),
    )
    id_column = (table.series_column or "unique_id") if table.series[0].name else None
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
    }
    return frame


def table_from_frame(
    data: pd.DataFrame | pd.Series,
    options: ReadOptions | None = None,
    expected: Frequency | None = None,
) -> Table:
    """A DataFrame or a Series as a table. The time may be its index or a column."""
    if not isinstance(data, pd.DataFrame | pd.Series):
        raise NeuroevoError(
            f"Expected a pandas DataFrame or Series, not {type(data).__name__}. "
            "Use read_series for a file, or pandas.Series for plain values."
        )
    options = options or ReadOptions()
    if isinstance(data, pd.Series):
        frame = data.to_frame("value" if data.name is None else data.name)
    else:
        frame = data
    earlier = data.attrs.get(_READING)
    if earlier is None:
        return build_timeline(read_frame(frame), options, [], expected)

    # What read_series settled is not guessed a second time.
    options = replace(
        options,
        keep=[*(options.keep or []), *earlier["columns"]],
        missing_codes=options.missing_codes or [],
        series=options.series or (earlier["series"] if earlier["series"] in frame else None),
    )
    known = expected or Frequency.from_state(earlier["frequency"])
    table = build_timeline(read_frame(frame), options, list(earlier["notes"]), known)
    return table if expected or options.open else reopened(table, earlier.get("open", {}))
