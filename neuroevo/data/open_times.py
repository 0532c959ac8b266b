"""Open times as people write them, and series moved onto them."""

import re
from dataclasses import replace
from typing import NamedTuple, TypeGuard

import numpy as np

from neuroevo.arrays import BoolArray, FloatArray, IntArray, State
from neuroevo.data.calendar import (
    DAY,
    HOUR,
    MINUTE,
    MONDAY,
    SECOND,
    WEEK,
    BusinessDays,
    Dated,
    Fixed,
    Frequency,
    OpenTimes,
    wall_clock,
)
from neuroevo.data.table import Series, Table
from neuroevo.errors import NeuroevoError

ALWAYS = "always"
_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_CLOCK = r"\d\d?(?::[0-5]\d){0,2}"
_PART = re.compile(rf"([a-z][a-z,\s-]*)?((?:{_CLOCK}-{_CLOCK}(?:[,\s]+|$))*)")


def parse_spans(text: str) -> list[tuple[int, int]]:
    """The start and the length of each open span, in ticks from Monday's midnight."""
    if text.strip().lower() == ALWAYS:
        return [(0, WEEK)]
    parts = re.sub(r"\s*[-–]\s*", "-", text.lower()).strip("; ").split(";")
    try:
        return [span for part in parts for span in _spans(part.strip())]
    except ValueError:
        raise NeuroevoError(
            f"Cannot make out data.open={text}. Write {ALWAYS}, days like Mon,Wed,Fri, or days "
            "and hours like 'Mon-Fri 09:00-12:00,13:00-17:00; Sat 10:00-14:00'."
        ) from None


def _spans(part: str) -> list[tuple[int, int]]:
    match = _PART.fullmatch(part)
    if not part or match is None:
        raise ValueError(part)
    days: list[int] = []
    for item in (match[1] or "mon-sun").replace(",", " ").split():
        first, last = map(_weekday, item.split("-") if "-" in item else (item, item))
        days += range(first, first + (last - first) % 7 + 1)
    clocks = [_ticks(clock) for clock in re.findall(_CLOCK, match[2])] or [0, DAY]
    hours = list(zip(clocks[::2], clocks[1::2], strict=True))
    return [(day * DAY + start, (end - start) % DAY or DAY) for day in days for start, end in hours]


def _weekday(word: str) -> int:
    (day,) = (day for day, name in enumerate(_DAYS) if name.lower().startswith(word))
    return day


def _ticks(clock: str) -> int:
    units = zip(clock.split(":"), (HOUR, MINUTE, SECOND), strict=False)
    if (ticks := sum(int(count) * unit for count, unit in units)) > DAY:
        raise ValueError(clock)
    return ticks


