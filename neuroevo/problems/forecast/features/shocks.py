"""Finding and repairing shocks: slips, collapses that are over, changes of unit, and codes.

A false alarm alters good data, so a shock must be large, lie far outside the series' own noise
and its other extremes, and not recur with the calendar.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.calendar import YEAR_DAYS
from neuroevo.data.table import Series
from neuroevo.problems.forecast.features.calendar.days import LONGEST_HOLIDAY
from neuroevo.problems.forecast.features.yardstick import (
    Mask,
    Yardstick,
    quantile,
    running_median,
    runs,
    usual_values,
)

# The least size of each kind, in logs. Promotions reach 5 times the usual.
_SLIP, _UNIT, _COLLAPSE = np.log(7), np.log(6), np.log(1 / 0.6)
_BEYOND_HOLIDAYS = np.log(50)
_NOISES = 6  # how many deviations from the usual a shock lies
_FEWEST_VALUES = 10
_MOST_ROUNDS = 12


class Shock(NamedTuple):
    """`value` is a slip or a code as found, a collapse's depth as a ratio, or the new unit's
    numbers over the old's."""

    kind: str  # "slip", "collapse", "unit" or "code"
    column: int
    first: int  # ordinals, inclusive; of a unit, both are the first step in the new one
    last: int
    value: float


_Found = Iterator[tuple[str, int, int, float]]  # kind, first row, the row after the last, value


def find_shocks(series: Series) -> list[Shock]:
    """Codes in every column, and the other kinds in the target, in order of time."""
    shocks: list[Shock] = []
    # One shock can hide another, so look again after each repair.
    for _ in range(_MOST_ROUNDS):
        found = len(shocks)
        clean = repaired(series, shocks)
        for column in range(series.values.shape[1]):
            for kind, start, stop, value in _most_glaring(clean, column):
                if kind in ("slip", "code"):
                    value = series.values[start, column]
                first, last = int(series.start + start), int(series.start + stop - 1)
                if not any(shock[:4] == (kind, column, first, last) for shock in shocks[:found]):
                    shocks.append(Shock(kind, column, first, last, float(value)))
        if len(shocks) == found:
            break
    return sorted(shocks, key=lambda shock: (shock.first, shock.column))


def _most_glaring(series: Series, column: int) -> list[tuple[str, int, int, float]]:
    if np.count_nonzero(np.nan_to_num(series.values[:, column])) < _FEWEST_VALUES:
        return []
    found = list(_codes(series, column))
    if found or column:
        return found
    usual = Yardstick(series)
    runs_dry = usual.zero.any() and usual.wanders and not usual.far_from_zero(runs(usual.zero)[0])
    if usual.intermittent or runs_dry:  # near 0, any ratio is ordinary
        return []
    for find in (_slips,) if usual.crosses_zero else (_slips, _units, _wrong_signs, _collapses):
        if found := list(find(usual)):
            break
    return found


def _codes(series: Series, column: int) -> _Found:
    values = series.values[:, column]
    for side, code in ((1, np.nanmax(values)), (-1, np.nanmin(values))):
        cells = values == code
        if cells.sum() > 1 and _is_code(series, column, cells, side):
            rows = np.flatnonzero(cells)
            yield "code", rows[0], rows[-1] + 1, code


def _is_code(series: Series, column: int, cells: Mask, side: int) -> bool:
    """Of the cells that hold a column's highest value (side 1) or its lowest (side -1)."""
    values = series.values[:, column]
    code, real = values[cells][0], values[~cells & ~np.isnan(values)]
    distinct = np.unique(side * real)
    if len(distinct) < _FEWEST_VALUES:  # labels, or small counts
        return False
    gap, spread = side * code - distinct[-1], distinct[-1] - quantile(distinct, 0.1)
    if code < 0 <= real.min():
        return bool(gap > min(spread, 2 * quantile(np.abs(np.diff(real)), 0.85)))
    if code and gap < 1.5 * spread:
        return False
    usual, (starts, stops) = Yardstick(series, column), runs(cells)
    if abs(code) > 3 * abs(distinct[-1]) and gap > 3 * spread:
        bulk_orders = usual.intermittent and gap < 20 * spread
        return code < 0 or not (bulk_orders or usual.recurs(starts))
    # The series could have taken this value, so it may be a closure or a level of its own.
    inner = (starts > 0) & (stops < len(values))
    lengths = stops - starts
    if len(starts) < 3 or cells.mean() > 0.3 or lengths.max() > 2 * lengths[inner].max():
        return False
    if code == 0 and not ((usual.zero == cells).all() and usual.far_from_zero(starts)):
        return False
    if code == 0 and column and not usual.wanders:  # an input may well be switched off
        return False
    return not (usual.recurs(starts) or usual.may_be_holidays(starts, stops))


