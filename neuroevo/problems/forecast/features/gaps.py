"""Bridges the gaps of a column."""

import numpy as np

from neuroevo.arrays import FloatArray, IntArray


def known_mean(column: FloatArray) -> float:
    """As `np.nanmean`, which takes five times as long on a short series."""
    known = column[~np.isnan(column)]
    return float(known.sum() / known.size) if known.size else np.nan


def bridge_gaps(values: FloatArray) -> FloatArray:
    """`bridged`, for one column or for each of a table's."""
    if values.ndim == 1 or not np.isnan(values).any():
        return bridged(values)
    return np.array([bridged(column) for column in values.T]).T


def bridged(column: FloatArray, hold: bool = False) -> FloatArray:
    """Fill gaps by straight lines, or `hold` the value before each. The ends are always held.

    A column with no value becomes 0.
    """
    missing = np.isnan(column)
    if isinstance(missing, np.ndarray) and not missing.any():
        return column
    known, place = np.where(missing, 0, 1), row_numbers(column)
    seen, rows = np.cumsum(known, axis=-1), place[..., -1:] + 1
    # The places of the known values come first; `seen` of them lie up to each row.
    places = np.sort(np.where(missing, place + rows, place), axis=-1) % rows
    before, after = (
        np.take_along_axis(places, np.maximum(rank, 0), axis=-1)
        for rank in (seen - 1, np.minimum(seen - known, seen[..., -1:] - 1))
    )
    filled = np.where(missing, 0.0, column)
    first, last = (np.take_along_axis(filled, side, axis=-1) for side in (before, after))
    return (
        first if hold else (last - first) / np.maximum(after - before, 1) * (place - before) + first
    )


def row_numbers(column: FloatArray) -> IntArray:
    """In the column's shape, which a graph knows only when it runs."""
    return np.cumsum(np.where(np.isnan(column), 1, 1), axis=-1) - 1