def spelling(frequency: Frequency) -> str:
    """The value of ``data.open`` that gives these open times."""
    if not isinstance(frequency, OpenTimes):
        return "Mon-Fri" if isinstance(frequency, BusinessDays) else ALWAYS
    slots, step = frequency.slots, frequency.step
    # Start after a closed time, so that Sunday night stays in one piece.
    slots = np.roll(slots, -int(np.argmax((slots - np.roll(slots, 1)) % WEEK != step)))
    hours: dict[int, list[str]] = {}
    for run in np.split(slots, np.flatnonzero(np.diff(slots) % WEEK != step) + 1):
        midnights = np.flatnonzero(np.diff(run // DAY)) + 1
        for span in np.split(run, midnights) if len(run) * step > DAY else [run]:
            day, start = divmod(int(span[0]), DAY)
            end = start + len(span) * step
            whole = start < step and end - start == DAY
            text = "" if whole else f"{_clock(start)}-{_clock(end % DAY or DAY)}"
            hours.setdefault(day, []).append(text)
    alike: dict[str, list[int]] = {}
    for day in sorted(hours):
        alike.setdefault(",".join(sorted(hours[day])), []).append(day)
    return "; ".join(f"{_day_names(days)} {text}".strip() for text, days in alike.items())


def _clock(ticks: int) -> str:
    minutes, seconds = divmod(ticks // SECOND, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")


def _day_names(days: list[int]) -> str:
    names = []
    for first in [day for day in days if (day - 1) % 7 not in days] or [0]:
        count = next((n for n in range(7) if (first + n) % 7 not in days), 7)
        run = [_DAYS[(first + n) % 7][:3] for n in range(count)]
        names += [f"{run[0]}-{run[-1]}"] if count > 2 else run
    return ",".join(names)


def has_closed_times(frequency: Frequency) -> TypeGuard[OpenTimes | BusinessDays]:
    return isinstance(frequency, OpenTimes | BusinessDays)


def base_step(frequency: Frequency) -> int | None:
    """The length of a step, if the week divides into such steps day by day."""
    if isinstance(frequency, Fixed | OpenTimes):
        return None if DAY % frequency.step else frequency.step
    return DAY if isinstance(frequency, BusinessDays) else None


def open_at(is_open: BoolArray, offset: int, zone: str | None) -> Dated:
    """The frequency of these steps of the week, the first of which is `offset` into Monday."""
    step = WEEK // len(is_open)
    if is_open.all():
        return Fixed(step, offset, zone)
    if step == DAY and np.array_equal(is_open, np.arange(7) < 5):
        return BusinessDays(offset, zone)
    edges = np.flatnonzero(np.diff(is_open, prepend=False, append=False))
    return OpenTimes(step, tuple(edges.tolist()), offset, zone)


def within(spans: list[tuple[int, int]], step: int, offset: int) -> BoolArray:
    """The steps of the week that begin within a span; or the days on which a span begins."""
    starts = np.arange(0, WEEK, step) + offset
    is_open = np.zeros(len(starts), dtype=bool)
    for start, length in spans:
        if step == DAY:
            is_open |= (starts // DAY - start // DAY) % 7 * DAY < length
        else:
            is_open |= (starts - start) % WEEK < length
    return is_open


def wall_times(series: Series, rows: IntArray, zone: str | None = None) -> IntArray:
    """The ticks of these rows on the clocks of `zone`, or else of the series' own."""
    frequency = series.frequency
    ticks = frequency.ticks(series.start + rows)
    if not isinstance(frequency, Dated) or frequency.zone is None or not frequency.subdaily:
        return ticks
    if not frequency.in_utc:
        if zone in (None, frequency.zone):
            return ticks
        ticks = frequency.times(series.start + rows).tz_convert(None).to_numpy().astype(np.int64)
    return wall_clock(ticks, zone or frequency.zone)


def week_slot(wall: IntArray, step: int) -> IntArray:
    """The step of the week that holds each time, from 0 on Monday."""
    return (wall - MONDAY) % WEEK // step


def has_value(values: FloatArray) -> BoolArray:
    """For each row."""
    return np.asarray(~np.isnan(values).all(axis=1))


class Moved(NamedTuple):
    series: Series
    strays: IntArray  # the rows of the former series that had a value and found no step


def onto(series: Series, frequency: Dated) -> Moved:
    """`series` with only the steps of a frequency that follows the wall clock."""
    if series.frequency == frequency:
        return Moved(series, np.arange(0))
    wall = wall_times(series, np.arange(len(series.values)), frequency.zone)
    ordinals = frequency.floor(wall)
    rows = np.flatnonzero(frequency.ticks(ordinals) == wall)
    valued = has_value(series.values)
    # Of an hour that the clocks show twice, the first pass with a value is kept.
    rows = rows[np.argsort(~valued[rows], kind="stable")]
    steps, firsts = np.unique(ordinals[rows], return_index=True)
    rows = rows[firsts]
    first, last = steps[[0, -1]] if len(steps) else ordinals[[0, 0]]
    values = np.full((last - first + 1, series.values.shape[1]), np.nan)
    values[steps - first] = series.values[rows]
    valued[rows] = False
    moved = replace(series, frequency=frequency, start=int(first), values=values)
    return Moved(moved, np.flatnonzero(valued))


def onto_known(series: Series, known: OpenTimes | BusinessDays) -> Moved | None:
    """`series` at open times that earlier data showed; None if it has another step."""
    if not isinstance(series.frequency, Dated):
        return None
    zone = series.frequency.zone
    if not known.subdaily and not series.frequency.subdaily:  # a day's time of day is no matter
        clock = int(wall_times(series, np.arange(1))[0] % DAY)
        known = replace(known, **{"offset" if isinstance(known, OpenTimes) else "clock": clock})  # type: ignore[arg-type]
    # The same instants may be written in another zone, or the same hours with another offset.
    zones = [known.zone, zone] if known.zone and zone and known.subdaily else [zone]
    moved = min((onto(series, replace(known, zone=z)) for z in zones), key=lambda m: len(m.strays))
    if base_step(series.frequency) == base_step(known):
        return moved
    valued = has_value(moved.series.values)
    # A few rows may seem to keep another step, as Monday, Wednesday and Friday do.
    return moved if not len(moved.strays) and (valued[1:] & valued[:-1]).any() else None


def reopened(table: Table, states: dict[str, State]) -> Table:
    """Each series at the open times that `states` has for its name, if it still keeps them."""

    def own(series: Series) -> Series:
        state = states.get(series.name) or (states[next(iter(states))] if lone else None)
        known = Frequency.from_state(state) if state else series.frequency
        moved = onto_known(series, known) if has_closed_times(known) else None
        return series if moved is None or len(moved.strays) else moved.series

    lone = bool(states) and len(table.series) == 1 and not table.series[0].name
    return replace(table, series=tuple(map(own, table.series)))
