"""Rows onto a regular grid of steps: in order, each time once, absent steps as gaps."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.calendar import (
    DAY,
    MONDAY,
    WEEK,
    YEAR_DAYS,
    Dated,
    Fixed,
    Frequency,
    Index,
    OpenTimes,
    wall_clock,
)
from neuroevo.data.names import quote
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import RawTable
from neuroevo.data.reading.timeline.frequency import (
    infer_frequency,
    infer_period,
    infer_weekly,
    on_grid,
    period_of,
)
from neuroevo.data.reading.timeline.logs import Entries, settle_absent
from neuroevo.data.reading.timeline.roles import SeriesIds
from neuroevo.data.reading.timeline.times import Times
from neuroevo.data.table import Series
from neuroevo.errors import NeuroevoError
from neuroevo.limits import MAX_CELLS, MAX_STEPS

_REPORTS = {
    "reversed": "The rows were newest first.",
    "sorted": "The rows were out of order, and were sorted by time.",
    "moved": "Moved {} time(s) to the step that each belongs to.",
    "dropped": "Left out {} reading(s) that fell between steps.",
    "merged": "Merged {} row(s) that repeat a time.",
}


def _first_day_of_week(frequency: str) -> int:
    """Monday, or the day that a name like W-SUN gives."""
    days, day = (
        ["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"],
        frequency.upper().partition("-")[2],
    )
    return (MONDAY + DAY * (days.index(day) if day in days else 0)) % WEEK


@dataclass
class GridBuilder:
    """Builds the series of one table."""

    table: RawTable
    times: Times
    values: FloatArray
    options: ReadOptions
    expected: Frequency | None = None  # taken if the times keep it
    _counts: Counter[str] = field(default_factory=Counter, init=False)  # for the _REPORTS
    _steps: int = field(default=0, init=False)
    _common: Frequency | None = field(default=None, init=False)  # to all the series of a log
    _binned: bool = field(default=False, init=False)  # rows went to the periods that hold them
    _entries: list[Entries] = field(default_factory=list, init=False)  # of a log

    def build(self, groups: SeriesIds, notes: list[str]) -> tuple[Series, ...]:
        order = np.argsort(groups.codes, kind="stable")
        members = np.split(order, np.cumsum(np.bincount(groups.codes))[:-1])
        series: dict[int, Series] = {}
        if isinstance(self.expected, OpenTimes):  # the closed times are taken out later
            self.expected = Fixed(self.expected.step, self.expected.offset, self.expected.zone)
        if self.options.is_log:  # a product that seldom sells shows no step of its own
            rows = np.argsort(self.times.ticks, kind="stable")
            self._refuse_stray(rows, self.times.ticks[rows])
            if self.options.frequency:
                self._common = self._place("", rows, self.times.ticks[rows])[0]
        # Longest first: a short series says little, and borrows the frequency of the last.
        for code in sorted(range(len(members)), key=lambda code: -len(members[code])):
            series[code] = self._series(groups.names[code], self._in_order(members[code]))
            self.expected = series[code].frequency
        notes.extend(_REPORTS[what].format(n) for what, n in self._counts.items() if n)
        if self.options.is_log:
            settle_absent(self._entries, self._binned, self.options, notes)
        names = sorted({one.frequency.name for one in series.values()})
        if len(names) > 1:
            notes.append(f"The series differ in frequency: {', '.join(names[:10])}.")
        return tuple(series[code] for code in range(len(members)))

    def _in_order(self, rows: IntArray) -> IntArray:
        steps = np.diff(self.times.ticks[rows])
        if (steps >= 0).all():
            return rows
        self._counts["reversed" if (steps <= 0).all() else "sorted"] += 1
        return rows[np.argsort(self.times.ticks[rows], kind="stable")]

    def _series(self, name: str, rows: IntArray) -> Series:
        ticks = self.times.ticks[rows]
        if not self.options.is_log:
            self._refuse_stray(rows, ticks)
        frequency, ordinals = self._place(name, rows, ticks)
        slip = np.abs(ticks - frequency.ticks(ordinals))
        if slip.any() and not self.options.duplicates and not self.options.frequency:
            # Of the readings nearest to one step, only the closest is that step's.
            kept = slip == pd.Series(slip).groupby(ordinals).transform("min").to_numpy()
            self._counts["dropped"] += int((~kept).sum())
            rows, ordinals, slip = rows[kept], ordinals[kept], slip[kept]
        self._counts["moved"] += int(np.count_nonzero(slip))

        # A product with no row on the log's last days sold nothing then.
        last = self._steps_of(frequency, self._latest)[0] if self.options.fills_zeros else None
        length = int((ordinals[-1] if last is None else max(last, ordinals[-1])) - ordinals[0]) + 1
        self._steps += length
        room = min(MAX_STEPS, MAX_CELLS // self.values.shape[1])
        if self._steps > room or length > max(1_000_000, 1000 * len(rows)):
            raise NeuroevoError(
                f"{len(rows):,} rows from {self._shown(rows[0])} to {self._shown(rows[-1])} would "
                f"make {length:,} steps of {frequency.name}, which is beyond the limit. Look for "
                "a mistyped time, or set a coarser data.frequency."
            )
        steps, values = self._merge(rows, ordinals, frequency)
        grid = np.full((length, values.shape[1]), np.nan)
        grid[steps - steps[0]] = values
        series = Series(name, frequency, int(steps[0]), grid)
        if self.options.is_log:
            ticks = self._counted(frequency, self.times.ticks[rows])
            self._entries.append(Entries(series, ticks, ordinals, ~np.isnan(self.values[rows])))
        return series

    @cached_property
    def _latest(self) -> IntArray:
        return np.array([self.times.ticks.max()])

    def _counted(self, frequency: Frequency, ticks: IntArray) -> IntArray:
        """Steps of a day or more follow the wall clock."""
        if self.times.in_utc and not getattr(frequency, "subdaily", False):
            return wall_clock(ticks, self.times.zone)
        return ticks

    def _steps_of(self, frequency: Frequency, ticks: IntArray) -> IntArray:
        if self._binned:
            return period_of(frequency, self._counted(frequency, ticks))
        return frequency.nearest(ticks)

    def _place(self, name: str, rows: IntArray, ticks: IntArray) -> tuple[Frequency, IntArray]:
        """The frequency, and each row's step."""
        if self._common is not None:
            return self._common, self._steps_of(self._common, ticks)
        scale = self.times.scale
        different = ticks[np.diff(ticks, prepend=ticks[0] - 1) > 0]
        if self.expected is not None and self._keeps(self.expected, different):
            kept = self._in_zone(self.expected)
            return kept, kept.floor(ticks)
        if isinstance(self.expected, Dated) and len(different) == 1 and not scale:
            return self._by_period(self.expected, ticks)
        given = Frequency.named(self.options.frequency) if self.options.frequency else None
        if isinstance(given, Fixed) and given.step % WEEK == 0 and self.options.edition >= 2:
            given = replace(given, offset=_first_day_of_week(str(self.options.frequency)))
        if self.options.only_business_days:
            given = Fixed(DAY)  # so that a weekend's row is left out later, and is not Friday's
        if given is not None and isinstance(given, Index) != (scale is not None):
            raise NeuroevoError(
                f"data.frequency={self.options.frequency} needs dates, and the table has none. "
                "Name their column in data.time, or leave data.frequency out."
            )
        found = infer_frequency(different, scale)
        if found is not None and (given is None or scale or found.same_step(given)):
            found = self._in_zone(found)
            return found, found.nearest(ticks)
        period = None if scale else given or infer_period(different)
        if period is None and self.expected is not None and self._lie_on(self.expected, ticks):
            period = self.expected
        if period is None and not scale:
            period = infer_weekly(different)
        if period is None:
            row = rows[np.argmax(np.diff(ticks) != ticks[1] - ticks[0]) + 1]
            raise NeuroevoError(
                f"The times{f' of series {quote(name)}' if name else ''} keep no regular step, as "
                f"at {self._shown(row)}. Set data.frequency (with data.duplicates=mean to average "
                "within each step), or data.time=none to take the rows as evenly spaced."
            )
        return self._by_period(period, ticks)

    def _lie_on(self, frequency: Frequency, ticks: IntArray) -> bool:
        scale = frequency.scale if isinstance(frequency, Index) else None
        return scale == self.times.scale and bool(on_grid(frequency, ticks).all())

    def _keeps(self, frequency: Frequency, ticks: IntArray) -> bool:
        if not self._lie_on(frequency, ticks):
            return False
        if self.options.is_log:
            return True
        return len(ticks) < 3 or bool((np.diff(frequency.floor(ticks)) == 1).any())

    def _in_zone(self, frequency: Frequency) -> Frequency:
        shift = self.times.shift
        if isinstance(frequency, Fixed) and shift:  # count steps as a file in UTC would
            offset = (frequency.offset - shift) % frequency.step + shift
            frequency = replace(frequency, offset=offset)
        if not isinstance(frequency, Dated) or frequency.zone == self.times.zone:
            return frequency
        return Frequency.from_state({**frequency.state(), "zone": self.times.zone})

    def _by_period(self, period: Frequency, ticks: IntArray) -> tuple[Frequency, IntArray]:
        """Each row goes to the step whose period holds it."""
        if isinstance(period, Fixed) and np.ptp(ticks % period.step) == 0:
            period = replace(period, offset=int(ticks[0] % period.step))
        period = self._in_zone(period)
        self._binned = True
        return period, self._steps_of(period, ticks)

    def _shown(self, row: int) -> str:
        ticks = int(self.times.ticks[row])
        if self.times.scale is not None:
            return f"{ticks / self.times.scale:.15g} ({self.table.where(row)})"
        time = str(np.datetime64(ticks, "us").astype("M8[s]")).removesuffix("T00:00:00")
        return f"{time} ({self.table.where(row)})"

    def _refuse_stray(self, rows: IntArray, ticks: IntArray) -> None:
        """Refuse a few times that lie far from all the others."""
        if len(ticks) < 5:
            return
        gaps = np.diff(ticks)
        at = int(gaps.argmax())
        early = at + 1 < len(ticks) / 2
        few = min(at + 1, len(ticks) - at - 1) <= max(2, len(ticks) // 1000)
        span = ticks[-1] - ticks[at + 1] if early else ticks[at] - ticks[0]
        far = gaps[at] > 10 * float(span) and gaps[at] > 1000 * np.median(gaps)
        ages = self.times.scale is None and gaps[at] > max(span, 80 * YEAR_DAYS * DAY)
        if few and span and (far or ages):
            stray, nearest = (at, at + 1) if early else (at + 1, at)
            raise NeuroevoError(
                f"The time {self._shown(rows[stray])} lies far from the rest; the nearest is "
                f"{self._shown(rows[nearest])}. Correct it, or remove its row."
            )

    def _merge(
        self, rows: IntArray, ordinals: IntArray, frequency: Frequency
    ) -> tuple[IntArray, FloatArray]:
        """One row a step. Rows may repeat a time as long as they do not disagree."""
        values = self.values[rows]
        starts = np.flatnonzero(np.diff(ordinals, prepend=ordinals[0] - 1))
        if len(starts) == len(rows):
            return ordinals, values
        self._counts["merged"] += len(rows) - len(starts)
        rule = self.options.duplicates
        if rule is not None:
            steps = pd.DataFrame(values).groupby(ordinals)
            merged = steps.sum(min_count=1) if rule == "sum" else steps.agg(rule)
            return ordinals[starts], merged.to_numpy(dtype=np.float64)
        low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
        if (low < high).any():
            step, column = np.argwhere(low < high)[0]
            same = rows[ordinals == ordinals[starts[step]]]
            a, b = sorted(
                same[np.argmax(self.values[same, column] == v[step, column])] for v in (low, high)
            )
            raise NeuroevoError(
                f"The time {frequency.labels(ordinals[starts[[step]]])[0]} is repeated with "
                f"different values: {self.values[a, column]:.10g} on {self.table.where(a)} and "
                f"{self.values[b, column]:.10g} on {self.table.where(b)}. Remove one, or set "
                "data.duplicates to first, last, mean or sum. If the rows belong to different "
                "series, set data.series; if the clocks changed, data.timezone."
            )
        return ordinals[starts], low
