"""The time of each row, as the modules that find it hand it on."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from neuroevo.arrays import BoolArray, FloatArray, IntArray
from neuroevo.data.calendar import DAY, month_start
from neuroevo.data.reading.cells import Column
from neuroevo.data.reading.parsing import Clock

_Part = FloatArray | IntArray | int  # of a date; the parts are broadcast together


@dataclass(frozen=True)
class Times:
    ticks: IntArray  # on the wall clock; or, for a plain index, its numbers times `scale`
    known: BoolArray
    columns: tuple[Column, ...] = ()  # those that the times were read from
    scale: int | None = None  # set for a plain index
    offsets: IntArray | None = None  # from UTC
    offsets_by_name: bool = False  # they were written as EST or the like
    zone: str | None = None
    in_utc: bool = False  # the ticks were moved to UTC, as a Frequency counts short steps in a zone
    shift: int = 0  # how far ticks without a zone are known to be ahead of UTC

    def take(self, rows: IntArray) -> "Times":
        offsets = None if self.offsets is None else self.offsets[rows]
        return replace(self, ticks=self.ticks[rows], known=self.known[rows], offsets=offsets)

    def repeated_share(self) -> float:
        ticks = self.ticks[self.known]
        if (np.diff(ticks) > 0).all():
            return 0.0
        return float(np.mean(np.diff(np.sort(ticks)) == 0))


def from_calendar(year: np.ndarray, month: _Part = 1, day: _Part = 1) -> tuple[IntArray, BoolArray]:
    """The ticks of these dates, and which of them exist."""
    exists = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    y, m, d = (np.where(exists, part, 1).astype(np.int64) for part in (year, month, day))
    months = (y - 1970) * 12 + m - 1
    ticks = month_start(months) + (d - 1) * DAY
    return ticks, exists & (ticks < month_start(months + 1))


def add_clocks(times: Times, clocks: list[Clock | None], which: IntArray) -> Times:
    """Add to each row its time of day, ``clocks[which]``."""
    known = times.known & np.array([clock is not None for clock in clocks])[which]
    usable = [clock or Clock(0) for clock in clocks]
    ticks = times.ticks + np.array([clock.ticks for clock in usable])[which]
    zoned = np.array([clock.offset is not None for clock in usable])[which]
    if not zoned[known].any():
        return Times(ticks, known, times.columns)
    offsets = np.array([clock.offset or 0 for clock in usable])[which]
    offsets = pd.Series(offsets).where(zoned).ffill().bfill().to_numpy(dtype=np.int64)
    return Times(ticks, known, times.columns, None, offsets, any(c.by_name for c in usable))
