"""Summing a log: a step with no row is 0, but only while the log was being kept."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from neuroevo.arrays import BoolArray, FloatArray, IntArray
from neuroevo.data.calendar import DAY, WEEK, Dated, Frequency, Monthly
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.timeline.frequency import infer_frequency, period_start
from neuroevo.data.table import Series

_SHORTEST_OUTAGE = 7  # empty days, or empty steps where rows lie further apart
_SHORTEST_OUTAGE_WITHIN_DAYS = 48  # empty hours, or empty steps of less
_BEYOND_CHANCE = 6.0  # the log odds against a silence so long anywhere in the log
_CLEARLY_SOME = 2.5  # standard deviations above no rows
_COMPARED = 26  # weeks
_MOST_NAMED = 3


class Entries(NamedTuple):
    """A series, and the rows that it was summed from."""

    series: Series
    ticks: IntArray  # as its frequency counts them
    steps: IntArray
    valued: BoolArray  # a column for each of the series'


def settle_absent(
    entries: Sequence[Entries], binned: bool, options: ReadOptions, notes: list[str]
) -> None:
    """Write 0 at the steps with no row, and NaN where the log was not kept.

    `binned` says that rows lie anywhere within their steps, which may then be partly covered.
    """
    # One product's silence is no outage while the others sell.
    logs: dict[object, list[Entries]] = {}
    for one in entries:
        logs.setdefault(one.series.frequency if options.fills_zeros else id(one), []).append(one)
    zeros, outages, partial = 0, list[str](), list[str]()
    for log in logs.values():
        coverages = _coverages(log, binned, options.absent == "zero")
        for series, _, steps, _ in log:
            absent = np.full(len(series.values), options.fills_zeros)
            absent[steps - series.start] = False
            for column, coverage in zip(series.values.T, coverages, strict=True):
                column[absent & (series.ordinals <= coverage.last)] = 0
                coverage.blank(column, series.start)
            zeros += int((series.values[absent] == 0).any(axis=1).sum())
        for coverage in dict.fromkeys(coverages):
            labels = coverage.frequency.labels
            partial += labels(coverage.partial)
            outages += [" to ".join(labels(sorted({*ends}))) for ends in coverage.outages]
    if zeros:
        notes.append(f"Counted {zeros:,} step(s) with no row as 0 (data.absent=gap).")
    if outages:
        notes.append(
            f"Took a long time with no row for an outage, and left it a gap: {_few(outages)} "
            "(data.absent=zero)."
        )
    if partial:
        notes.append(
            f"Left out the sum for {_few(partial)}: the rows cover only part of the step "
            "(data.absent=zero)."
        )


def _few(texts: list[str]) -> str:
    texts = sorted(set(texts))
    more = f" and {len(texts) - _MOST_NAMED} more" if len(texts) > _MOST_NAMED else ""
    return ", ".join(texts[:_MOST_NAMED]) + more


def _coverages(log: list[Entries], binned: bool, trusted: bool) -> list["_Coverage"]:
    """For each column. A target ends before the inputs that are known in advance."""
    ticks, steps, valued = (np.concatenate([one[part] for one in log]) for part in (1, 2, 3))
    by_end: dict[int, _Coverage] = {}
    coverages = []
    for rows in valued.T:
        end = int(ticks[rows].max() if rows.any() else ticks.max())
        if end not in by_end:
            times, firsts = np.unique(ticks[ticks <= end], return_index=True)
            by_end[end] = _Coverage(log[0].series.frequency, times, steps[ticks <= end][firsts])
            if not trusted:
                by_end[end].find_lapses(binned)
        coverages.append(by_end[end])
    return coverages


class _Coverage:
    """The steps during which a log was kept."""

    def __init__(self, frequency: Frequency, ticks: IntArray, steps: IntArray) -> None:
        self.frequency, self._ticks, self._steps = frequency, ticks, steps
        self._length = int(np.diff(frequency.ticks(np.arange(2)))[0])
        self.last = int(steps[-1])
        self.outages: list[tuple[int, int]] = []  # the first and the last step of each
        self.partial: list[int] = []

    def find_lapses(self, binned: bool) -> None:
        ticks, steps = self._ticks, self._steps
        breaks = self._breaks(ticks // DAY if binned and self._length > DAY else steps)
        spells = ticks[np.r_[0, breaks + 1]], ticks[np.r_[breaks, -1]]

        def start(step: int) -> int:
            return period_start(self.frequency, step)

        def is_short(first: int, stop: int) -> bool:
            return binned and first < stop and self._would_hold_rows(first, stop, *spells)

        for row in breaks.tolist():
            (first, last), (stop, resume) = steps[row : row + 2].tolist(), ticks[row : row + 2]
            first += not is_short(stop + 1, min(start(first + 1), resume))
            last -= not is_short(max(start(last), stop + 1), resume)
            self.outages += [(first, last)] if first <= last else []
        if is_short(start(steps[0]), ticks[0]):
            self.partial.append(int(steps[0]))
        if is_short(ticks[-1] + 1, start(self.last + 1)):
            self.partial.append(self.last)

    def blank(self, values: FloatArray, start: int) -> None:
        for first, last in (*self.outages, *((step, step) for step in self.partial)):
            values[max(first - start, 0) : max(last + 1 - start, 0)] = np.nan

    def _breaks(self, units: IntArray) -> IntArray:
        """The rows after which the log is silent for longer than chance or closing explains."""
        gaps = np.diff(units)
        moves = gaps[gaps > 0]
        if len(moves) < 2:
            return np.arange(0)
        longest = float(_SHORTEST_OUTAGE)
        if isinstance(self.frequency, Dated) and self.frequency.subdaily:
            weeks = int(np.ptp(self._ticks)) // WEEK
            weekend = np.sort(moves)[-min(max(weeks // 2, 2), len(moves))]
            longest = max(min(_SHORTEST_OUTAGE_WITHIN_DAYS, 2 * DAY / self._length), 2 * weekend)
        # Gaps between chance events are geometric. The outages must not set their mean.
        usual = np.minimum(moves, 5 * np.percentile(moves, 75)).mean()
        if usual > 1:
            by_chance = (np.log(len(moves)) + _BEYOND_CHANCE) / -np.log(1 - 1 / usual)
            longest = max(longest, by_chance)
        return np.flatnonzero(gaps > longest)

    def _would_hold_rows(self, first: int, stop: int, starts: IntArray, ends: IntArray) -> bool:
        """Judged by the same stretch of the nearest weeks in which the log was kept."""
        ticks = self._ticks
        gaps = np.diff(ticks[-1000:])
        if len(gaps) < 2:
            return False
        if np.median(gaps) >= 5 * DAY and isinstance(own := infer_frequency(ticks), Monthly):
            return bool(np.ptp(own.floor(np.array([first, stop]) - 1)))  # these keep no weekday
        regular = np.unique(gaps, return_counts=True)[1].max() >= len(gaps) / 3
        turns = (np.arange(1, 2 * _COMPARED)[:, None] * [-1, 1]).ravel()
        for cycle in (WEEK, DAY, self._length):
            firsts, stops = first + cycle * turns, stop + cycle * turns
            spell = np.searchsorted(starts, firsts, side="right") - 1
            kept = (spell >= 0) & (stops <= ends[spell] + 1)
            counts = np.searchsorted(ticks, stops) - np.searchsorted(ticks, firsts)
            counts = counts[kept][:_COMPARED]
            if len(counts) >= 3:
                # Rows at set times vary less than a Poisson count, so a single one is missed.
                variance = min(counts.var(), counts.mean()) if regular else counts.mean()
                return bool(counts.mean() > _CLEARLY_SOME * np.sqrt(variance))
        return False
