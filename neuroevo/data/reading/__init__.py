"""Reading files as they are published, in stages with one job each.

    source, decoding                 the file's bytes, unpacked and as UTF-8
    splitting, aligned, workbook     rows of cells
    layout, headers                  where the header and the data are: a Sheet of named columns
    interpret                        what the columns mean: a Table

Parquet and .tsf files state their own layout and skip the stages that they do not need. Each
stage adds its guesses to one list of notes.
"""

from pathlib import Path

from neuroevo.data.calendar import Frequency
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.formats.archives import load
from neuroevo.data.reading.formats.dataframe import is_parquet, read_parquet
from neuroevo.data.reading.formats.delimited import split_text
from neuroevo.data.reading.formats.encoding import to_utf8
from neuroevo.data.reading.formats.tsf import is_tsf, read_tsf
from neuroevo.data.reading.formats.workbook import is_workbook, read_workbook
from neuroevo.data.reading.layout.body import find_sheet
from neuroevo.data.reading.timeline import interpret
from neuroevo.data.table import Table


def read_table(
    path: str | Path, options: ReadOptions | None = None, expected: Frequency | None = None
) -> Table:
    """Read a file. Its format is told from its content, not from its name.

    ``expected``, such as a model's frequency, settles times that could be read in several ways.
    """
    options = options or ReadOptions()
    notes: list[str] = []
    data = load(Path(path), notes)
    if is_parquet(data):
        sheet = read_parquet(data)
    elif is_workbook(data):
        sheet = read_workbook(data, options, notes)
    else:
        data = to_utf8(data, options.encoding, notes)
        if is_tsf(data):
            return read_tsf(data, options, notes)
        sheet = find_sheet(split_text(data, options, notes), options, notes)
    del data  # a large file's bytes need not outlive its cells
    return interpret(sheet, options, notes, expected)
