"""Offsets and clock changes, resolved so that steps shorter than a day are evenly spaced."""

from dataclasses import replace

import numpy as np
import pandas as pd

from neuroevo.arrays import IntArray
from neuroevo.data.calendar import HOUR, MINUTE, wall_clock
from neuroevo.data.reading.cells import RawTable, distinct
from neuroevo.data.reading.timeline.times import Times
from neuroevo.data.reading.words import ZONE_HOURS
from neuroevo.errors import NeuroevoError

# One zone for each common way of changing the clocks.
_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki"),
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"),
    *("America/Halifax", "America/Anchorage", "America/Santiago", "America/Sao_Paulo"),
    *("Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland"),
)


def resolve_zone(
    times: Times, codes: IntArray, table: RawTable, zone: str | None, notes: list[str]
) -> Times:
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


def _index(ticks: IntArray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(ticks.astype("M8[us]"))


def _offsets(utc: IntArray, zone: str) -> IntArray:
    return wall_clock(utc, zone) - utc


def _from_offsets(times: Times, offsets: IntArray, zone: str | None, notes: list[str]) -> Times:
    utc = times.ticks - offsets
    if zone is not None:
        return replace(times, ticks=utc, zone=zone, in_utc=True)
    if np.ptp(offsets) == 0:
        if times.offsets_by_name:
            return replace(times, shift=int(offsets[0]))
        hours, minutes = divmod(abs(int(offsets[0])) // MINUTE, 60)
        sign = "-" if offsets[0] < 0 else "+"
        return replace(times, ticks=utc, zone=f"{sign}{hours:02}:{minutes:02}", in_utc=True)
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
    local = _index(wall).tz_localize(zone, ambiguous=summer, nonexistent="shift_forward")
    return local.tz_convert(None).to_numpy().astype(np.int64)


def _standard_time(wall: IntArray, codes: IntArray, notes: list[str]) -> IntArray:
    """Undo summer time, if an hour repeats just when some zone puts its clocks back."""
    repeated = wall[pd.DataFrame({"series": codes, "time": wall}).duplicated().to_numpy()]
    for zone in _ZONES:
        local = _index(repeated).tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward")
        if not local.hasnans:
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
