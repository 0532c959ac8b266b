"""When the default search takes recurrent networks, and the search that it gives them."""

import math
from collections.abc import Sequence

import numpy as np

from neuroevo import plugins
from neuroevo.problems.forecast.features.datasets import thinned
from neuroevo.problems.forecast.features.memory import gain_of_stores
from neuroevo.problems.forecast.features.seasons import has_short_pattern
from neuroevo.problems.forecast.fit.plan import CONSTANT, Plan
from neuroevo.problems.forecast.genome.mixed import MixedGenome
from neuroevo.problems.forecast.genome.recurrent import RecurrentGenome
from neuroevo.problems.forecast.model.ensemble import Ensemble
from neuroevo.problems.forecast.settings import ForecastSettings

_SERIES_TO_ASK, _SMALLEST_POPULATION = 9, 6
_CROWDING = 0.1  # of the ensemble's: their seeds alone make them differ more than lags do


def is_recurrent(settings: ForecastSettings) -> bool:
    genome = plugins.resolve("genome", settings.genome)[0]
    recurrent = isinstance(genome, type) and issubclass(genome, RecurrentGenome)
    return recurrent and settings.model.name == Ensemble.kind


def allows_memory(settings: ForecastSettings) -> bool:
    """Not if the user gave lags, traits or a way to pick, which these networks would ignore."""
    window, (genome, arguments) = settings.window, plugins.resolve("genome", settings.genome)
    usual = window.lags is None and not window.fixed and window.stride == 1
    evolves = settings.model.name == Ensemble.kind and genome is MixedGenome
    pools = settings.ensemble.pick in ("auto", "ensemble") and settings.ensemble.shared
    wanted = settings.effort_in_use.memory.rows is not None and not arguments.get("choices")
    return evolves and usual and pools and wanted and settings.fitness.period == "validation"


def takes_memory(plans: Sequence[Plan], settings: ForecastSettings) -> bool:
    """Whether stores of the inputs clearly help most of the series, before the test."""
    if not (plans and len(plans[0].task.columns) > 1 and allows_memory(settings)):
        return False
    rules = settings.effort.memory
    asked = [plans[at] for at in thinned(np.arange(len(plans)), _SERIES_TO_ASK)]
    if np.median([plan.split.validation for plan in asked]) < (rules.rows or 0):
        return False
    gains = [gain_of_stores(plan.before(plan.split.test), plan.task) for plan in asked]
    return bool(np.median(gains) >= rules.gain)


def needs_no_others(plans: Sequence[Plan], settings: ForecastSettings) -> bool:
    """Lags add nothing to a simulation, unless it has few years or a daily or weekly pattern."""
    plan = max(plans, key=lambda it: it.split.validation)
    long = len(plans) > 1 or plan.split.validation >= settings.effort.memory.alone
    patterned = has_short_pattern(plan.series.values[: plan.split.validation, 0], plan.task.seasons)
    return long and not (plan.task.autoregressive or patterned)


def ungauged_names(plans: Sequence[Plan], settings: ForecastSettings) -> list[str]:
    """The series with too few values to learn from, which the others' networks can simulate."""
    shared = settings.ensemble.shared and sum(not plan.fault for plan in plans) > 1
    if settings.window.autoregressive or not shared:
        return []
    return [plan.series.name for plan in plans if plan.fault not in (None, CONSTANT)]


def for_memory(settings: ForecastSettings) -> ForecastSettings:
    """Those of the search for the recurrent networks."""
    rules, search = settings.effort.memory, settings.search
    least = min(search.population_size, _SMALLEST_POPULATION)
    return settings.override(
        {
            "genome": {"name": "recurrent", "warm_up": rules.warm_up},
            "search.population_size": max(round(search.population_size * rules.population), least),
            "search.generations": math.ceil(search.generations * rules.generations),
            "ensemble.size": math.ceil(settings.ensemble.size * rules.members),
            "ensemble.crowding": _CROWDING * settings.ensemble.crowding,
            "ensemble.pick": "ensemble",
        }
    )
