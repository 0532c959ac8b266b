"""A last row of totals, where no missing time gives it away."""

import numpy as np

from neuroevo.data.names import fold, quote
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import RawTable
from neuroevo.data.reading.timeline.numbers import read_numbers
from neuroevo.data.reading.words import TOTAL_WORDS

_MOST_ROWS = 10_000  # that are added up; a longer file is no hand-made sheet


def without_totals(table: RawTable, options: ReadOptions, notes: list[str]) -> RawTable:
    while len(table) > 2 and (reason := _named(table) or _adds_up(table, options)):
        notes.append(f"Skipped {table.where(len(table) - 1)}, which {reason}.")
        table = table.take(np.arange(len(table) - 1))
    return table


def _named(table: RawTable) -> str | None:
    for column in table.columns:
        word = column.cells[-1].as_py() if column.is_text else ""
        if fold(word[:40]) in TOTAL_WORDS and column.cells.index(word).as_py() == len(table) - 1:
            return f"is headed {quote(word)}"
    return None


def _adds_up(table: RawTable, options: ReadOptions) -> str | None:
    if options.time is not None or not 6 <= len(table) <= _MOST_ROWS:
        return None
    summed = False
    for values in read_numbers(table, options, []).values():
        last, above = values[-1], np.nan_to_num(values[:-1])
        if np.isnan(last):
            continue
        # Both a series that doubles and a sparse one may end on its own sum by chance.
        far = abs(last) > 3 * np.abs(above).max()
        with np.errstate(over="ignore", invalid="ignore"):
            summed |= bool(far and abs(above.sum() - last) <= 1e-4 * abs(last))
    return "holds the sum of the rows above (data.time=none keeps it)" if summed else None
