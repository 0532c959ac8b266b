"""The calendar's effects on a series, to take out of it and to put back in its forecast."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from neuroevo.arrays import FloatArray, IntArray, State
from neuroevo.data.calendar import DAY, MONDAY, WEEK, Dated, Frequency
from neuroevo.data.open_times import base_step, open_at, spelling
from neuroevo.data.table import Series
from neuroevo.networks.stand_in import look_up
from neuroevo.problems.forecast.features.calendar.clock import YEARS_AHEAD, Clock
from neuroevo.problems.forecast.features.calendar.days import (
    Holidays,
    Term,
    is_period,
    members,
    period_edges,
    steps_in,
    wall_ticks,
)
from neuroevo.problems.forecast.features.gaps import bridged

_TABLE_BEFORE, _TABLE_AFTER = 100_000, 400_000  # the most steps that a module or a graph knows


@dataclass(frozen=True, eq=False)
class Calendar:
    """What a fit may look for, and what it was told or found before the test period."""

    effects: bool = True
    closures: bool = True  # times that are always 0
    holidays: Holidays | None = None
    clock: Clock | None = None

    def state(self) -> State:
        parts = {key: getattr(self, key) for key in ("holidays", "clock")}
        return vars(self) | {key: part and dict(vars(part)) for key, part in parts.items()}

    @classmethod
    def from_state(cls, state: State) -> "Calendar":
        holidays, clock = state["holidays"], state["clock"]
        parts: State = {
            "holidays": holidays and Holidays(**holidays),
            "clock": clock and Clock(**clock),
        }
        return cls(**(state | parts))


def on_clock(ordinals: IntArray, calendar: Calendar | None) -> IntArray:
    """The steps as a season counts them."""
    return calendar.clock(ordinals) if calendar and calendar.clock else ordinals


@dataclass(frozen=True, eq=False)
class Effects:
    """A size is the log of a factor, and minus infinity for a day that is closed."""

    frequency: Dated
    holidays: Holidays | None
    end: int  # the ordinal after the rows that they were found in
    sizes: dict[Term, float] = field(default_factory=dict)
    additive: bool = False  # for a series with negative values, sizes are in its units
    closed: IntArray = field(default_factory=lambda: np.empty(0, np.int64))  # points of `cycle`
    cycle: int = WEEK  # ticks on the wall clock, or for steps of several days a number of steps
    shape: FloatArray | None = None  # a holiday's weight at each step of the day
    usual: float = 0.0  # the sum of sizes that a step of several days holds on average
    named_by_end: bool = False

    @property
    def closures(self) -> "Effects | None":
        closed = {term: size for term, size in self.sizes.items() if size == -np.inf}
        return replace(self, sizes=closed, shape=None, usual=0.0) if self.closes else None

    @property
    def closes(self) -> bool:
        return bool(self.closed.size or -np.inf in self.sizes.values())

    @property
    def closed_dates(self) -> int:
        return sum(size == -np.inf and term.family == "date" for term, size in self.sizes.items())

    @property
    def reach(self) -> int:
        """The steps that a closed time may look back for the last open value."""
        if not self.closes or is_period(self.frequency):
            return self.closed.size
        days = 7 + sum(size == -np.inf for size in self.sizes.values())
        return steps_in(days, self.frequency)

    def at(self, ordinals: IntArray) -> tuple[FloatArray | float, FloatArray | float]:
        """A value is the first plus the second times what it would have been."""
        if isinstance(ordinals, np.ndarray):
            first, last = (ordinals.min(), ordinals.max()) if ordinals.size else (0, 0)
            effect = self._span(int(first), int(last - first) + 1)[ordinals - first]
        else:
            first, table = self._table
            effect = look_up(table, np.minimum(np.maximum(ordinals - first, 0), len(table) - 1))
        return (effect, 1.0) if self.additive else (0.0, effect)

    def taken_out(self, series: Series) -> FloatArray:
        """The target without them. A closed time holds the last open value."""
        offset, factor = self.at(series.ordinals)
        target = series.values[..., 0] - offset
        if not self.closes:
            return target / factor
        is_closed = factor < 1e-300
        target = target / np.where(is_closed, np.nan, factor)
        # A season may close a few days early, and then the last open value is not that 0.
        held = np.where(np.abs(target) < 1e-300, np.nan, target) if self.closed_dates else target
        return np.where(is_closed, bridged(held, hold=True), target)

    @cached_property
    def _table(self) -> tuple[int, FloatArray]:
        """Beyond its ends, the forecast is no number rather than a wrong one."""
        reach = int(
            self.frequency.floor(
                self.frequency.ticks(np.array([self.end])) + YEARS_AHEAD * 365 * DAY
            )[0]
        )
        before, after = min(reach - self.end, _TABLE_BEFORE), min(reach - self.end, _TABLE_AFTER)
        table = self._span(self.end - before, before + after)
        table[[0, -1]] = np.nan
        return self.end - before, table

    def _span(self, first: int, count: int) -> FloatArray:
        if is_period(self.frequency):
            edges = period_edges(self.frequency, first, count, self.named_by_end)
            sums = np.cumsum(np.append(0.0, sum(self._by_day(edges[0], edges[-1]))))
            sizes, points = np.diff(sums[edges - edges[0]]) - self.usual, first + np.arange(count)
        else:
            points = wall_ticks(self.frequency, first + np.arange(count))
            days = points // DAY
            flat, shaped = (
                it[days - days.min()] for it in self._by_day(days.min(), days.max() + 1)
            )
            if self.shape is not None:
                shaped *= self.shape[points % DAY // (base_step(self.frequency) or DAY)]
            sizes = flat + shaped
        if self.additive:
            return sizes
        return np.where(np.isin(points % self.cycle, self.closed), 0.0, np.exp(sizes))

    def _by_day(self, first: int, stop: int) -> FloatArray:
        """The sizes on each day, in two rows: those that hold all day, and those with a shape."""
        days, sizes = np.arange(first, stop), np.zeros((2, stop - first))
        for family in dict.fromkeys(term.family for term in self.sizes):
            places, labels = members(family, days, self.holidays)
            own = {term.label: size for term, size in self.sizes.items() if term.family == family}
            table = np.zeros(max(labels.max(initial=0), *own) + 1)
            table[list(own)] = list(own.values())
            shaped = (family == "holiday") & (table[labels] > -np.inf)
            np.add.at(sizes, (shaped.astype(int), places), table[labels])
        return sizes

    def state(self) -> State:
        """Without the holidays, which its task holds."""
        own = {key: getattr(self, key) for key in self.__dataclass_fields__ if key != "holidays"}
        sizes = [[*term, size] for term, size in self.sizes.items()]
        return own | {"frequency": self.frequency.state(), "sizes": sizes}

    @classmethod
    def from_state(cls, state: State, holidays: Holidays | None) -> "Effects":
        sizes = {Term(family, label): size for family, label, size in state["sizes"]}
        rebuilt: State = {"frequency": Frequency.from_state(state["frequency"]), "sizes": sizes}
        return cls(holidays=holidays, **(state | rebuilt))


def closed_times(effects: Effects) -> str:
    if not effects.closed.size:
        return f"on the same {len(effects.sizes)} dates each year"
    frequency, step = effects.frequency, base_step(effects.frequency)
    if is_period(frequency) or not step:
        return f"at {effects.closed.size} set points of each season"
    offset = int(effects.closed[0] % step)
    times = MONDAY + offset + np.arange(WEEK // step) * step
    closed = open_at(np.isin(times % effects.cycle, effects.closed), offset, None)
    return f"at the times '{spelling(closed)}'"
