"""What a user should know before trusting a fit's figures."""

from collections.abc import Sequence

import numpy as np

from neuroevo.data.names import quote
from neuroevo.problems.forecast.fit.plan import Plan
from neuroevo.problems.forecast.wording import first_notes, where

_WILD = 1000  # times the span of the middle nine tenths of the values
_UNEQUAL = (
    "The baselines naive, seasonal_naive and ar read the target's past, which a simulation does "
    "not, so they may well beat it."
)


def cautions(plans: Sequence[Plan], shared: bool) -> list[str]:
    """`shared` says whether networks or designs were found across the series."""
    found = (
        list(filter(None, map(find, plans))) for find in (_wild_value, _beyond_bounds, _thin_test)
    )
    return [
        *(it for notes in found for it in first_notes(notes)),
        *(_staggered_tests(plans) if shared else ()),
        *[_UNEQUAL] * (not plans[0].task.autoregressive),
    ]


def _wild_value(plan: Plan) -> str | None:
    series, values = plan.latest, plan.latest.values[:, 0]
    low, middle, high = np.nanquantile(values, [0.05, 0.5, 0.95], method="nearest")
    row = int(np.nanargmax(np.abs(values - middle)))
    if not 0 < _WILD * (high - low) < abs(values[row] - middle):
        return None
    return (
        f"{quote(plan.task.target)}{where(series, plan.task)} is {values[row]:g} at "
        f"{series.frequency.labels([series.start + row])[0]}, far beyond its other values, which "
        "can spoil the forecast. If that is no measurement, list it in data.missing_codes."
    )


def _beyond_bounds(plan: Plan) -> str | None:
    (low, high), values = plan.data.limits, plan.latest.values[:, 0]
    if not (count := np.sum((values < low) | (values > high))):
        return None
    return (
        f"{count:,} of the values of {quote(plan.task.target)}{where(plan.series, plan.task)} lie "
        "outside data.bounds. They are learnt from as they are, but no forecast goes there."
    )


def _thin_test(plan: Plan) -> str | None:
    split = plan.split
    found, steps = len(plan.origins(split.test, split.end)), split.end - split.test
    if plan.fault or 2 * found >= steps:
        return None
    return (
        f"Gaps leave {found} of the {steps} origins of the test period"
        f"{where(plan.series, plan.task)} to score. Move split.test, or leave out inputs with gaps."
    )


def _staggered_tests(plans: Sequence[Plan]) -> list[str]:
    dated = [plan for plan in plans if plan.series.frequency.name != "index" and not plan.fault]
    tested = [plan.test_ordinal for plan in dated if plan.split.test < plan.split.end]
    if not tested or min(tested) >= max(plan.test_ordinal for plan in dated):
        return []
    return [
        "The test periods begin at different times, so what the series share was learnt from times "
        "that other series are tested on. If the series move together, give split.test as a date."
    ]
