"""Stage 1: a file's bytes go in, and ``Cells`` come out.

To add a format, write a module with a function from bytes to cells, and add a row to ``FORMATS``.
"""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import Cells, RawTable
from neuroevo.data.reading.formats.archives import load
from neuroevo.data.reading.formats.delimited import read_delimited
from neuroevo.data.reading.formats.encoding import to_utf8
from neuroevo.data.reading.formats.parquet import is_parquet, read_parquet
from neuroevo.data.reading.formats.spelling import respell_table
from neuroevo.data.reading.formats.tsf import is_tsf, read_tsf
from neuroevo.data.reading.formats.workbook import is_workbook, read_workbook


class Format(NamedTuple):
    recognises: Callable[[bytes], bool]
    read: Callable[[bytes, ReadOptions, list[str]], Cells]  # the list takes notes of its guesses
    is_text: bool  # both then get UTF-8. Not for JSON or XML, which to_utf8 refuses


# Binary formats are tried first. Text that none recognises is read as delimited.
FORMATS = (
    Format(is_parquet, read_parquet, is_text=False),
    Format(is_workbook, read_workbook, is_text=False),
    Format(is_tsf, read_tsf, is_text=True),
)


def read_cells(path: Path, options: ReadOptions, notes: list[str]) -> Cells:
    data = load(path, notes)
    read = next((f.read for f in FORMATS if not f.is_text and f.recognises(data)), None)
    if read is None:
        data = to_utf8(data, options, notes)
        read = next((f.read for f in FORMATS if f.is_text and f.recognises(data)), read_delimited)
    cells = read(data, options, notes)
    return respell_table(cells, options, notes) if isinstance(cells, RawTable) else cells
