"""Reads a table that need hold no times."""

from collections.abc import Sequence
from pathlib import Path

from neuroevo.data.names import listing, quote
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import RawTable, Rows, Workbook
from neuroevo.data.reading.formats import read_cells
from neuroevo.data.reading.layout.body import plain_table
from neuroevo.errors import NeuroevoError


def read_plain(
    path: Path, options: ReadOptions, notes: list[str], names: Sequence[str] | None = None
) -> RawTable:
    """Of a workbook, the first sheet that can be read.

    With `names` that are expected among its columns, it may also lack a header.
    """
    cells = read_cells(path, options, notes)
    if isinstance(cells, Workbook):
        sheets = {name: rows for name, rows in cells.sheets.items() if isinstance(rows, Rows)}
        if sheets and len(cells.names) > 1:
            notes.append(
                f"Read sheet {quote(next(iter(sheets)))} of {listing(cells.names)} (data.sheet)."
            )
        cells = next(iter(sheets.values()), [])
    if isinstance(cells, Rows):
        cells = plain_table(cells, options.header, notes, names)
    if not isinstance(cells, RawTable):
        raise NeuroevoError(f"{path.name} holds no table. Give a header, and rows under it.")
    return cells
