"""Lets newer data go on from the rows that a model holds, which fill its networks' state."""

from dataclasses import replace

import numpy as np

from neuroevo.data.table import Series


def continuing(series: Series, saved: Series) -> Series:
    """With the `saved` rows in front, if it goes on from them and agrees where the two overlap."""
    before = series.start - saved.start
    if not 0 < before <= len(saved.values) or series.frequency.name == "index":
        return series
    # The saved rows after the last value held a forecast of the inputs, and any may be revised.
    observed = np.flatnonzero(~np.isnan(saved.values[:, 0])).max(initial=-1) + 1
    theirs = saved.values[before:observed][: len(series.values)]
    ours = series.values[: len(theirs)]
    differ = np.abs(ours - theirs) > 1e-3 * np.abs(theirs)
    if differ.sum() > 0.5 * (np.isfinite(ours + theirs) & (theirs != 0)).sum():
        return series
    values = np.concatenate([saved.values[:before], series.values])
    if np.isnan(series.values[:, 0]).all():  # Its last rows stay the ones to simulate.
        values[:, 0] = np.nan
    return replace(series, start=saved.start, values=values)
