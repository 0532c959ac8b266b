"""Takes the closed times out of series: those of ``data.open``, or those that the record shows."""

from collections.abc import Sequence

import numpy as np

from neuroevo.arrays import IntArray
from neuroevo.data.calendar import DAY, SECOND, WEEK, BusinessDays, Dated, Fixed, Frequency
from neuroevo.data.names import listing
from neuroevo.data.open_times import (
    ALWAYS,
    base_step,
    has_closed_times,
    has_value,
    onto,
    open_at,
    parse_spans,
    spelling,
    wall_times,
    within,
)
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.timeline.frequency import on_grid
from neuroevo.data.reading.timeline.week import open_steps
from neuroevo.data.table import Series
from neuroevo.errors import NeuroevoError

_SHORT = 5 * WEEK  # a longer record shows its own open times
_LEAST_CLOSED = 0.02  # less than this share of the week may as well be gaps
_LEAST_FILLED = 0.8  # of another series' open times, for a short one to take them
_MOST_NAMED = 3
_UTC = ("UTC", "+00:00")
_CLOCK_RULES = ("Europe/Berlin", "America/New_York", "Australia/Sydney", "Pacific/Auckland")


def keep_open_times(
    series: Sequence[Series], options: ReadOptions, guess: bool, notes: list[str]
) -> tuple[Series, ...]:
    """`guess` is false where earlier data has settled the open times."""
    given = options.open or (spelling(BusinessDays()) if options.only_business_days else None)
    if given is not None:
        return _moved(series, [_as_given(one, given) for one in series], options, notes)
    if not guess or options.edition < 2:
        return tuple(series)
    found = _guesses(series, options, slice(None))
    _note_guesses(series, found, notes)
    return _moved(series, found, options, notes)


def keep_open_times_of(
    target: int, series: Sequence[Series], options: ReadOptions, notes: list[str]
) -> tuple[Series, ...]:
    """Inputs may go on while the target is closed, and the reader does not know which it is."""
    if options.open is not None or options.edition < 2:
        return tuple(series)
    own = slice(target, target + 1)
    if all((has_value(one.values) == has_value(one.values[:, own])).all() for one in series):
        return tuple(series)
    found = _guesses(series, options, own)
    changed = [place for place, one in enumerate(series) if found[place] != one.frequency]
    _note_guesses([series[place] for place in changed], [found[place] for place in changed], notes)
    return _moved(series, found, options, notes)


def _as_given(series: Series, text: str) -> Frequency:
    frequency, spans = series.frequency, parse_spans(text)
    step = base_step(frequency)
    if spans == [(0, WEEK)] and not isinstance(frequency, BusinessDays):
        return frequency
    if step is None or step < SECOND or not isinstance(frequency, Dated):
        raise NeuroevoError(
            f"data.open needs steps from a second to a day that divide the day, and these are "
            f"{frequency.name}. Leave it out, or set data.frequency."
        )
    wall = _valued_times(series, slice(None))
    if not len(wall):
        return frequency
    step = _wall_step(frequency, wall)
    offset = int(wall[-1] % step)
    is_open = within(spans, step, offset)
    if is_open.all() and isinstance(frequency, Fixed):
        return frequency
    given = open_at(is_open, offset, frequency.zone) if is_open.any() else None
    if given is None or not on_grid(given, wall).any():
        where = f" of series {listing([series.name])}" if series.name else ""
        raise NeuroevoError(
            f"No value{where} lies within data.open={text}. Check its hours, and data.timezone."
        )
    return given


def _valued_times(series: Series, columns: slice, zone: str | None = None) -> IntArray:
    rows = np.flatnonzero(has_value(series.values[:, columns]))
    return np.sort(wall_times(series, rows, zone), kind="stable")


def _wall_step(frequency: Frequency, wall: IntArray) -> int:
    """Steps of two hours on the wall clock lie on a grid of single hours in UTC."""
    step = base_step(frequency) or DAY
    if not (isinstance(frequency, Dated) and frequency.in_utc) or len(wall) < 3:
        return step
    return max(step, int(np.gcd.reduce(np.diff(wall), initial=DAY)))


def _guesses(series: Sequence[Series], options: ReadOptions, columns: slice) -> list[Frequency]:
    found = [_guess(one, columns, any_zone=not options.timezone) for one in series]
    if len({_zone(each or one.frequency) for one, each in zip(series, found, strict=True)}) > 1:
        found = [_guess(one, columns, any_zone=False) for one in series]  # a table has one zone
    given = Frequency.named(options.frequency) if options.frequency else None
    if given == Fixed(DAY) and not options.duplicates:  # that is how B is overruled
        found = [None if isinstance(each, BusinessDays) else each for each in found]
    own = [each or one.frequency for one, each in zip(series, found, strict=True)]
    known = [each for each in dict.fromkeys(own) if has_closed_times(each)]
    return [
        each if has_closed_times(each) else _borrowed(one, columns, known) or each
        for one, each in zip(series, own, strict=True)
    ]


