"""The kinds of day that may have an effect, and the days that a step holds.

A day is counted from 1 January 1970.
"""

import calendar
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from neuroevo.arrays import BoolArray, IntArray
from neuroevo.data.calendar import DAY, MONTH_END, Dated, Fixed, Frequency, Monthly, wall_clock

AROUND = range(-3, 4)  # days from a holiday
LONGEST_HOLIDAY = 18  # days: two weeks, a weekend and a holiday beside them
ANY = 0  # the label of all holidays together


@dataclass(frozen=True, eq=False)
class Holidays:
    """Held as dates, so that a saved model does not depend on the package that listed them."""

    source: str  # a country, or a file's name
    names: list[str]
    days: IntArray
    labels: IntArray  # of each day: its place in `names`, from 1
    last: int  # the day up to which the list is complete


class Term(NamedTuple):
    """The days that have this label in this family."""

    family: str
    label: int


def holiday_family(shift: int) -> str:
    return f"holiday{shift:+d}" if shift else "holiday"


def members(family: str, days: IntArray, holidays: Holidays | None) -> tuple[IntArray, IntArray]:
    """Pairs of a place in `days`, which are consecutive, and a label that the day has."""
    places, weekday = np.arange(len(days)), (days + 3) % 7
    if family.startswith("holiday"):
        if holidays is None:
            return places[:0], places[:0]
        at = holidays.days + int(family.removeprefix("holiday") or 0) - days[0]
        inside = (at >= 0) & (at < len(days))
        each = np.unique(at[inside])
        return np.append(at[inside], each), np.append(holidays.labels[inside], each * 0 + ANY)
    if family == "weekday":
        return places, weekday
    if family == "day":
        return places, places * 0
    if family == "working day":
        places = places[working(days, holidays)]
        return places, places * 0
    if family in ("or before", "or after"):  # as pay and bills leave the weekend
        wide = np.arange(days[0] - 7, days[-1] + 8)
        open_days = wide[working(wide, holidays)]
        at, labels = members("of month", wide, holidays)
        before = family == "or before"
        moved = np.searchsorted(open_days, wide[at], "right" if before else "left") - before
        at = open_days.take(moved, mode="clip") - days[0]
        inside = (at >= 0) & (at < len(days))
        return at[inside], labels[inside]
    months = days.astype("M8[D]").astype("M8[M]")
    day = days - months.astype("M8[D]").astype(np.int64) + 1
    left = (months + 1).astype("M8[D]").astype(np.int64) - days  # 1 on the last day
    month = months.astype(np.int64) % 12
    if family == "date":
        return places, 32 * month + day
    if family == "of month":
        return np.append(places, places[left <= 3]), np.append(day, 100 + left[left <= 3])
    at = np.append(places, places[left <= 7])
    nth = np.append((day - 1) // 7, np.full((left <= 7).sum(), 5))  # 5 is the last
    return at, 7 * nth + weekday[at] + (50 * month[at] if family == "weekday of year" else 0)


def has(term: Term, days: IntArray, holidays: Holidays | None) -> BoolArray:
    places, labels = members(term.family, days, holidays)
    return np.bincount(places[labels == term.label], minlength=len(days)) > 0


def working(days: IntArray, holidays: Holidays | None) -> BoolArray:
    return ((days + 3) % 7 < 5) & ~np.isin(days, holidays.days if holidays else [])


def in_words(term: Term, holidays: Holidays | None) -> str:
    family, label = term
    if family.startswith("holiday"):
        name = holidays.names[label - 1] if holidays and label else "a holiday"
        shift = int(family.removeprefix("holiday") or 0)
        days = "the day" if abs(shift) == 1 else f"{abs(shift)} days"
        return f"{days} {'after' if shift > 0 else 'before'} {name}" if shift else name
    if family == "date":
        return f"{label % 32} {calendar.month_name[label // 32 + 1]}"
    if family in ("of month", "or before", "or after"):
        ends = {101: "the last day", 102: "the last day but one", 103: "the last day but two"}
        moved = "" if family == "of month" else f" or the working day {family[3:]}"
        return f"{ends.get(label, f'day {label}')} of the month{moved}"
    if family.startswith("weekday of"):
        nth = ("first", "second", "third", "fourth", "fifth", "last")[label % 50 // 7]
        month = calendar.month_name[label // 50 + 1] if family.endswith("year") else "the month"
        return f"the {nth} {calendar.day_name[label % 50 % 7]} of {month}"
    return f"each {calendar.day_name[label] if family == 'weekday' else family}"


def is_period(frequency: Frequency) -> bool:
    """Whether a step holds several days."""
    return isinstance(frequency, Monthly) or (isinstance(frequency, Fixed) and frequency.step > DAY)


def steps_in(days: int, frequency: Dated) -> int:
    return int(frequency.floor(frequency.ticks(np.array([0])) + days * DAY)[0])


def wall_ticks(frequency: Dated, ordinals: IntArray) -> IntArray:
    ticks = frequency.ticks(ordinals)
    return wall_clock(ticks, frequency.zone) if frequency.in_utc else ticks


def period_edges(frequency: Dated, first: int, count: int, named_by_end: bool) -> IntArray:
    """The first day of each of these steps, and of the next. A week may be named by its end."""
    ordinals = first + np.arange(count + 1)
    if isinstance(frequency, Monthly):
        named_by_end = frequency.days[-1] == MONTH_END
    days = frequency.ticks(ordinals - named_by_end) // DAY + named_by_end
    if isinstance(frequency, Monthly) and len(frequency.days) == 1:
        return days.astype("M8[D]").astype("M8[M]").astype("M8[D]").astype(np.int64)
    return days