def _slips(usual: Yardstick) -> _Found:
    """Values that are many times too large or too small."""
    if np.abs(usual.changes).max() < _UNIT:
        return
    # No value is too low for a series that reaches 0.
    for side in (1,) if usual.zero.any() or (usual.values < 0).any() else (1, -1):
        excess = side * (usual.adjusted - usual.level)
        starts, stops = runs(excess > _SLIP / 2)
        if not starts.size:
            continue
        sizes = np.fmax.reduceat(excess, starts)
        ranked = np.append(np.sort(sizes)[::-1], 0)[: usual.most_shocks + 1]
        # Floods and price spikes come in every size. Slips leave a gap below them.
        for least in ranked[:-1][(ranked[:-1] > 2.5 * ranked[1:]) & (ranked[:-1] > _SLIP)][::-1]:
            events = starts[sizes >= least], stops[sizes >= least]
            dips = side < 0 and least < _BEYOND_HOLIDAYS
            if not (usual.recurs(events[0]) or (dips and usual.may_be_holidays(*events))):
                for start, stop in zip(*events, strict=True):
                    if _is_lone(usual, start, stop, side):
                        yield "slip", start, stop, 0.0
                break


def _is_lone(usual: Yardstick, start: int, stop: int, side: int) -> bool:
    """Whether one or two values stand far off a series that goes on as before."""
    before, after = usual.around(start, stop, 3)
    if stop - start > 2 or (side < 0 and not before.size):  # growth starts low
        return False
    rows = np.concatenate([before, after])
    beside = usual.adjusted[rows]
    size = np.min(side * (usual.adjusted[start:stop] - quantile(beside, 0.5)))
    noise = usual.noise_at(quantile(np.abs(usual.values[rows]), 0.5))
    nearest = np.concatenate([before[-1:], after[:1]])
    calm = np.abs(usual.adjusted[nearest] - quantile(beside, 0.5)).max() < size / 4
    # An ordinary value at an unusual point of the season is no slip.
    plain = np.min(side * (usual.logs[start] - usual.logs[nearest])) > _SLIP / 2
    # Sales jump at holidays and promotions, but a gauge that jumps may jump further.
    tail = usual.tail if usual.wanders else min(usual.tail, quantile(np.abs(usual.changes), 0.9))
    return bool(calm and plain and size > max(_SLIP, _NOISES * noise, 4.5 * tail))


def _wrong_signs(usual: Yardstick) -> _Found:
    """Values that are right but for their sign, and zeros too few to be a code."""
    for cells in (usual.values < 0, usual.zero):
        if not cells.any():
            continue
        starts, stops = runs(cells)
        if len(starts) > usual.most_shocks or (stops - starts).max() > 2:
            continue
        if not usual.far_from_zero(starts) or usual.recurs(starts):
            continue
        if cells is usual.zero:
            if _touch_zeros(usual, starts, stops):
                continue
            # Zeros at an end may be a beginning or an end of sales; a price has neither.
            at_an_end = starts[0] == 0 or stops[-1] == len(cells)
            slipped = not usual.may_be_holidays(starts, stops) and (usual.wanders or not at_an_end)
        else:
            rows = np.flatnonzero(cells)
            expected = usual_values(np.where(cells, np.nan, usual.values), cells, usual.series)
            slipped = np.abs(np.log(-usual.values[rows] / expected)).max() < 0.05 + 4 * usual.noise
        if slipped:
            yield from (
                ("slip", start, stop, 0.0) for start, stop in zip(starts, stops, strict=True)
            )


def _touch_zeros(usual: Yardstick, starts: IntArray, stops: IntArray) -> bool:
    """Whether each only lengthens a closed time."""
    closed = np.pad(usual.values == 0, 1)
    return bool((closed[starts] | closed[stops + 1]).all())