def _zone(frequency: Frequency) -> str | None:
    return frequency.zone if isinstance(frequency, Dated) else None


def _guess(series: Series, columns: slice, any_zone: bool) -> Dated | None:
    frequency, step = series.frequency, base_step(series.frequency)
    if step is None or step < SECOND or not isinstance(frequency, Dated):
        return None
    if has_value(series.values[-_SHORT // step :, columns]).mean() > 1 - _LEAST_CLOSED:
        return None
    found, strays = _in_zone(series, columns, frequency.zone)
    if found and strays > _LEAST_CLOSED and frequency.zone in _UTC and any_zone:
        # Hours written in UTC move twice a year. Some zone's clocks may hold them still.
        others = (_in_zone(series, columns, zone) for zone in _CLOCK_RULES)
        other, fewest = min(others, key=lambda each: each[1])
        found = other if fewest < strays / 4 else found
    return found


def _in_zone(series: Series, columns: slice, zone: str | None) -> tuple[Dated | None, float]:
    """The open times on a zone's clocks, and the share of values outside them."""
    wall = _valued_times(series, columns, zone)
    found = _shown_by(wall, series.frequency, zone) if len(wall) > 2 else None
    return found, 1.0 if found is None else 1 - float(on_grid(found, wall).mean())


def _shown_by(wall: IntArray, frequency: Frequency, zone: str | None) -> Dated | None:
    step = _wall_step(frequency, wall)
    is_open = open_steps(wall, step)
    if is_open is None or np.mean(~is_open) < _LEAST_CLOSED:
        return None
    if np.gcd.reduce(np.diff(np.flatnonzero(is_open)), initial=len(is_open)) > 1:
        return None  # it is read less often than it once was, which closes nothing
    return open_at(is_open, int(wall[-1] % step), zone)


def _borrowed(series: Series, columns: slice, known: Sequence[Dated]) -> Dated | None:
    """A series too short to show its open times takes those of another, if it keeps them."""
    alike = [each for each in known if base_step(each) == base_step(series.frequency)]
    wall = _valued_times(series, columns) if alike else np.arange(0)
    for frequency in alike if len(wall) and np.ptp(wall) < _SHORT else ():
        steps = np.ptp(frequency.floor(wall[[0, -1]])) + 1
        if _LEAST_FILLED * steps <= len(wall) <= steps and on_grid(frequency, wall).all():
            return frequency
    return None


def _note_guesses(series: Sequence[Series], found: list[Frequency], notes: list[str]) -> None:
    spelled = {frequency: spelling(frequency) for frequency in set(found)}
    names: dict[str, list[str]] = {}
    for one, frequency in zip(series, found, strict=True):
        names.setdefault(spelled[frequency], []).append(one.name)
    told = [
        f"'{text}'" + (f" for {listing(own, _MOST_NAMED)}" if len(names) > 1 else "")
        for text, own in names.items()
        if text != ALWAYS
    ]
    if told:
        more = f" and {len(told) - _MOST_NAMED} more" if len(told) > _MOST_NAMED else ""
        notes.append(
            f"Took the open times to be {', '.join(told[:_MOST_NAMED])}{more}. "
            "Only those count as steps, and only those are forecast (data.open)."
        )
    for one, frequency in zip(series, found, strict=True):
        if (zone := _zone(frequency)) != _zone(one.frequency):
            notes.append(f"The open times follow the clocks of {zone} (data.timezone).")
            return


def _moved(
    series: Sequence[Series], found: list[Frequency], options: ReadOptions, notes: list[str]
) -> tuple[Series, ...]:
    moved, count, first = [], 0, ""
    for one, frequency in zip(series, found, strict=True):
        kept, strays = onto(one, frequency) if isinstance(frequency, Dated) else (one, np.arange(0))
        if options.fills_zeros:  # those zeros were never in the file
            strays = strays[np.nan_to_num(one.values[strays]).any(axis=1)]
        if len(strays) and not count:
            first = one.frequency.labels(one.start + strays[:1])[0]
        count += len(strays)
        moved.append(kept)
    if count:
        notes.append(f"Left out {count:,} row(s) outside the open times, first at {first}.")
    return tuple(moved)
