"""Years with numbered weeks. Each week goes by its Monday."""

import re

import numpy as np
import pandas as pd

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.calendar import DAY, month_of
from neuroevo.data.names import quote
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import Column, distinct
from neuroevo.data.reading.timeline.times import Dates, Times, from_calendar
from neuroevo.data.reading.words import COUNTER_NAMES, names_a_week
from neuroevo.errors import NeuroevoError

# The earliest day of January on which the Monday of week 1 falls, and how a note says so.
_NUMBERINGS = {
    "iso": (-2, "as ISO 8601 does"),
    "excel": (-4, "as spreadsheets do, from the week of 1 January"),
    "excel_monday": (-5, "as spreadsheets do, from the week of 1 January"),
    "cdc": (-1, "as the CDC does, from the week of 4 January that begins on a Sunday"),
    "first_monday": (1, "from the first Monday of the year"),
    "first_sunday": (2, "from the first Sunday of the year"),
}
_WORD = r"(?P<word>[kcf]?w|wk|week|woche|s|sem|semaine|semana)"
_FORMS = (
    re.compile(rf"(?P<year>\d{{4}})[-/_ ]*{_WORD}[-_. ]*(?P<week>\d\d?)"),
    re.compile(rf"{_WORD}[-_. ]*(?P<week>\d\d?)[-/_., ]+(?P<year>\d{{4}})"),
    re.compile(r"(?P<year>\d{4})(?P<word>)(?:[-/_ ]|(?=\d\d))(?P<week>\d\d?)(?:\.0)?"),
    re.compile(r"(?P<week>\d\d?)(?P<word>)[-/.](?P<year>\d{4})"),
)


def read_weeks(column: Column, options: ReadOptions, notes: list[str]) -> Times | None:
    """Times from cells like 2024-W07 or 202407, unless they are months or a mere count."""
    if options.edition < 2 or options.weeks == "none" or column.is_time:
        return None
    sample = [cell.lower() for cell in column.sample(20)]
    form = next(
        (f for f in _FORMS if 2 * sum(map(bool, map(f.fullmatch, sample))) > len(sample)), None
    )
    if form is None or column.word in COUNTER_NAMES:
        return None
    texts, which = distinct(column.text)
    found = [form.fullmatch(text.lower()) for text in texts]
    years, weeks = (
        np.array([float(match[part]) if match else np.nan for match in found])
        for part in ("year", "week")
    )
    fits = (years >= 1800) & (years <= 2200) & (weeks <= 54)
    if fits.sum() < 0.95 * np.isfinite(years).sum():
        return None
    example = next(match for match in found if match)
    if example["word"] in ("", "s") and options.weeks is None:  # 2024S1 is a half-year
        if not _run_as_weeks(column, years[fits], weeks[fits]):
            return None
        notes.append(
            f"Read {quote(example[0])} in {quote(column.name)} as a year and a week; "
            "if not, set data.weeks=none."
        )
    times = number_weeks(years, np.where(fits, weeks, np.nan), options, notes)
    return Times(times.ticks[which], times.known[which], (column,), weeks=times.weeks)


def _run_as_weeks(column: Column, years: FloatArray, weeks: FloatArray) -> bool:
    one_year = np.ptp(years) == 0
    if names_a_week(column.word):
        return bool(one_year or weeks.max() > 13)
    # Months, dekads and fortnights end sooner, and seasons like 1950-51 come once a year.
    dense = 2 * len(weeks) > np.ptp(52 * years + weeks)
    return bool(dense and (weeks > 13).sum() > 1 and (one_year or weeks.max() >= 50))


def number_weeks(
    years: FloatArray, weeks: FloatArray, options: ReadOptions, notes: list[str]
) -> Times:
    """By ISO 8601 if these weeks exist in it; else by the numbering that best joins the years."""
    known = ~np.isnan(years + weeks)
    codes, which = np.unique(np.where(known, 100 * years + weeks, 197001), return_inverse=True)
    used = np.bincount(which, known) > 0
    year, week = np.divmod(codes.astype(np.int64), 100)
    read = {name: _mondays(year, week, name) for name in _NUMBERINGS}
    if options.edition < 2 and options.weeks is None:
        return Times(read["iso"][0][which], known & (weeks >= 1) & (weeks <= 53))
    possible = [name for name, (_, exists) in read.items() if exists[used].all()]
    name = "iso" if options.weeks in (None, "none") else str(options.weeks)
    if name not in read:
        raise NeuroevoError(f"data.weeks must be one of: {', '.join(read)}, none.")
    if name not in possible:
        at = np.argmax(used & ~read[name][1])
        odd = f"week {week[at]} of {year[at]}"
        if name == options.weeks or not possible:
            raise NeuroevoError(
                f"There is no {odd} with data.weeks={name}. Correct it, or set data.weeks to "
                f"one of: {', '.join(possible or read)}."
            )
        name = min(possible, key=lambda name: _faults(np.diff(read[name][0][used])))
        notes.append(
            f"ISO 8601 has no {odd}, so weeks were counted {_NUMBERINGS[name][1]} "
            f"(data.weeks={name})."
        )
    return Times(read[name][0][which], known, weeks=name)


def _faults(steps: IntArray) -> tuple[bool, int]:
    """Weeks that coincide are cut ones, if no numbering avoids them; then only holes count."""
    return bool((steps <= 0).any()), int((steps > 7 * DAY).sum())


def _mondays(year: IntArray, week: IntArray, numbering: str) -> Dates:
    day = _NUMBERINGS[numbering][0]
    earliest = (from_calendar(year + later)[0] // DAY + day - 1 for later in (0, 1))
    first, following = (days + (4 - days) % 7 for days in earliest)  # day 4 was a Monday
    monday = first + 7 * (week - 1)
    # A week that the new year cuts in two is also the last of the old year, or its week 0.
    last = following if numbering.startswith("excel") else following - 7
    return monday * DAY, (week >= (0 if day > 0 else 1)) & (monday <= last)


def join_cut_weeks(
    values: FloatArray, times: Times, series: IntArray, options: ReadOptions, notes: list[str]
) -> None:
    """Give both parts of a week around the new year its whole value: their sum, or their mean."""
    if times.weeks in (None, "iso", "cdc") or options.duplicates:
        return
    weeks = pd.DataFrame(values).groupby([series, times.ticks])
    turning = month_of(times.ticks - DAY) // 12 != month_of(times.ticks + 6 * DAY) // 12
    cut = turning & (weeks[0].transform("size").to_numpy() == 2)
    if not cut.any():
        return
    mean = weeks.transform("mean").to_numpy()[cut]
    before = weeks.mean().groupby(level=0).shift().to_numpy()[weeks.ngroup().to_numpy()[cut]]
    as_sum, as_mean = (np.nansum(np.abs(n * mean - before), axis=0) for n in (2, 1))
    summed = as_sum < as_mean
    values[cut] = np.where(summed, 2 * mean, mean)
    how = "sum" if summed.all() else "sum or mean" if summed.any() else "mean"
    notes.append(
        f"Joined the two parts of each week that the new year cuts by their {how}, which is "
        "nearest to the week before (data.duplicates)."
    )
