"""One series' task and split, and whether it can be fitted at all."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from neuroevo.arrays import IntArray
from neuroevo.data.calendar import DAY, Dated
from neuroevo.data.names import quote
from neuroevo.data.table import Series
from neuroevo.problems.forecast.features.calendar.clock import YEARS_AHEAD, local_clock
from neuroevo.problems.forecast.features.calendar.countries import (
    guess_country,
    named_holidays,
    years_of,
)
from neuroevo.problems.forecast.features.calendar.effects import Calendar
from neuroevo.problems.forecast.features.seasons import detect_seasons, is_seasonal, repeats_already
from neuroevo.problems.forecast.features.shocks import Shock
from neuroevo.problems.forecast.features.space import FEWEST_EXAMPLES
from neuroevo.problems.forecast.features.splits import Split, split_series
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import head, usable_origins
from neuroevo.problems.forecast.features.zeros import is_count, is_whole
from neuroevo.problems.forecast.model.repairs import repair, unit_of
from neuroevo.problems.forecast.model.rules import Rules
from neuroevo.problems.forecast.settings import DataSettings, ForecastSettings

CONSTANT = "it is constant before the test period, so its latest value is the forecast"
_ROWS_FOR_SEASONS = 50_000


@dataclass(frozen=True)
class Plan:
    series: Series
    task: Task
    split: Split
    fault: str | None  # why it cannot be searched
    data: DataSettings
    # `series` is repaired only before the test, and by those rows alone. This is the whole
    # record repaired, in its latest unit, with the shocks that it has.
    latest: Series
    shocks: tuple[Shock, ...] = ()
    unit: float = 1.0  # its numbers over those of `series`
    cohort: int | None = None  # of alike series, whose designs it takes; None: it has a search

    def before(self, row: int) -> Series:
        return head(self.series, row)

    def origins(self, start: int, stop: int) -> IntArray:
        return usable_origins(self.series, self.task, start, stop)

    @property
    def settled(self) -> int:
        """A row after the first few, whose windows reach before the start."""
        return min(self.split.validation // 3, 32 * self.task.stride)

    @property
    def test_ordinal(self) -> int:
        return int(self.series.start + self.split.test)

    @property
    def final(self) -> Series:
        """What the last refit learns from."""
        return Rules(unit=self.unit).for_model(head(self.latest, self.split.end))

    def can_share(self, counts: bool, stepwise: bool) -> bool:
        """Networks for `counts`, or for other series. Stepwise ones take any few whole things."""
        like_counts = stepwise and counts and is_whole(self.before(self.split.test))
        return like_counts or self.task.counts == counts

    def rules(self, final: bool = False, zeros: bool = False) -> Rules:
        """For the test period, or for the time beyond the data."""
        if (final, zeros) not in self._rules:
            self._rules[final, zeros] = self._find_rules(final, zeros)
        return self._rules[final, zeros]

    @cached_property
    def _rules(self) -> dict[tuple[bool, bool], Rules]:
        return {}

    def _find_rules(self, final: bool, zeros: bool) -> Rules:
        past = head(self.latest, self.split.end) if final else self.before(self.split.test)
        return replace(
            Rules.of(past, self.task, self.data, zeros), unit=self.unit if final else 1.0
        )


def make_plan(series: Series, task: Task, settings: ForecastSettings) -> Plan:
    split = split_series(series, task, settings.split.test, settings.split.validation)
    plan = Plan(series, task, split, None, settings.data, series)
    if not split.end:
        return replace(plan, fault="it has no values")
    if settings.data.shocks:
        latest, shocks = repair(series)
        series, earlier = repair(series, split.test) if split.test < split.end else (latest, shocks)
        unit = unit_of(shocks) / unit_of(earlier)
        plan = replace(plan, series=series, latest=latest, shocks=tuple(shocks), unit=unit)
    past = series.values[: split.test, 0]
    known = past[~np.isnan(past)]
    if known.size > 1 and known.min() == known.max():
        return replace(plan, fault=CONSTANT)
    if not _is_long_enough(series, task, split, settings):
        return replace(plan, fault=_too_short(series, task, split, settings))
    past = past[-_ROWS_FOR_SEASONS:]
    calendar = series.frequency.name != "index"
    periods = series.frequency.seasons if calendar else detect_seasons(past)
    seasons = tuple(period for period in periods if len(past) >= 2 * period)
    shown = [period for period in seasons if is_seasonal(past, period)]
    season = round(shown[0] if shown else seasons[-1]) if seasons else 1
    year = periods[-1] if periods and periods[-1] % 1 and periods[-1] not in seasons else None
    if year and settings.data.calendar and repeats_already(past, year):
        seasons += (year,)
    zeros = settings.data.zeros
    counts = zeros == "counts" or (zeros == "auto" and is_count(plan.before(split.test)))
    return replace(plan, task=replace(task, seasons=seasons, season=season, counts=counts))


def are_mostly_counts(plans: Sequence[Plan]) -> bool:
    """Counts need another loss than the rest, so only the commoner kind shares networks."""
    return sum(1 if plan.task.counts else -1 for plan in plans if not plan.fault) > 0


def with_calendars(plans: list[Plan], data: DataSettings) -> list[Plan]:
    """The series of a file keep one country's holidays."""
    dated = [plan for plan in plans if not plan.fault and isinstance(plan.series.frequency, Dated)]
    source = data.holidays if data.calendar and data.holidays != "none" else None
    if source == "auto":
        source = guess_country([plan.before(plan.split.test) for plan in dated])
    ticks = [it.series.frequency.ticks(it.series.ordinals[[0, -1]]) for it in dated] or [
        np.array([0])
    ]
    years = years_of(np.concatenate(ticks) // DAY)
    holidays = (
        named_holidays(source, range(years.start - 1, years.stop + YEARS_AHEAD)) if source else None
    )

    def own(plan: Plan) -> Plan:
        wanted = (data.calendar or data.zeros != "plain") and (plan.task.seasons or holidays)
        if plan.fault or not wanted or not isinstance(plan.series.frequency, Dated):
            return plan
        clock = local_clock(plan.before(plan.split.test)) if data.calendar else None
        calendar = Calendar(data.calendar, data.zeros != "plain", holidays, clock)
        return replace(plan, task=replace(plan.task, calendar=calendar))

    return list(map(own, plans))


def _is_long_enough(series: Series, task: Task, split: Split, settings: ForecastSettings) -> bool:
    # Past-only inputs rule out recursion, so the last step needs examples of its own.
    steps = task.horizon if task.inputs else 1
    examples = usable_origins(series, task, 0, split.validation)
    if (examples + steps * task.stride < split.validation).sum() < FEWEST_EXAMPLES + 2:
        return False
    judged = {"validation": (split.validation, split.test), "test": (split.test, split.end)}
    period = judged.get(settings.fitness.period)
    return period is None or len(usable_origins(series, task, *period)) > 0


def _too_short(series: Series, task: Task, split: Split, settings: ForecastSettings) -> str:
    found = int(np.isfinite(series.values[:, 0]).sum())

    def enough(rows: int) -> bool:
        whole = replace(series, values=np.ones((rows, len(task.columns))))
        cut = split_series(whole, task, settings.split.test, settings.split.validation)
        return _is_long_enough(whole, task, cut, settings)

    if enough(split.end):
        counts = np.isfinite(series.values[: split.test]).sum(axis=0)
        if counts.min() < counts[0]:
            return (
                f"its input {quote(task.columns[counts.argmin()])} has a value at {counts.min()} "
                f"of the {split.test} steps before the test, which leaves too few to learn from "
                "and judge on. Leave that input out, or fill its gaps"
            )
        return (
            f"only {found} of its {split.end} steps have a value, with too few side by side. "
            "Check data.frequency, and leave out inputs that have many gaps"
        )
    longest = 4 * (split.end + task.horizon * task.stride + 50)
    needed = split.end + bisect_left(range(split.end, longest), True, key=enough)
    if needed < longest:
        or_alone = ", or data.inputs=[]" if task.inputs and task.horizon > 1 else ""
        return (
            f"it is too short: {needed} rows are needed and {found} were found. "
            f"Give more data, a shorter horizon or a smaller split.test{or_alone}"
        )
    return (
        f"its {found} rows split into {split.validation} for training, "
        f"{split.test - split.validation} for validation and {split.end - split.test} for the "
        f"test, which is too short. Move split.test or split.validation"
    )
