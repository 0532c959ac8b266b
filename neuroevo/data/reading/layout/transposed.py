"""Tables whose times run along the header, with a row for each quantity or place."""

import re

import numpy as np
import pyarrow as pa

from neuroevo.arrays import IntArray
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import TEXT, Column, RawTable, Rows, check_size, unique_names
from neuroevo.data.reading.parsing import Kind, kind_of

_FEWEST_TIMES = 3


def read_transposed(
    rows: Rows, content: IntArray, options: ReadOptions, notes: list[str]
) -> RawTable | None:
    """The table turned upright, if it lies on its side."""
    if options.time is not None:
        return None
    for at, header in enumerate(content[:-1][:20].tolist()):
        if rows.lengths[header] < _FEWEST_TIMES:
            continue
        cells = [re.sub(r" \[YR\d{4}\]$", "", cell) for cell in rows.row(header)]
        under = rows.row(content[at + 1])
        if places := _counted(cells, under):
            cells = [str(place - places.start) for place in range(len(cells))]
            break
        places = _times(cells)
        if len(places) >= _FEWEST_TIMES and not _times(under):
            break
    else:
        return None
    below = content[at + 1 :]
    below = below[rows.lengths[below] > places.start]
    check_size(len(places), len(below))
    body = [rows.row(row) + [""] * places.stop for row in below]
    labels = [row[: places.start] for row in body]
    # The first column that tells the rows apart names them; failing that, all of them do.
    telling = [names for names in zip(*labels, strict=True) if len(set(names)) == len(names)]
    names = telling[0] if telling else [" ".join(label) for label in labels]
    times = cells[places.start : places.stop]
    contents = [times, *(row[places.start : places.stop] for row in body)]
    notes.append(f"Times run along {rows.unit} {header + 1}; read each row below it as a column.")
    columns = tuple(
        Column(name, pa.array(values, TEXT))
        for name, values in zip(unique_names(["time", *names]), contents, strict=True)
    )
    return RawTable(columns, np.array(places) + 1, "column", rows.separator)


def _counted(cells: list[str], under: list[str]) -> range:
    """The places of a long count like V2, V3, ... above rows that begin with names, not times."""
    start = next((place for place, cell in enumerate(under) if kind_of(cell) is not Kind.TEXT), 0)
    counts = [re.fullmatch(r"(?:[vdft]_?)?(\d{1,6})", cell.lower()) for cell in cells[start:]]
    numbers = [int(count[1]) for count in counts if count]
    if start and len(numbers) == len(counts) > 31 and set(np.diff(numbers)) == {1}:
        return range(start, len(cells))
    return range(0)


def _times(cells: list[str]) -> range:
    """The places of the dates, or of the successive years, that end a row."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    start = end
    while start and kind_of(cells[start - 1]) is Kind.DATE:
        start -= 1
    if start == end:
        while start and re.fullmatch(r"(1[5-9]|20)\d\d", cells[start - 1]):
            start -= 1
        if set(np.diff([int(cell) for cell in cells[start:end]])) not in ({1}, {-1}, {5}):
            return range(0)
    return range(start, end)
