"""The frequency that a set of times keeps, gaps and small slips notwithstanding."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from neuroevo.arrays import BoolArray, IntArray
from neuroevo.data.calendar import (
    DAY,
    HOUR,
    MINUTE,
    MONTH_END,
    SECOND,
    WEEK,
    BusinessDays,
    Fixed,
    Frequency,
    Index,
    Monthly,
    month_of,
    month_start,
)

_ROUND_STEPS = np.array(
    [SECOND * n for n in (1, 2, 5, 10, 15, 20, 30)]
    + [MINUTE * n for n in (1, 2, 3, 5, 6, 10, 15, 20, 30)]
    + [HOUR * n for n in (1, 2, 3, 4, 6, 8, 12)]
    + [DAY * n for n in (1, 7, 14)]
)
_STRAY_SHARE = 0.05  # of times that may lie off the grid


def _commonest(values: IntArray) -> int:
    """The commonest value; the smallest of several."""
    different, counts = np.unique(values, return_counts=True)
    return int(different[counts.argmax()])


def day_of_month(ticks: IntArray) -> IntArray:
    """From 1; MONTH_END for the last day of any month."""
    months = month_of(ticks)
    days = (ticks - month_start(months)) // DAY + 1
    return np.where(month_of(ticks + DAY) > months, MONTH_END, days)


def infer_frequency(ticks: IntArray, scale: int | None = None) -> Frequency | None:
    """The frequency of sorted, different times; of a plain index if ``scale`` is given."""
    if len(ticks) < 2:
        return Fixed(DAY, int(ticks[0] % DAY)) if scale is None else Index(scale, 0, scale)
    gaps = np.diff(ticks)
    if scale is None:
        candidates = list(_dated(ticks, gaps))
    else:
        candidates = [Index(step, _commonest(ticks % step), scale) for step in _even_steps(gaps)]
    for frequency in candidates:
        if on_grid(frequency, ticks).all():
            return frequency
    for frequency in candidates:
        ordinals = frequency.nearest(ticks)
        nominal = frequency.ticks(ordinals)
        near = 4 * np.abs(ticks - nominal) <= frequency.ticks(ordinals + 1) - nominal
        if max(1 - near.mean(), np.mean(np.diff(ordinals) == 0)) <= _STRAY_SHARE:
            return frequency
    # Last, a record that is mostly gaps.
    unit = int(np.gcd.reduce(gaps))
    if np.median(gaps) <= 4 * unit:
        offset = int(ticks[0] % unit)
        return Fixed(unit, offset) if scale is None else Index(unit, offset, scale)
    return None


def infer_period(ticks: IntArray) -> Frequency | None:
    """Days, months or years, if there is one time in most of them, at no set moment."""
    for frequency in (Fixed(DAY), Monthly(), Monthly(12)):
        steps = np.diff(frequency.floor(ticks))
        if steps.all() and np.median(steps) == 1:
            return frequency
    return None


def infer_weekly(ticks: IntArray) -> Frequency | None:
    """The step of a record that is mostly closed, if its times come again week after week."""
    step = int(np.gcd.reduce(np.diff(ticks), initial=DAY))
    earlier = ticks[ticks + WEEK <= ticks[-1]]
    again = len(earlier) >= 6 and np.isin(earlier + WEEK, ticks).mean() >= 0.7
    return Fixed(step, int(ticks[0] % step)) if again and step >= MINUTE else None


def period_of(frequency: Frequency, ticks: IntArray) -> IntArray:
    """The step whose period holds each time. A month's end stands for the days up to it."""
    if _is_named_by_end(frequency):
        return frequency.floor(ticks // DAY * DAY - 1) + 1
    return frequency.floor(ticks)


def period_start(frequency: Frequency, ordinal: int) -> int:
    before, own = frequency.ticks(np.array([ordinal - 1, ordinal])).tolist()
    return int(before // DAY * DAY + DAY if _is_named_by_end(frequency) else own)


def _is_named_by_end(frequency: Frequency) -> bool:
    return isinstance(frequency, Monthly) and frequency.days[-1] == MONTH_END


def anchor(frequency: Frequency, time: int) -> tuple[Frequency, int]:
    """The frequency with this step that passes through a time, and that time's ordinal."""
    ticks = np.array([time])
    if isinstance(frequency, Fixed):
        ticks -= 0 if frequency.subdaily else ticks % DAY
        frequency = replace(frequency, offset=int(ticks[0] % frequency.step))
    elif isinstance(frequency, Monthly) and len(frequency.days) == 1:
        month, date = int(month_of(ticks)[0]), int(day_of_month(ticks)[0])
        frequency = Monthly(frequency.months, month % frequency.months, (date,))
    return frequency, int(frequency.floor(ticks)[0])


def on_grid(frequency: Frequency, ticks: IntArray) -> BoolArray:
    return np.asarray(frequency.ticks(frequency.floor(ticks)) == ticks)


def filled_share(ticks: IntArray) -> float:
    """The share of the steps from the first time to the last that are present."""
    ticks = np.unique(ticks)
    frequency = infer_frequency(ticks) if len(ticks) else Fixed(DAY)
    first, last = (frequency or Fixed(DAY)).nearest(ticks[[0, -1]]) if len(ticks) else (0, 0)
    return float(len(ticks) / (last - first + 1))


def _even_steps(gaps: IntArray) -> list[int]:
    """The commonest gap; and a shorter one that divides all, unless it is a rare slip."""
    usual, unit = _commonest(gaps), int(np.gcd.reduce(gaps))
    return [usual, unit] if unit != usual and np.mean(gaps == unit) > _STRAY_SHARE else [usual]


def _dated(ticks: IntArray, gaps: IntArray) -> Iterator[Frequency]:
    typical = float(np.percentile(gaps, 30))  # below the gaps of a patchy record
    clock = _commonest(ticks % DAY) if typical > DAY / 2 else 0
    if typical >= 27 * DAY:
        apart = np.diff(month_of(ticks))
        for months in _even_steps(apart[apart > 0]) if apart.any() else []:
            first = _commonest(month_of(ticks) % months)
            yield Monthly(months, first, (_commonest(day_of_month(ticks)),), clock)
    for parts, shortest, longest in ((2, 13, 17), (3, 9, 11), (6, 5, 5)):
        if shortest * DAY <= typical <= longest * DAY:
            days, counts = np.unique(day_of_month(ticks), return_counts=True)
            usual = np.sort(np.argsort(-counts, kind="stable")[:parts])
            apart = np.diff(days[usual], append=days[usual[0]] + MONTH_END)
            even = len(usual) == parts and np.ptp(apart) <= 3
            if even and counts[usual].sum() >= 0.8 * len(ticks):
                yield Monthly(days=tuple(days[usual].tolist()), clock=clock)
    if 0.9 * DAY < typical < 1.1 * DAY and len(ticks) > 6:
        weekdays = (ticks // DAY + 3) % 7
        if weekdays.max() < 5 and ticks[-1] - ticks[0] > 7 * DAY:
            yield BusinessDays(clock)
    steps = _even_steps(gaps)
    rounded = int(_ROUND_STEPS[np.abs(np.log(_ROUND_STEPS / np.median(gaps))).argmin()])
    if rounded not in steps and abs(rounded / np.median(gaps) - 1) < 0.1:
        steps.insert(0, rounded)
    for step in steps:
        offset = _commonest(ticks % step)
        slipping = np.mean(ticks % step == offset) <= 0.5
        if slipping and step < DAY and _on_time(ticks, step):
            offset = 0
        if not slipping or step in _ROUND_STEPS:
            yield Fixed(step, offset)


def _on_time(ticks: IntArray, step: int) -> bool:
    """Whether times that slip do so around round times."""
    return bool(np.median(np.abs((ticks + step // 2) % step - step // 2)) < step / 10)
