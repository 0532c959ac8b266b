"""Numbers the steps of newer data as the model's were, so that its seasons stay in phase."""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from neuroevo.data.calendar import DAY, WEEK, Fixed, Index
from neuroevo.data.open_times import has_closed_times, onto_known, spelling, wall_times
from neuroevo.data.table import Series
from neuroevo.errors import NeuroevoError

_MATCHED_VALUES = 8
_MOST_STRAYS = 0.2  # of the last four weeks' values
_MOST_STRAY_DAYS = 2


def at_open_times(series: Series, fitted: Series) -> tuple[Series, str | None]:
    """`series` without the times that were closed in `fitted`, and a note on any rows lost."""
    known = fitted.frequency
    moved = onto_known(series, known) if has_closed_times(known) else None
    if moved is None:
        return series, None
    lost = moved.strays[~np.isnan(series.values[moved.strays, 0])]
    if not len(lost):
        return moved.series, None
    strays = wall_times(series, lost)
    times = wall_times(series, np.flatnonzero(~np.isnan(series.values[:, 0])))
    strays, times = (each[each > times[-1] - 4 * WEEK] for each in (strays, times))
    many = len(strays) > _MOST_STRAYS * len(times) and len(set(strays // DAY)) > _MOST_STRAY_DAYS
    if many or np.isnan(moved.series.values[:, 0]).all():
        raise NeuroevoError(
            f"The model was fitted at the frequency {known.name} and the open times "
            f"'{spelling(known)}', and many of this data's latest rows lie outside them. "
            "Fit a new model, or give those times in data.open to leave the other rows out."
        )
    (first,) = series.frequency.labels(series.start + lost[:1])
    note = f"Left out {len(lost):,} row(s) outside the model's open times, first at {first}."
    return moved.series, note


def aligned(series: Series, fitted: Series, seasonal: bool) -> tuple[Series, str | None]:
    """`series` with the same times, and a note on any guess. `fitted` holds the latest rows."""
    frequency, shift, note = series.frequency, 0, None
    if isinstance(frequency, Fixed) and (moved := _in_fitted_zone(series, fitted)):
        return moved, None
    if isinstance(frequency, Fixed):
        shift, note = _by_clock(series, fitted)
    elif isinstance(frequency, Index) and seasonal:
        shift, note = _by_values(series, fitted)
    else:
        return series, None
    frequency = replace(frequency, offset=frequency.offset - shift * frequency.step)
    return replace(series, start=series.start + shift, frequency=frequency), note


def _in_fitted_zone(series: Series, fitted: Series) -> Series | None:
    """Days that began at one zone's midnight, given in another zone, where that hour moves."""
    last, known = series.start + len(series.values) - 1, fitted.frequency
    time = series.frequency.times([last])[0]
    if not isinstance(known, Fixed) or known.subdaily or None in (known.zone, time.tz):
        return None
    ordinal = known.ordinal_at(time - timedelta(hours=1))
    if known.times([ordinal])[0] - time not in (timedelta(hours=it) for it in (-1, 1)):
        return None
    return replace(series, start=series.start + ordinal - last, frequency=known)


def _by_clock(series: Series, fitted: Series) -> tuple[int, str | None]:
    last = series.start + len(series.values) - 1
    time, (known,) = series.frequency.times([last])[0], fitted.frequency.times([fitted.start])
    ordinal = fitted.frequency.ordinal_at(time)
    on_a_step = fitted.frequency.ordinal_at(time + timedelta(microseconds=1)) > ordinal
    if ordinal == last or not on_a_step:
        return 0, None
    note = (
        f"Only one of the model and the data has a time zone, {time.tz or known.tz}. "
        "The other's times were taken as clock times there."
    )
    return ordinal - last, note if (time.tz is None) != (known.tz is None) else None


def _by_values(series: Series, fitted: Series) -> tuple[int, str | None]:
    """A file without times is numbered from its own first row, wherever in a season that lies."""
    ours, theirs = fitted.values[:, 0], series.values[:, 0]
    known = np.flatnonzero(~np.isnan(ours))
    rows = fitted.start + known - series.start
    shared = (rows >= 0) & (rows < len(theirs))
    agrees = shared.any() and np.allclose(theirs[rows[shared]], ours[known[shared]], 1e-6, 0)
    if agrees or series.start > 0:
        return 0, None
    latest = known[-_MATCHED_VALUES:]
    ends = np.arange(latest[-1] - latest[0], len(theirs))
    windows = theirs[ends[:, None] + latest - latest[-1]]
    ends = ends[np.isclose(windows, ours[latest], 1e-6, 0).all(axis=1)]
    if len(ends) == 1:
        return int(fitted.start + latest[-1] - series.start - ends[0]), None
    if shared.all():  # it reaches as far as the fitted rows did, so it is a revised copy
        return 0, None
    return 0, (
        "The data has no times, so its first row was taken to be at the same point of the season "
        "as the fitted data's. If it is not, number the rows on from those, or include their end."
    )
