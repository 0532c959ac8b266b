"""The plans of all a table's series, and what follows from them together."""

from dataclasses import replace
from typing import NamedTuple

from neuroevo.data.table import Table
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.fit.memory import (
    for_memory,
    is_recurrent,
    needs_no_others,
    takes_memory,
    ungauged_names,
)
from neuroevo.problems.forecast.fit.objective import allows_stepwise
from neuroevo.problems.forecast.fit.plan import Plan, make_plan, with_calendars
from neuroevo.problems.forecast.fit.portfolio import with_cohorts
from neuroevo.problems.forecast.model.attributes import Encoder
from neuroevo.problems.forecast.model.ensemble import Ensemble
from neuroevo.problems.forecast.settings import ForecastSettings


class Planned(NamedTuple):
    plans: list[Plan]
    encoder: Encoder
    memory: bool  # the default search takes recurrent networks
    searching: ForecastSettings  # of the main search: the user's, unless it takes only those
    ungauged: list[str]  # series that are left to `predict`, as new ones are


def plan_all(table: Table, task: Task, settings: ForecastSettings) -> Planned:
    plans = [make_plan(one, task, settings) for one in table.series]
    sound = [plan for plan in plans if not plan.fault]
    memory = takes_memory(sound, settings)
    searching = for_memory(settings) if memory and needs_no_others(sound, settings) else settings
    recurrent = is_recurrent(searching)
    ungauged = ungauged_names(plans, settings) if recurrent or memory else []
    read = recurrent or memory or allows_stepwise(settings)
    fitted = {one.name for one in table.series}.difference(ungauged)
    encoder = Encoder.of(table.attributes if read else {}, fitted)

    def own(plan: Plan) -> Plan:
        if plan.series.name not in fitted:
            return replace(plan, split=plan.split._replace(test=0, end=0))
        # A dry river is no count, and shares the others' networks.
        counts = plan.task.counts and (task.autoregressive or not recurrent)
        inputs = encoder.inputs(table.attributes, plan.series.name)
        its = replace(plan.task, counts=counts, attribute_names=encoder.names, attributes=inputs)
        return replace(plan, task=its)

    plans = list(map(own, plans))
    if settings.model.name == Ensemble.kind:
        plans = with_calendars(plans, settings.data)
        plans = plans if recurrent else with_cohorts(plans, settings)
    return Planned(plans, encoder, memory, searching, ungauged)
