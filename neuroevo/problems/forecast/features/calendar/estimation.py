"""Finds the calendar's effects in some rows. Each must show beyond what chance would give."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.calendar import DAY, WEEK, Dated, Fixed
from neuroevo.data.open_times import base_step
from neuroevo.data.table import Series
from neuroevo.problems.forecast.features.calendar.anomalies import Record, bumps
from neuroevo.problems.forecast.features.calendar.days import (
    Holidays,
    Term,
    has,
    is_period,
    members,
    period_edges,
)
from neuroevo.problems.forecast.features.calendar.effects import Calendar, Effects
from neuroevo.problems.forecast.features.calendar.selection import Selection

_FEWEST_DAYS, _FEWEST_PERIODS = 60, 18
_LEAST_T = 5.0  # differences overlap, which inflates it by up to 1.4
_MOST_SHARES = 5
_MOSTLY = 0.92  # of a closed time's values are 0
_REGULAR = 0.9  # of a closed season's days fall on the same dates each year
CLOSURES = Calendar(effects=False)


def find_effects(series: Series, calendar: Calendar | None) -> Effects | None:
    if calendar is None or not isinstance(series.frequency, Dated):
        return None
    record = Record.of(series)
    return _found(calendar, record.frequency, record.start, record.values.tobytes())


@lru_cache(maxsize=16)  # Several parts of a fit ask for the same rows in turn.
def _found(calendar: Calendar, frequency: Dated, start: int, values: bytes) -> Effects | None:
    record = Record(frequency, start, np.frombuffer(values))
    if not np.fmax.reduce(record.values, initial=-np.inf) > np.fmin.reduce(
        record.values, initial=np.inf
    ):
        return None
    end = int(start + len(record.values))
    effects = Effects(record.frequency, calendar.holidays, end, additive=record.additive)
    if calendar.closures and not record.additive:
        effects = _with_closed_times(effects, record)
        effects = effects if is_period(frequency) else _with_closed_season(effects, record)
    if calendar.effects:
        record = _while_open(record, effects)
        effects = (_of_periods if is_period(record.frequency) else _of_days)(effects, record)
    if not calendar.closures:
        effects = replace(
            effects,
            sizes={k: max(it, -5.0) if it == -np.inf else it for k, it in effects.sizes.items()},
        )
    return effects if effects.sizes or effects.closed.size else None


def open_record(series: Series) -> Record:
    """With gaps at its closed times."""
    closed, record = find_effects(series, CLOSURES), Record.of(series)
    return _while_open(record, closed) if closed else record


def open_values(series: Series) -> FloatArray:
    return (
        open_record(series).values if isinstance(series.frequency, Dated) else series.values[:, 0]
    )


def _while_open(record: Record, effects: Effects) -> Record:
    if not effects.closes:
        return record
    is_open = effects.at(record.start + np.arange(len(record.values)))[1] > 0
    return replace(record, values=np.where(is_open, record.values, np.nan))


def _with_closed_times(effects: Effects, record: Record) -> Effects:
    """The points of the week, or the months, at which the series is 0 and elsewhere seldom is."""
    from scipy.special import bdtrc

    known = ~np.isnan(record.values)
    zero, seasons = record.values[known] == 0, record.frequency.seasons
    if not zero.any() or not seasons:
        return effects
    if is_period(record.frequency):
        cycle, times, mostly = round(seasons[-1]), record.start + np.flatnonzero(known), 1.0
        if cycle != seasons[-1]:
            return effects
    else:
        times, mostly = record.wall[known], _MOSTLY
        cycle = WEEK if np.ptp(times) > 3 * WEEK or not record.frequency.subdaily else DAY
    points, point = np.unique(times % cycle, return_inverse=True)
    counts, zeros = np.bincount(point), np.bincount(point, zero)
    closed = zeros >= mostly * counts
    elsewhere = (zeros[~closed].sum() + 1) / (counts[~closed].sum() + 2)
    closed &= (
        (counts >= 3)
        & (elsewhere < 0.5)
        & (bdtrc(zeros - 1, counts, elsewhere) < 0.01 / len(points))
    )
    if cycle == WEEK:  # A new closing time. The last week's value must be 0 in any case.
        last_open = np.full(len(points), -1)
        last_open[point[~zero]] = np.flatnonzero(~zero)
        since = np.bincount(point, np.arange(len(point)) > last_open[point])
        earlier = (zeros - since + 1) / (counts - since + 2)
        is_new = (since >= 4) & (np.maximum(earlier, elsewhere) ** since < 1e-3)
        # The sun's hours drift with the season, and a series that has stopped is not closed.
        if not record.frequency.subdaily and is_new.mean() < 0.5:
            closed |= is_new
        closed &= np.bincount(point, ~zero & (times > times[-1] - 6 * WEEK)) < 5
    return replace(effects, closed=points[closed], cycle=cycle)


def _with_closed_season(effects: Effects, record: Record) -> Effects:
    """The dates of a long spell of zeros, if it keeps to them. A river's dry season does not."""
    shut, known = record.in_long_zeros, ~np.isnan(record.by_day(record.values))
    if not shut.any():
        return effects
    dates = members("date", record.days, None)[1]
    seen, closed = (np.bincount(dates[known], weights) for weights in (None, shut[known]))
    always = np.flatnonzero((closed == seen) & (seen >= 2))
    if closed[always].sum() < _REGULAR * closed[seen >= 2].sum() or not always.size:
        return effects
    leap_day = [32 + 29] if {32 + 28, 64 + 1} <= set(always) else []
    return replace(effects, sizes={Term("date", int(it)): -np.inf for it in [*always, *leap_day]})


