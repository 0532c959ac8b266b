"""Stage 2: ``Cells`` go in, and a ``RawTable`` of named columns comes out.

Cells from a format that states its own layout pass unchanged.
"""

from neuroevo.data.names import listing, quote
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import Cells, RawSeries, RawTable, Rows, Workbook
from neuroevo.data.reading.layout.body import from_rows
from neuroevo.errors import NeuroevoError


def find_table(cells: Cells, options: ReadOptions, notes: list[str]) -> RawTable | list[RawSeries]:
    if isinstance(cells, Workbook):
        return _from_workbook(cells, options, notes)
    return from_rows(cells, options, notes) if isinstance(cells, Rows) else cells


def _from_workbook(book: Workbook, options: ReadOptions, notes: list[str]) -> RawTable:
    """The table of the sheet with by far the most rows of data."""
    tables, failures = {}, []
    for name, rows in book.sheets.items():
        if isinstance(rows, NeuroevoError):
            failures.append(rows)
            continue
        try:
            tables[name] = from_rows(rows, options, book.notes[name])
        except NeuroevoError as error:
            failures.append(error)
    if not tables:
        raise failures[0]
    enough = min(max(map(len, tables.values())) / 3, 30)
    rivals = [name for name in book.names if name in tables and len(tables[name]) > enough]
    if len(rivals) > 1:
        raise NeuroevoError(
            f"Several sheets hold data. Set data.sheet to one of: {listing(rivals)}."
        )
    if len(book.names) > 1:
        notes.append(f"Read sheet {quote(rivals[0])} of {listing(book.names)} (data.sheet).")
    notes.extend(book.notes[rivals[0]])
    return tables[rivals[0]]
