"""The time of each row, with clock changes resolved so that short steps are evenly spaced."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from neuroevo.arrays import BoolArray, FloatArray, IntArray
from neuroevo.data.calendar import DAY, HOUR, MINUTE, from_wall_clock, month_start, wall_clock
from neuroevo.data.reading.cells import Column, RawTable, distinct
from neuroevo.data.reading.parsing import Clock
from neuroevo.data.reading.words import ZONE_HOURS
from neuroevo.errors import NeuroevoError

Dates = tuple[IntArray, BoolArray]  # their ticks, and which of them exist
_Part = FloatArray | IntArray | int  # of a date; the parts are broadcast together

# One zone for each common way of changing the clocks.
_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki"),
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"),
    *("America/Halifax", "America/Anchorage", "America/Santiago", "America/Sao_Paulo"),
    *("Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland"),
)


@dataclass(frozen=True)
class Times:
    ticks: IntArray  # on the wall clock; or, for a plain index, its numbers times `scale`
    known: BoolArray
    columns: tuple[Column, ...] = ()  # those that the times were read from
    scale: int | None = None  # set for a plain index
    offsets: IntArray | None = None  # from UTC
    offsets_by_name: bool = False  # they were written as EST or the like
    zone: str | None = None
    in_utc: bool = False  # resolve_zone moved the ticks from the wall clock to UTC
    shift: int = 0  # how far ticks without a zone are known to be ahead of UTC
    weeks: str | None = None  # the numbering, if the times were given as weeks

    def take(self, rows: IntArray) -> "Times":
        offsets = None if self.offsets is None else self.offsets[rows]
        return replace(self, ticks=self.ticks[rows], known=self.known[rows], offsets=offsets)

    def repeated_share(self) -> float:
        ticks = self.ticks[self.known]
        if (np.diff(ticks) > 0).all():
            return 0.0
        return float(np.mean(np.diff(np.sort(ticks)) == 0))


def from_calendar(year: np.ndarray, month: _Part = 1, day: _Part = 1) -> Dates:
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


def resolve_zone(
    times: Times, codes: IntArray, table: RawTable, zone: str | None, notes: list[str]
) -> Times:
    """The times as a Frequency counts them: in UTC if there is a zone and steps are short."""
    wall = times.ticks
    steps = np.diff(np.sort(wall[codes == codes[0]]))
    if times.scale is not None or not steps.any() or np.median(steps[steps > 0]) >= 23 * HOUR:
        return times
    if times.offsets is not None:
        return _from_offsets(times, times.offsets, zone or times.zone, notes)
    if zone is not None:
        utc = _to_utc(wall, codes, zone)
        if (skipped := _offsets(utc, zone) != wall - utc).any():
            raise NeuroevoError(
                f"The time on {table.where(skipped.argmax())} does not exist in {zone}: the clocks "
                "skip it. Check data.timezone."
            )
        return replace(times, ticks=utc, zone=zone, in_utc=True)
    return times if steps.all() else replace(times, ticks=_standard_time(wall, codes, notes))


def _offsets(utc: IntArray, zone: str) -> IntArray:
    return wall_clock(utc, zone) - utc


def _from_offsets(times: Times, offsets: IntArray, zone: str | None, notes: list[str]) -> Times:
    utc = times.ticks - offsets
    if zone is None and np.ptp(offsets) == 0:
        if times.offsets_by_name:
            return replace(times, shift=int(offsets[0]))
        hours, minutes = divmod(abs(int(offsets[0])) // MINUTE, 60)
        zone = f"{'-' if offsets[0] < 0 else '+'}{hours:02}:{minutes:02}"
    elif zone is None:
        changes = np.flatnonzero(np.diff(offsets))[:1000]
        around = np.concatenate([changes, changes + 1])
        fitting = (z for z in _ZONES if np.array_equal(_offsets(utc[around], z), offsets[around]))
        zone = next(fitting, "UTC")
        notes.append(f"The offset from UTC changes; times are given in {zone} (data.timezone).")
    return replace(times, ticks=utc, zone=zone, in_utc=True)


def _to_utc(wall: IntArray, codes: IntArray, zone: str) -> IntArray:
    """A time that the clocks show twice is summer time when it is first passed."""
    newest_first = np.mean(np.diff(wall) < 0) > 0.5
    rows = pd.DataFrame({"series": codes, "time": wall})
    summer = ~rows.duplicated(keep="last" if newest_first else "first").to_numpy()
    return from_wall_clock(wall, zone, summer).tz_convert(None).to_numpy().astype(np.int64)


def _standard_time(wall: IntArray, codes: IntArray, notes: list[str]) -> IntArray:
    """Undo summer time, if an hour repeats just when some zone puts its clocks back."""
    repeated = wall[pd.DataFrame({"series": codes, "time": wall}).duplicated().to_numpy()]
    for zone in _ZONES:
        if not from_wall_clock(repeated, zone, "NaT").hasnans:
            continue
        utc = _to_utc(wall, codes, zone)
        offsets = _offsets(utc, zone)
        if np.array_equal(offsets, wall - utc):
            notes.append(
                "An hour repeats where the clocks go back, so all times were moved to standard "
                "(winter) time. To keep local time, set data.timezone."
            )
            return np.asarray(utc + offsets.min())
    return wall


def with_zone_column(times: Times, table: RawTable) -> Times:
    """Take the offsets from a column of names like EST and EDT, if there is one."""
    for column in table.columns:
        sample = column.sample(10) if column.is_text else []
        if sample and all(len(cell) > 1 and cell.lower() in ZONE_HOURS for cell in sample):
            texts, which = distinct(column.cells)
            hours = pd.Series(np.array([ZONE_HOURS.get(t.lower(), np.nan) for t in texts])[which])
            offsets = hours.ffill().bfill().to_numpy(dtype=np.int64) * HOUR
            columns = (*times.columns, column)
            return replace(times, columns=columns, offsets=offsets, offsets_by_name=True)
    return times
