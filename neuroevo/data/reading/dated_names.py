"""Reads a list of dates, each with a name, such as one's own holidays."""

from pathlib import Path

import numpy as np

from neuroevo.data.calendar import DAY
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import RawTable
from neuroevo.data.reading.formats import read_cells
from neuroevo.data.reading.layout import find_table
from neuroevo.data.reading.timeline.numbers import plain_numbers
from neuroevo.data.reading.timeline.time_columns import find_times
from neuroevo.errors import NeuroevoError


def read_dated_names(path: Path) -> tuple[list[int], list[str]]:
    """Days since 1970, and their names: those of the first column of words, if there is one."""
    options, cure = ReadOptions(), "Give a column of dates like 2024-12-25, and one of names."
    try:
        table = find_table(read_cells(path, options, []), options, [])
        times = find_times(table, options, False, []) if isinstance(table, RawTable) else None
    except NeuroevoError as error:
        raise NeuroevoError(
            f"Cannot read {path.name}. {str(error).split('. ')[0].rstrip('.')}. {cure}"
        ) from None
    if not isinstance(table, RawTable) or times is None or times.scale is not None:
        raise NeuroevoError(f"{path.name} holds no dates. {cure}")
    if not times.known.all():
        raise NeuroevoError(
            f"{path.name} has no date on {table.where(times.known.argmin())}. {cure}"
        )
    words = [it for it in table.without(times.columns).columns if np.isnan(plain_numbers(it)).all()]
    names = words[0].text.to_pylist() if words else [""] * len(table)
    return (times.ticks // DAY).tolist(), [name or "a listed day" for name in names]
