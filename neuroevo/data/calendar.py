"""Frequencies: the map between times and whole-numbered steps.

A step's ordinal is counted from a fixed epoch, so it is the same in every file of that
frequency, and ``ordinal % period`` is the phase of a season.
"""

import re
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass
from functools import cache, cached_property
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from neuroevo.arrays import IntArray, State
from neuroevo.errors import NeuroevoError

# A tick is a microsecond; times are ticks since 1970.
SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY
MONDAY = 4 * DAY  # the first of 1970
YEAR_DAYS = 365.2425
MONTH_END = 31  # as a day of the month: the last one, however long the month is

_UNITS = {"D": DAY, "h": HOUR, "min": MINUTE, "s": SECOND, "ms": 1000, "us": 1}
_PYTZ_SPAN = (3 * 365 * DAY, 67 * 365 * DAY)  # 1973 to 2036


def month_of(ticks: IntArray) -> IntArray:
    """Months since January 1970."""
    return ticks.astype("M8[us]").astype("M8[M]").astype(np.int64)


def month_start(months: IntArray) -> IntArray:
    """The ticks at which these months, counted from January 1970, begin."""
    return months.astype("M8[M]").astype("M8[us]").astype(np.int64)


@cache
def time_zone(name: str) -> str | ZoneInfo:
    """A zone as pandas 3 takes it.

    pandas 2 would ask pytz, which rounds old offsets and knows no summer time after 2037.
    """
    by_pytz = type(pd.DatetimeTZDtype(tz=name).tz).__module__.startswith("pytz")
    return ZoneInfo(name) if by_pytz else name


def _zone_at(ticks: IntArray, name: str) -> str | ZoneInfo:
    """pandas 2 is far quicker with pytz, so that serves the years in which it is right."""
    is_recent = ((ticks > _PYTZ_SPAN[0]) & (ticks < _PYTZ_SPAN[1])).all()
    return name if is_recent else time_zone(name)


def from_utc(utc: IntArray, zone: str | None) -> pd.DatetimeIndex:
    """These ticks of UTC as times of a zone."""
    times = pd.DatetimeIndex(utc.astype("M8[us]"), tz="UTC")
    return times.tz_convert(zone and _zone_at(utc, zone))


def from_wall_clock(wall: IntArray, zone: str, ambiguous: Any) -> pd.DatetimeIndex:
    """The times at which a zone's clocks show these ticks. ``ambiguous`` is as in pandas."""
    times = pd.DatetimeIndex(wall.astype("M8[us]"))
    return times.tz_localize(_zone_at(wall, zone), ambiguous, nonexistent="shift_forward")


def wall_clock(utc: IntArray, zone: str | None) -> IntArray:
    """What the clocks of a zone show at these ticks of UTC."""
    return from_utc(utc, zone).tz_localize(None).to_numpy().astype(np.int64)


class Frequency(ABC):
    """A regular sequence of times."""

    @property
    @abstractmethod
    def name(self) -> str:
        """As pandas spells it where it can: ``D``, ``MS``, ``15min``, ``10-day``, ``index``."""

    @property
    @abstractmethod
    def seasons(self) -> tuple[float, ...]:
        """The calendar's periods in steps, shortest first."""

    @abstractmethod
    def ticks(self, ordinals: IntArray) -> IntArray:
        """The times of these steps."""

    @abstractmethod
    def floor(self, ticks: IntArray) -> IntArray:
        """The last step at or before each time."""

    @abstractmethod
    def times(self, ordinals: ArrayLike) -> pd.Index:
        """The times of these steps, as pandas holds them."""

    @abstractmethod
    def labels(self, ordinals: ArrayLike) -> list[str]:
        """The times of these steps, as ISO text."""

    @abstractmethod
    def ordinal_at(self, time: str | int | pd.Timestamp) -> int:
        """The first step at or after this time."""

    def nearest(self, ticks: IntArray) -> IntArray:
        """The step closest to each time."""
        before = self.floor(ticks)
        return before + (self.ticks(before + 1) - ticks < ticks - self.ticks(before))

    def same_step(self, other: "Frequency") -> bool:
        """Whether steps are equally long, as those of month starts and month ends are."""
        return type(self) is type(other) and self._length() == other._length()

    def _length(self) -> object:
        return self.name

    def state(self) -> State:
        fields = {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(self).items()}  # type: ignore[call-overload]
        return {"kind": next(k for k, kind in _KINDS.items() if kind is type(self)), **fields}

    @staticmethod
    def from_state(state: State) -> "Frequency":
        fields = {k: tuple(v) if isinstance(v, list) else v for k, v in state.items()}
        return _KINDS[str(fields.pop("kind"))](**fields)

    @staticmethod
    def named(name: str) -> "Frequency":
        """The frequency that a user means by ``D``, ``15min``, ``monthly`` and the like."""
        text = _ALIASES.get(name.strip().lower(), name.strip())
        if text in _SPECIAL:
            return _SPECIAL[text]
        match = re.fullmatch(r"([1-9]\d{0,4})? ?([A-Za-z]+)(-[A-Za-z]{3})?", text)
        count, unit = (int(match[1] or 1), match[2]) if match else (0, "")
        if unit != "ms" and re.fullmatch("[MQYA][SE]?", unit.upper()) and unit != "m":
            months = count * {"M": 1, "Q": 3}.get(unit[0].upper(), 12)
            if unit.upper().endswith("E"):
                return Monthly(months, months - 1, (MONTH_END,))
            return Monthly(months)
        ticks = {**_UNITS, "d": DAY, "w": 7 * DAY, "t": MINUTE}.get(unit.lower())
        if ticks is None:
            raise NeuroevoError(
                f"{name!r} is not a frequency. Set data.frequency to one like 15min, h, D, B, "
                "7D, 10-day, MS, ME, QS, YS or index."
            )
        return Fixed(count * ticks)


