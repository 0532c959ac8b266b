"""Reading files as they are published, in three stages that the data passes once.

    formats/     bytes -> cells
    layout/      cells -> a table of named columns
    timeline/    that table -> series on a regular grid of times

No stage imports another. They share only the modules beside them, and one list of notes to which
each adds its guesses.
"""

from pathlib import Path

from neuroevo.data.calendar import Frequency
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.formats import read_cells
from neuroevo.data.reading.layout import find_table
from neuroevo.data.reading.timeline import build_timeline
from neuroevo.data.table import Table


def read_table(
    path: str | Path,
    options: ReadOptions | None = None,
    expected: Frequency | None = None,
    spare: bool = False,
) -> Table:
    """Read a file. Its format is told from its content, not from its name.

    ``expected``, such as a model's frequency, settles times that could be read in several ways.
    ``spare`` adds the columns of labels that the options do not name.
    """
    options = options or ReadOptions()
    notes: list[str] = []
    cells = read_cells(Path(path), options, notes)
    table = find_table(cells, options, notes)
    del cells  # a large file's rows need not outlive its columns
    return build_timeline(table, options, notes, expected, spare)