def _units(usual: Yardstick) -> _Found:
    """Lasting jumps by a large factor, between two stretches that are alike but for it."""
    sizes = np.minimum(np.abs(usual.changes), np.abs(np.diff(usual.logs[usual.rows])) + 0.5)
    jumps = np.flatnonzero(sizes > max(0.8 * _UNIT, _NOISES * usual.noise))
    if not jumps.size:
        return
    adjusted = usual.adjusted[usual.rows]
    # Only the largest few: a series that is full of jumps has its own reasons for them.
    largest = jumps[np.argsort(-sizes[jumps], kind="stable")[:20]]
    for at in np.sort(largest) + 1:
        row = usual.rows[at]
        before, after = adjusted[max(at - 12, 0) : at], adjusted[at : at + 12]
        if len(before) < 6 or len(after) < 3 or usual.zero[usual.rows[at - 1] : row].sum() > 2:
            continue
        near = 1 if usual.wanders else min(len(after), 6)
        drift = quantile(np.append(np.diff(before), np.diff(after)), 0.5) * (near == 1)
        size = quantile(after[:near], 0.5) - quantile(before[-near:], 0.5) - drift
        power = round(size / np.log(10))
        snaps = abs(size - power * np.log(10)) < 0.02 + 3 * usual.noise
        noise = usual.noise_at(usual.values[usual.rows[at - 1 : at + 1]].min())
        if abs(size) < max(_UNIT, 9 * noise) or not (snaps or len(after) >= 8):
            continue
        # A new unit leaves the series as steady as it was, whereas a slump is ragged.
        rough = [quantile(np.abs(np.diff(side)), 0.7) for side in (before, after)]
        if max(rough) > max(3 * usual.noise, abs(size) / 40):
            continue
        if max(np.ptp(before[-3:]), np.ptp(after[:3])) > abs(size) / 3:
            continue
        # Where large jumps are common, as floods are, only time can tell.
        if (
            min(at, len(adjusted) - at) < usual.steps(YEAR_DAYS / 2, 8)
            and abs(size) < 3 * usual.tail
        ):
            continue
        # Only a huge jump in a quiet series may be undone later, as by inflation.
        if abs(size) < max(np.log(300), 12 * usual.tail) and not _lasts(usual, adjusted, at, size):
            continue
        low = np.array([[row], [len(usual.values)]] if size < 0 else [[0], [row]])
        if abs(size) < _BEYOND_HOLIDAYS and usual.may_be_holidays(*low):
            continue
        yield "unit", row, row + 1, 10.0**power if snaps else np.exp(size)


def _lasts(usual: Yardstick, adjusted: FloatArray, at: int, size: float) -> bool:
    """Whether, for years around a jump, each side keeps away from the other's level."""
    reach = usual.steps(2.5 * YEAR_DAYS, 12)
    before, after = adjusted[max(at - reach, 0) : at], adjusted[at : at + reach]
    early = (before - before[-1]) / size > 0.6
    back = (after[0] - after) / size > 0.6
    return early.sum() + back.sum() < 0.08 * len(after) and not back[-2:].all()


def _collapses(usual: Yardstick) -> _Found:
    """Deep slumps that are over. A week's median hides the single days that dip."""
    known = usual.adjusted[usual.rows]
    if not usual.zero.any() and (np.maximum.accumulate(known) - known).max() < _COLLAPSE:
        return
    week = usual.steps(7) | 1
    if usual.noise > 0.35:
        return
    adjusted = np.where(usual.zero, usual.level - np.log(1000), usual.adjusted)
    smooth = running_median(adjusted, week, centred=True) if week > 1 else adjusted
    onsets, _ = runs(smooth < usual.level - 0.8 * _COLLAPSE)
    spells: list[tuple[int, int, float]] = []
    for onset in onsets[:50]:
        if (not spells or onset >= spells[-1][1]) and (spell := _spell(usual, smooth, onset)):
            spells.append(spell)
    if not spells:
        return
    starts, stops, depths = (np.array(part) for part in zip(*spells, strict=True))
    # A short spell is judged together with the single days that are as low.
    holidays = usual.may_be_holidays(*runs(adjusted < usual.level - 0.8 * _COLLAPSE))
    low = [np.sum(~(adjusted[a:b] > usual.level[a] - _COLLAPSE / 2)) for a, b, _ in spells]
    long = np.array(low) >= usual.steps(LONGEST_HOLIDAY + 1 if holidays else 7, 2)
    if long.sum() > 3 or usual.recurs(starts[long]) or usual.recurs(stops[long]):
        return
    rest = smooth.copy()
    for start, stop in zip(starts[long], stops[long], strict=True):
        rest[start:stop] = np.nan
    if np.count_nonzero(~np.isnan(rest)) < max(len(rest) / 2, 12):
        return
    for start, stop, depth in zip(starts[long], stops[long], depths[long], strict=True):
        # How far the series moves elsewhere in as long a time: a drought is no news to a river.
        lag = min(stop - start, usual.steps(YEAR_DAYS / 4, 3))
        width = week if week > 1 else 3 if stop - start > 5 else 1
        steady = rest if width == week else running_median(rest, width)
        swing = quantile(np.abs(steady[lag:] - steady[:-lag]), 0.95)
        noise = usual.noise_at(np.exp(usual.level[start])) / width**0.5
        if min(depth, np.log(5)) > max(3 * swing, 5 * noise):
            inside = np.zeros(len(rest), dtype=bool)
            inside[start:stop] = True
            expected = usual_values(np.where(inside, np.nan, usual.values), inside, usual.series)
            ratios = usual.values[inside] / np.where(expected == 0, np.nan, expected)
            yield "collapse", start, stop, quantile(ratios, 0.5)