@dataclass(frozen=True)
class Index(Frequency):
    """Plain numbers with no calendar. Its ticks are those numbers times ``scale``."""

    step: int = 1
    offset: int = 0
    scale: int = 1

    @property
    def name(self) -> str:
        return "index"

    @property
    def seasons(self) -> tuple[float, ...]:
        return ()

    def ticks(self, ordinals: IntArray) -> IntArray:
        return ordinals * self.step + self.offset

    def floor(self, ticks: IntArray) -> IntArray:
        return (ticks - self.offset) // self.step

    def times(self, ordinals: ArrayLike) -> pd.Index:
        ticks = self.ticks(np.asarray(ordinals, dtype=np.int64))
        return pd.Index(ticks if self.scale == 1 else ticks / self.scale)

    def labels(self, ordinals: ArrayLike) -> list[str]:
        return [str(time) for time in self.times(ordinals).tolist()]

    def ordinal_at(self, time: str | int | pd.Timestamp) -> int:
        try:
            ticks = round(float(str(time)) * self.scale)
        except (ValueError, OverflowError):
            raise NeuroevoError(
                f"This series has no calendar, so it has no time {str(time)!r}. Give a number."
            ) from None
        return -((self.offset - ticks) // self.step)

    def _length(self) -> object:
        return self.step / self.scale


class Dated(Frequency):
    """A frequency of real times.

    With a zone, steps shorter than a day are counted in UTC, so that clock changes leave them
    regular. Longer steps, and open times, follow the wall clock.
    """

    zone: str | None

    @property
    def subdaily(self) -> bool:
        return False

    @property
    def in_utc(self) -> bool:
        """Whether its ticks are those of UTC, and not of its zone's clocks."""
        return self.subdaily and self.zone is not None

    def times(self, ordinals: ArrayLike) -> pd.DatetimeIndex:
        ticks = self.ticks(np.asarray(ordinals, dtype=np.int64))
        if self.zone is None:
            return pd.DatetimeIndex(ticks.astype("M8[us]"))
        if self.in_utc:
            return from_utc(ticks, self.zone)
        summer = np.ones(len(ticks), dtype=bool)
        return from_wall_clock(ticks, self.zone, summer)

    def labels(self, ordinals: ArrayLike) -> list[str]:
        ticks = self.ticks(np.asarray(ordinals, dtype=np.int64))
        if not self.subdaily and not (ticks % DAY).any():
            return list(ticks.astype("M8[us]").astype("M8[D]").astype(str).tolist())
        if self.zone is not None:
            return [time.isoformat() for time in self.times(ordinals)]
        unit = "M8[us]" if (ticks % SECOND).any() else "M8[s]"
        return list(ticks.astype("M8[us]").astype(unit).astype(str).tolist())

    def ordinal_at(self, time: str | int | pd.Timestamp) -> int:
        stamp = _timestamp(time)
        if self.zone is not None:
            zone = time_zone(self.zone)
            if stamp.tzinfo is None:
                stamp = stamp.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
            stamp = stamp.tz_convert("UTC" if self.in_utc else zone)
        ticks = stamp.tz_localize(None).to_datetime64().astype("M8[us]").astype(np.int64)
        return int(self.floor(np.array([ticks - 1]))[0]) + 1


@dataclass(frozen=True)
class Fixed(Dated):
    """Steps of one length, from microseconds to weeks."""

    step: int
    offset: int = 0
    zone: str | None = None

    @property
    def name(self) -> str:
        unit = next(unit for unit, ticks in _UNITS.items() if self.step % ticks == 0)
        count = self.step // _UNITS[unit]
        return unit if count == 1 else f"{count}{unit}"

    @property
    def subdaily(self) -> bool:
        return self.step % DAY != 0

    @property
    def seasons(self) -> tuple[float, ...]:
        days = (1, 7) if self.step < DAY else (7, YEAR_DAYS) if self.step == DAY else (YEAR_DAYS,)
        periods = (length * (DAY / self.step) for length in days)
        return tuple(round(period, 4) for period in periods if period >= 2)

    def ticks(self, ordinals: IntArray) -> IntArray:
        return ordinals * self.step + self.offset

    def floor(self, ticks: IntArray) -> IntArray:
        return (ticks - self.offset) // self.step


@dataclass(frozen=True)
class BusinessDays(Dated):
    """Monday to Friday. Holidays are gaps."""

    clock: int = 0  # the time of day
    zone: str | None = None

    @property
    def name(self) -> str:
        return "B"

    @property
    def seasons(self) -> tuple[float, ...]:
        return (5, round(YEAR_DAYS * 5 / 7, 4))

    def ticks(self, ordinals: IntArray) -> IntArray:
        return (ordinals // 5 * 7 + ordinals % 5) * DAY + MONDAY + self.clock

    def floor(self, ticks: IntArray) -> IntArray:
        days = (ticks - self.clock - MONDAY) // DAY
        return days // 7 * 5 + np.minimum(days % 7, 4)


@dataclass(frozen=True)
class OpenTimes(Dated):
    """Those steps of every week at which a shop, a market or an exchange is open."""

    step: int  # divides a day
    edges: tuple[int, ...]  # in steps from Monday: where it opens, closes, opens again...
    offset: int = 0  # of the day's first step
    zone: str | None = None

    @cached_property
    def slots(self) -> IntArray:
        """The open steps, in ticks from Monday's midnight."""
        spans = map(np.arange, self.edges[::2], self.edges[1::2])
        return np.concatenate(list(spans)) * self.step + self.offset

    @property
    def name(self) -> str:
        return Fixed(self.step).name

    @property
    def subdaily(self) -> bool:
        return self.step < DAY

    @property
    def in_utc(self) -> bool:
        return False

    @property
    def seasons(self) -> tuple[float, ...]:
        clocks = self.slots % DAY
        day, week = len(np.unique(clocks)), len(clocks)
        alike = np.array_equal(clocks, np.roll(clocks, day))
        periods = {day if alike else week, week, round(week * YEAR_DAYS / 7, 4)}
        return tuple(sorted(period for period in periods if period >= 2))

    def ticks(self, ordinals: IntArray) -> IntArray:
        weeks, place = np.divmod(ordinals, len(self.slots))
        return np.asarray(weeks * WEEK + MONDAY + self.slots[place])

    def floor(self, ticks: IntArray) -> IntArray:
        weeks, within = np.divmod(ticks - MONDAY, WEEK)
        return np.asarray(weeks * len(self.slots) + self.slots.searchsorted(within, "right") - 1)

    def _length(self) -> object:
        return self.step, self.edges


@dataclass(frozen=True)
class Monthly(Dated):
    """Set days of every month, or of every few: 10-day periods, months, quarters, years."""

    months: int = 1
    first_month: int = 0  # below `months`; 0 is January
    days: tuple[int, ...] = (1,)
    clock: int = 0  # the time of day
    zone: str | None = None

    @property
    def name(self) -> str:
        if len(self.days) > 1:
            return {2: "half-month", 3: "10-day", 6: "5-day"}[len(self.days)]
        unit = {1: "M", 3: "Q", 12: "Y"}.get(self.months, f"{self.months}M")
        return unit + ("E" if self.days == (MONTH_END,) else "S")

    @property
    def seasons(self) -> tuple[float, ...]:
        period = 12 * len(self.days) / self.months
        return (period,) if period >= 2 else ()

    def ticks(self, ordinals: IntArray) -> IntArray:
        months = ordinals // len(self.days) * self.months + self.first_month
        day = np.array(self.days)[ordinals % len(self.days)]
        last = month_start(months + 1) - DAY
        return np.minimum(month_start(months) + (day - 1) * DAY, last) + self.clock

    def floor(self, ticks: IntArray) -> IntArray:
        first = (month_of(ticks) - self.first_month) // self.months * len(self.days)
        reached = [self.ticks(first + part) <= ticks for part in range(len(self.days))]
        return np.asarray(first - 1 + np.sum(reached, axis=0))

    def _length(self) -> object:
        return self.months, len(self.days)


def _timestamp(time: str | int | pd.Timestamp) -> pd.Timestamp:
    # Only year-first text is taken: pandas would guess the order of 01/02/2020.
    if re.match(r"\d{4}", str(time)):
        try:
            return time if isinstance(time, pd.Timestamp) else pd.Timestamp(str(time))
        except ValueError:
            pass
    raise NeuroevoError(f"{str(time)!r} is not a date. Write it like 2015-01-31.")


_KINDS: dict[str, type[Frequency]] = {
    "index": Index,
    "fixed": Fixed,
    "business": BusinessDays,
    "open": OpenTimes,
    "monthly": Monthly,
}
_SPECIAL: dict[str, Frequency] = {
    "index": Index(),
    "B": BusinessDays(),
    "half-month": Monthly(days=(1, 16)),
    "10-day": Monthly(days=(1, 11, 21)),
    "5-day": Monthly(days=(1, 6, 11, 16, 21, 26)),
}
_ALIASES = {
    "hourly": "h",
    "daily": "D",
    "b": "B",
    "business": "B",
    "weekly": "7D",
    "dekad": "10-day",
    "monthly": "MS",
    "quarterly": "QS",
    "yearly": "YS",
    "annual": "YS",
}