def _of_days(effects: Effects, record: Record) -> Effects:
    # Beside a long spell of zeros, any ordinary day would stand out.
    shut = record.in_long_zeros[record.day_of_row]
    record = replace(record, values=np.where(shut, np.nan, record.values)) if shut.any() else record
    if np.isfinite(record.by_day(record.values)).sum() < _FEWEST_DAYS:
        return effects
    found = Selection(record, record.by_day(record.anomalies()), effects.holidays)
    if not found.days:
        return effects
    # A second, closer look, now that those days no longer blur the level around them.
    ignored = np.isin(np.arange(len(record.days)), np.concatenate([*found.days.values()]))
    rows = record.anomalies(21, ignored)
    found = Selection(record, record.by_day(rows), effects.holidays)
    sizes = found.sizes if record.additive else _as_factors(found.sizes, found.days, record)
    effects = replace(effects, sizes=effects.sizes | sizes)
    return _with_shape(effects, record, rows) if record.frequency.subdaily else effects


def _as_factors(
    sizes: dict[Term, float], found: dict[Term, IntArray], record: Record
) -> dict[Term, float]:
    """Undoes the shift of the logs, and closes the days that are always 0."""
    means, level = record.by_day(record.values), float(np.nanmean(record.values))
    seldom = np.nanmean(means[~np.isnan(means)] == 0) < 0.15
    return {
        term: -np.inf
        if seldom and np.mean(means[found[term]] == 0) >= _MOSTLY
        else float(np.log(max(np.exp(size) + np.expm1(size) * record.shift / level, 0.01)))
        for term, size in sizes.items()
    }


