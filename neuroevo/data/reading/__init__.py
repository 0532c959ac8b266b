"""Reading files."""

from pathlib import Path

from neuroevo.data.frames import read_series, table_from_frame
from neuroevo.data.options import ReadOptions
from neuroevo.data.table import Table


def read_table(path: str | Path, options: ReadOptions | None = None) -> Table:
    """Read a tidy CSV file."""
    return table_from_frame(read_series(path), options)
