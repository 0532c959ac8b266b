"""Offsets and clock changes, resolved so that steps shorter than a day are evenly spaced."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from neuroevo.arrays import IntArray
from neuroevo.data.calendar import HOUR, MINUTE, wall_clock
from neuroevo.data.reading.cells import Sheet
from neuroevo.data.reading.timeline.times import Times
from neuroevo.errors import NeuroevoError

# One zone for each common way of changing the clocks.
_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki"),
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"),
    *("America/Halifax", "America/Anchorage", "America/Santiago", "America/Sao_Paulo"),
    *("Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland"),
)


@dataclass(frozen=True)
class Instants:
    """Ticks as a Frequency counts them: UTC if there is a zone and steps are short."""

    ticks: IntArray
    zone: str | None = None
    in_utc: bool = False
    shift: int = 0  # how far ticks without a zone are known to be ahead of UTC


def resolve_zone(
    times: Times, codes: IntArray, sheet: Sheet, zone: str | None, notes: list[str]
) -> Instants:
    wall = times.ticks
    steps = np.diff(np.sort(wall[codes == codes[0]]))
    if times.scale is not None or not steps.any() or np.median(steps[steps > 0]) >= 23 * HOUR:
        return Instants(wall, times.zone)
    if times.offsets is not None:
        return _from_offsets(times, times.offsets, zone or times.zone, notes)
    if zone is not None:
        utc = _to_utc(wall, codes, zone)
        if (skipped := _offsets(utc, zone) != wall - utc).any():
            raise NeuroevoError(
                f"The time on {sheet.where(skipped.argmax())} does not exist in {zone}: the clocks "
                "skip it. Check data.timezone."
            )
        return Instants(utc, zone, in_utc=True)
    return Instants(wall if steps.all() else _standard_time(wall, codes, notes))


def _index(ticks: IntArray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(ticks.astype("M8[us]"))


def _offsets(utc: IntArray, zone: str) -> IntArray:
    return wall_clock(utc, zone) - utc


def _from_offsets(times: Times, offsets: IntArray, zone: str | None, notes: list[str]) -> Instants:
    utc = times.ticks - offsets
    if zone is not None:
        return Instants(utc, zone, in_utc=True)
    if np.ptp(offsets) == 0:
        if times.offsets_by_name:
            return Instants(times.ticks, shift=int(offsets[0]))
        hours, minutes = divmod(abs(int(offsets[0])) // MINUTE, 60)
        sign = "-" if offsets[0] < 0 else "+"
        return Instants(utc, f"{sign}{hours:02}:{minutes:02}", in_utc=True)
    changes = np.flatnonzero(np.diff(offsets))[:1000]
    around = np.concatenate([changes, changes + 1])
    fitting = (z for z in _ZONES if np.array_equal(_offsets(utc[around], z), offsets[around]))
    zone = next(fitting, "UTC")
    notes.append(f"The offset from UTC changes; times are given in {zone} (data.timezone).")
    return Instants(utc, zone, in_utc=True)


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
