"""Says in plain words what a fit made of the calendar, the zeros and the shocks."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from neuroevo.arrays import State
from neuroevo.data.names import quote
from neuroevo.problems.forecast.comparators.protocol import Model
from neuroevo.problems.forecast.features.calendar.days import in_words
from neuroevo.problems.forecast.features.calendar.effects import Effects, closed_times
from neuroevo.problems.forecast.fit.plan import Plan
from neuroevo.problems.forecast.model.ensemble import Ensemble
from neuroevo.problems.forecast.model.repairs import shock_note
from neuroevo.problems.forecast.wording import first_notes, where

_MOST_TERMS = 8


def guesses(plan: Plan, model: Ensemble | Model) -> dict[str, str]:
    """A sentence for each kind of guess that the series' final model rests on."""
    if not isinstance(model, Ensemble):
        return {}
    task, effects, said = plan.task, model.effects, {}
    name = f"{quote(task.target)}{where(plan.series, task)}"
    if effects and effects.closed.size:
        said["closed"] = (
            f"{name} is 0 {closed_times(effects)}, and is taken to be closed then (data.zeros)."
        )
    if effects and effects.sizes:
        said["effects"] = f"The calendar moves {name}: {_terms(effects)} (data.calendar)."
    if task.counts and plan.data.zeros == "auto":
        said["counts"] = (
            f"{name} is often 0, so its forecast is the mean, which adds up to the total to "
            "expect (data.zeros)."
        )
    if task.calendar and task.calendar.clock:
        said["clock"] = (
            f"The daily cycle of {name} follows the local clock across its changes (data.calendar)."
        )
    if task.seasons and plan.split.test < 2 * task.seasons[-1]:
        said["year"] = (
            f"The second year of {name} repeats its first, which is taken for a yearly "
            "cycle (data.calendar)."
        )
    return said


def guess_notes(plans: Sequence[Plan], outcomes: Sequence[State]) -> list[str]:
    """Of many series, one speaks for all that had the same kind of guess."""
    by_kind = defaultdict(list)
    for outcome in outcomes:
        for kind, sentence in outcome.get("guesses", {}).items():
            by_kind[kind].append(sentence)
    notes = [
        first + (f" The like holds for {len(rest):,} other series." if rest else "")
        for first, *rest in by_kind.values()
    ]
    shocks = [
        shock_note(it, plan.series, plan.task, _in_test(plan, it.kind, it.last))
        for plan in plans
        for it in sorted(plan.shocks, key=lambda it: -it.last)
    ]
    return [*_holidays(plans, "effects" in by_kind), *notes, *first_notes(shocks)]


def _in_test(plan: Plan, kind: str, last: int) -> str:
    """The test is scored on what was recorded, but for a code that was known before it."""
    rows = slice(max(plan.split.test, last - plan.series.start), last - plan.series.start + 1)
    scored = np.isfinite(plan.series.values[rows]).all() if kind == "code" else True
    return "; the test figures still include it" if last >= plan.test_ordinal and scored else ""


def _holidays(plans: Sequence[Plan], any_effects: bool) -> list[str]:
    calendars = [plan.task.calendar for plan in plans if plan.task.calendar]
    holidays = calendars[0].holidays if calendars else None
    if holidays and plans[0].data.holidays == "auto":
        return [f"Took the holidays of {holidays.source}, which fit the data best (data.holidays)."]
    if holidays and not any_effects:
        return [f"The holidays of {holidays.source} show no clear effect, and are not used."]
    return []


def _terms(effects: Effects) -> str:
    def size_of(size: float) -> str:
        if size == -np.inf:
            return "closed"
        return f"{size:+.3g}" if effects.additive else f"{np.expm1(size):+.{int(abs(size) < 0.1)}%}"

    ordered = sorted(effects.sizes.items(), key=lambda pair: -abs(pair[1]))
    terms = [f"{in_words(term, effects.holidays)} {size_of(size)}" for term, size in ordered]
    if (closed := effects.closed_dates) > 3:
        dates = [
            it
            for it, (term, size) in zip(terms, ordered, strict=True)
            if term.family == "date" and size == -np.inf
        ]
        terms = [
            f"closed on the same {closed} dates each year",
            *(it for it in terms if it not in dates),
        ]
    more = len(terms) - _MOST_TERMS
    return ", ".join(terms[:_MOST_TERMS]) + (f" and {more} more" if more > 0 else "")