def _spell(usual: Yardstick, smooth: FloatArray, onset: int) -> tuple[int, int, float] | None:
    """The rows and the depth of the slump that begins here, if it is deep and over."""
    level, hold = usual.level[onset], usual.steps(7, 2)
    ahead = smooth[onset : onset + usual.steps(2.3 * YEAR_DAYS, 8) + hold]
    rows = np.flatnonzero(~np.isnan(ahead))
    starts, stops = runs(ahead[rows] > level - _COLLAPSE / 2)
    back = starts[stops - starts >= hold]
    if not back.size or onset < usual.steps(14, 4):
        return None
    start, stop = onset, onset + rows[back[0]]
    # The weeks before may have been a boom.
    earlier = quantile(smooth[max(start - usual.steps(YEAR_DAYS, 12), 0) : start], 0.7)
    depth = min(level, earlier) - quantile(smooth[start:stop], 0.3)
    if depth < _COLLAPSE:
        return None
    # Take in the way down and the last of the recovery.
    margin, reach = max(1.5 * usual.noise, 0.03), usual.steps(28, 3)
    later = quantile(smooth[stop : stop + 3 * reach], 0.6)
    start -= int(np.argmin(np.append(smooth[:start][::-1][:reach] < level - 2.5 * margin, False)))
    stop += int(np.argmin(np.append(smooth[stop : stop + reach] < later - margin, False)))
    return int(start), int(stop), depth


def repaired(series: Series, shocks: Sequence[Shock]) -> Series:
    """The series in its latest unit, with gaps for codes, and slips and collapses bridged."""
    if not shocks:
        return series
    values = series.values.astype(float)
    spoilt = np.zeros(len(values), dtype=bool)
    for shock in shocks:
        if shock.kind == "code":
            values[values[:, shock.column] == shock.value, shock.column] = np.nan
    for shock in shocks:
        start, stop = shock.first - series.start, shock.last - series.start + 1
        if shock.kind == "unit" and 0 < start < len(values):
            values[:start, shock.column] *= shock.value
        elif shock.kind in ("slip", "collapse"):
            spoilt[max(start, 0) : max(stop, 0)] = True
    target = values[:, 0]
    rest = np.where(spoilt, np.nan, target)
    spoilt &= ~np.isnan(target)
    if spoilt.any() and np.nan_to_num(rest).any():
        target[spoilt] = usual_values(rest, spoilt, series)
    return replace(series, values=values)


def describe(shock: Shock, series: Series, column_name: str) -> str:
    """One sentence on what was found and what is done about it."""
    first, last = series.frequency.labels([shock.first, shock.last])
    when = f"on {first}" if first == last else f"from {first} to {last}"
    if shock.kind == "code":
        return (
            f"{column_name} holds {shock.value:.12g} repeatedly {when}, far from its other values: "
            "taken for a code for a missing value."
        )
    if shock.kind == "unit":
        factor = max(shock.value, 1 / shock.value)
        times = f"{factor:,.0f}" if factor >= 100 else f"{factor:.3g}"
        return (
            f"{column_name} is {times} times {'larger' if shock.value > 1 else 'smaller'} from "
            f"{first} on: taken for a change of unit, and earlier values are converted."
        )
    if shock.kind == "collapse":
        return (
            f"{column_name} fell to {shock.value:.0%} of its usual level {when} and came back: "
            "taken for a shock that is over, and replaced by usual values."
        )
    return (
        f"{column_name} is {shock.value:.12g} {when}, far from the values around it: "
        "taken for a slip, and replaced by a usual value."
    )