def _with_shape(effects: Effects, record: Record, anomalies: FloatArray) -> Effects:
    """A holiday takes the rush hours away, and leaves the night as it is."""
    shaped = {k: it for k, it in effects.sizes.items() if k.family == "holiday" and it > -np.inf}
    by_day = sum(
        (size * has(it, record.days, effects.holidays) for it, size in shaped.items()),
        0.0 * record.days,
    )
    size, step = by_day[record.day_of_row], base_step(record.frequency)
    rows = (size != 0) & ~np.isnan(anomalies)
    if not rows.any() or not step or step < DAY // 1440:
        return effects
    doubt = np.nanvar(anomalies[size == 0]) / 0.25  # as if the weights were known to lie near 1
    slot, size, anomalies = record.wall[rows] % DAY // step, size[rows], anomalies[rows]
    sums, squares = (np.bincount(slot, it, DAY // step) for it in (size * anomalies, size**2))
    return replace(effects, shape=(sums + doubt + 1e-12) / (squares + doubt + 1e-12))


def _of_periods(effects: Effects, record: Record) -> Effects:
    """A regression on how many days of each kind a step holds."""
    if np.isfinite(record.values).sum() < _FEWEST_PERIODS or np.mean(record.values == 0) > 0.1:
        return effects
    names = effects.holidays.names if effects.holidays else []
    terms = [Term("day", 0), Term("working day", 0), *(Term("weekday", it) for it in (4, 5, 6))]
    terms += [Term("holiday", label) for label in range(len(names) + 1) if names]
    best, unit = 1.0, np.nanmean(np.abs(record.values)) if record.additive else 1.0
    for named_by_end in namings(record):
        counts = day_counts(record, terms, effects.holidays, named_by_end)
        sizes, left = regress(record, counts, seasonal=not isinstance(record.frequency, Fixed))
        # No weekday brings several times its share. Such a size comes of one odd month.
        if left < best and np.abs(sizes[:5]).max() * counts[:, 0].mean() < _MOST_SHARES * unit:
            best, usual = left, float(counts.mean(axis=0) @ sizes)
            found = {term: float(size) for term, size in zip(terms, sizes, strict=True) if size}
            effects = replace(effects, sizes=found, usual=usual, named_by_end=named_by_end)
    return effects


def namings(record: Record) -> tuple[bool, ...]:
    return (False, True) if isinstance(record.frequency, Fixed) else (False,)


def day_counts(
    record: Record, terms: list[Term], holidays: Holidays | None, named_by_end: bool
) -> FloatArray:
    edges = period_edges(record.frequency, record.start, len(record.values), named_by_end)
    days = np.arange(edges[0], edges[-1])
    marks = np.array([has(term, days, holidays) for term in terms], dtype=float).T
    return np.add.reduceat(marks, edges[:-1] - edges[0])


def regress(record: Record, counts: FloatArray, seasonal: bool) -> tuple[FloatArray, float]:
    """Forward selection on bumps. Returns each column's size, and the share of variance left."""
    seasons = record.frequency.seasons
    period = round(seasons[-1]) if seasonal and seasons and len(counts) >= 3 * seasons[-1] else 0
    both = bumps(np.column_stack([record.logs, counts + 0 * record.logs[:, None]]), period)
    both = both[~np.isnan(both[:, 0])]
    y, x, sizes = both[:, 0], both[:, 1:], np.zeros(counts.shape[1])
    free, left, rest, chosen = len(y) - period - 1, y, x, list[int]()
    while free - len(chosen) > 10 and left @ left > 1e-12 * (y @ y):
        norms = np.where((rest**2).sum(axis=0) > 1e-6, (rest**2).sum(axis=0), np.inf)
        slopes = left @ rest / norms
        errors = (left[:, None] - rest * slopes) ** 2 * len(y) / (free - len(chosen))
        # The second variance is White's, which keeps one wild step from making an effect.
        white = (errors * rest**2 / (1.001 - rest**2 / norms) ** 2).sum(axis=0) / norms
        t = np.abs(slopes) / np.sqrt(np.maximum(errors.mean(axis=0), white) / norms + 1e-30)
        if t.max() < _LEAST_T:
            break
        chosen.append(int(t.argmax()))
        fitted = np.linalg.lstsq(x[:, chosen], both)[0]
        sizes[chosen], remains = fitted[:, 0], both - x[:, chosen] @ fitted
        left, rest = remains[:, 0], remains[:, 1:]
    return sizes, float(left @ left / (y @ y)) if chosen else 1.0
