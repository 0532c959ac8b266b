"""The whole fit of one series: its baselines, its search, and the refits of what was chosen."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, cast

from neuroevo.arrays import State
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.features.datasets import thinned
from neuroevo.problems.forecast.features.zeros import is_whole
from neuroevo.problems.forecast.fit.blending import usual_blends, with_best_blends
from neuroevo.problems.forecast.fit.cohort_fit import CohortFit, Designs
from neuroevo.problems.forecast.fit.memory import is_recurrent
from neuroevo.problems.forecast.fit.plan import CONSTANT, Plan
from neuroevo.problems.forecast.fit.portfolio import PortfolioError, start_portfolio
from neuroevo.problems.forecast.fit.predictions import (
    Origins,
    Stages,
    Validated,
    baseline_records,
    comparator_stages,
    predict_periods,
    scored_origins,
)
from neuroevo.problems.forecast.fit.refitting import Refitter, Shared
from neuroevo.problems.forecast.fit.search import (
    run_search,
    search_record,
    start_search,
    way_to_pick,
)
from neuroevo.problems.forecast.fit.training import NetworkTrainer
from neuroevo.problems.forecast.model.candidate import Candidate
from neuroevo.problems.forecast.model.ensemble import Ensemble, Group
from neuroevo.problems.forecast.model.importance import input_shares
from neuroevo.problems.forecast.settings import ForecastSettings
from neuroevo.search.budget import Budget
from neuroevo.search.evolution import Evolution
from neuroevo.search.executors import Executor

_ORIGINS_FOR_IMPORTANCE, _SHUFFLED_CELLS = 300, 12_000
_MEMBERS_FOR_IMPORTANCE = 2  # of each of many series, whose shares are averaged
_ONE_IN_SO_MANY = 8  # of a cohort's series, for the same


@dataclass(frozen=True)
class SeriesFit:
    """What is the same for every series of a run. A worker is sent it once."""

    settings: ForecastSettings
    trainer: NetworkTrainer
    many: bool
    shared: Shared = Shared()  # noqa: RUF009 (immutable)

    def of(self, plan: Plan) -> "SeriesFit":
        serves = plan.can_share(self.shared.counts, self.shared.stepwise)
        return self if serves else replace(self, shared=Shared())

    def designs(self, cohort: Sequence[Plan], executor: Executor, budget: Budget) -> State:
        """With a shared network to lean on, these are the first thing to give up."""
        if self.shared.searched and (budget.is_spent or not self.settings.ensemble.local):
            return {"designs": [], "pick": "best", "search": None}
        evolution = start_portfolio(cohort, self.settings, self.trainer, executor)
        evolution.run(lambda _: budget.deadline())
        found = cast(PortfolioError, evolution.objective).designs(evolution.archive)
        return {
            "designs": [each.state(curves=False) for each in found],
            "pick": way_to_pick(self.settings, evolution.genome),
            "search": search_record(evolution, found[0], front=False) if found else None,
        }

    def outcomes(
        self, plans: Sequence[Plan], cohorts: Sequence[Designs], executor: Executor, budget: Budget
    ) -> list[State]:
        """Of a batch of a file's series. Those of one cohort are fitted together."""
        made: dict[int, State] = {}
        kinds = [(plan.cohort, bool(self.of(plan).shared.final)) for plan in plans]
        for cohort, shares in dict.fromkeys(kinds):
            places = [at for at, kind in enumerate(kinds) if kind == (cohort, shares)]
            own = [plans[at] for at in places]
            if cohort is None:
                outcomes = [self.outcome(plan, executor, budget) for plan in own]
            else:
                outcomes = self.of(own[0])._together(own, cohorts[cohort], executor, budget)
            made |= zip(places, outcomes, strict=True)
        return [made[at] for at in range(len(plans))]

    def _together(
        self, plans: Sequence[Plan], designs: Designs, executor: Executor, budget: Budget
    ) -> list[State]:
        if budget.is_spent:
            designs = replace(
                designs, candidates=designs.candidates[: 0 if self.shared.final else 2]
            )
        fit = CohortFit(self.settings, self.trainer, designs, self.shared)
        try:
            fits = fit.validated(plans, [scored_origins(plan, many=True) for plan in plans])
            outcomes = predict_periods(fits, self.settings)
        except NeuroevoError:  # The one at fault gets a search of its own.
            if len(plans) == 1:
                return [self.outcome(plans[0], executor, budget)]
            halves = plans[: len(plans) // 2], plans[len(plans) // 2 :]
            return [it for half in halves for it in self._together(half, designs, executor, budget)]
        for at, (each, outcome) in enumerate(zip(fits, outcomes, strict=True)):
            model = cast(Ensemble, each.tested)
            outcome["baselines"] = baseline_records(each.plan, self.settings, each.origins)
            outcome["members"] = len(model.candidates)
            if at % _ONE_IN_SO_MANY == 0:
                outcome["importance"] = self._importance(each.plan, model, each.origins)
        return outcomes

    def outcome(
        self,
        plan: Plan,
        executor: Executor,
        budget: Budget,
        evolution: Evolution | None = None,
        announce: Callable[[str], None] = lambda text: None,
    ) -> State:
        """A lone series brings its `evolution`, which its run watches and saves."""
        origins = scored_origins(plan, self.many)
        baselines = baseline_records(plan, self.settings, origins, announce)
        reason = plan.fault
        if reason is None:
            try:
                outcome = self.of(plan)._fit(
                    plan, origins, executor, budget.rest(), evolution, announce
                )
                return outcome | {"baselines": baselines}
            except NeuroevoError as error:
                if not self.many:
                    raise
                reason = str(error).rstrip(".")
        return self._fallback(plan, origins) | {"baselines": baselines, "fallback": reason}

    def _fallback(self, plan: Plan, origins: Origins) -> State:
        """Stepwise networks that many series share can forecast one from next to nothing."""
        shared = self.shared
        counts = shared.counts and is_whole(plan.before(max(plan.split.test, 1)))
        # So few rows could not scale an input.
        suits = counts == shared.counts and len(plan.task.columns) == 1 and plan.fault != CONSTANT
        if self.many and shared.stepwise and suits:
            plan = replace(plan, task=replace(plan.task, counts=counts))
            blends = usual_blends(self.settings, self.many, counts)
            stages = (
                (shared.tested, plan.before(max(plan.split.test, 1))),
                (shared.final, plan.final),
            )
            tested, final = (
                Ensemble(plan.task, Group(), Group.on(*stage, plan.task), blends)
                for stage in stages
            )
            with suppress(NeuroevoError):
                return self._predicted(plan, origins, Stages(None, None, tested, final))
        return self._predicted(plan, origins, comparator_stages("naive", plan, self.settings))

    def _predicted(self, plan: Plan, origins: Origins, stages: Stages) -> State:
        return predict_periods([Validated.of(plan, origins, stages)], self.settings)[0]

    def _fit(
        self,
        plan: Plan,
        origins: Origins,
        executor: Executor,
        budget: Budget,
        evolution: Evolution | None,
        announce: Callable[[str], None],
    ) -> State:
        settings = self.settings
        if settings.model.name != Ensemble.kind:
            stages = comparator_stages(settings.model.name, plan, settings)
            return self._predicted(plan, origins, stages)
        # With a shared network to lean on, a series' own search is the first thing to give up.
        own = settings.ensemble.local and not budget.is_spent and not is_recurrent(settings)
        if not evolution and (own or not self.shared.searched):
            evolution = start_search([plan], settings, self.trainer, executor, self.many)
        chosen = run_search(evolution, settings, budget) if evolution else []
        announce("Refitting on all the data, and calibrating the intervals.")
        searched = with_best_blends(self.searched_model(plan, chosen), plan, settings, self.many)
        importance = self._importance(plan, searched, origins)
        spare = _scoring_seconds(plan, searched) if budget.end is not None else 0.0
        refitter = Refitter(self.trainer, executor, budget.stop_flag(spare))
        try:
            outcome = self._predicted(plan, origins, self._stages(plan, searched, refitter))
        finally:
            refitter.stop.set()  # after Ctrl-C, this frees the workers
        outcome["importance"] = importance
        outcome["members"] = len(searched.candidates)
        if evolution:
            outcome["search"] = search_record(evolution, chosen[0], front=not self.many)
        return outcome

    def _importance(self, plan: Plan, model: Ensemble, origins: Origins) -> list[Any]:
        probes = max(origins["validation"], origins["train"][:5], key=len)
        widest = max(each.design.width for each in model.candidates)
        probes = thinned(probes, min(_ORIGINS_FOR_IMPORTANCE, _SHUFFLED_CELLS // widest + 20))
        if self.many:
            model = model.best(_MEMBERS_FOR_IMPORTANCE)
        shares = input_shares(model, plan.before(plan.split.test), probes) if len(probes) else {}
        return [[*item, float(share)] for item, share in shares.items()]

    def searched_model(self, plan: Plan, chosen: Sequence[Candidate]) -> Ensemble:
        training = plan.before(plan.split.validation)
        local, shared = (Group.on(c, training, plan.task) for c in (chosen, self.shared.searched))
        blends = usual_blends(self.settings, self.many, plan.task.counts)
        return Ensemble(plan.task, local, shared, blends)

    def _stages(self, plan: Plan, searched: Ensemble, refitter: Refitter) -> Stages:
        split, shared = plan.split, self.shared
        copies = 0 if shared.stepwise or searched.warm_up else self.settings.ensemble.calibrated
        early = refitter.ensemble(
            searched.best(copies),
            plan.before(split.calibration),
            shared.early,
            afresh=True,
            # Its own rows may hold a yearly peak only once, where the model knows it well.
            effects_of=plan.before(split.validation),
        )
        tested = searched
        if self.settings.split.refit and split.validation < split.test:
            tested = refitter.ensemble(searched, plan.before(split.test), shared.tested)
        final = tested.sharing(shared.final)
        if (split.validation if tested is searched else split.test) < split.end:
            final = refitter.ensemble(tested, plan.final, shared.final)
        return Stages(early if early.candidates else None, searched, tested, final)


def _scoring_seconds(plan: Plan, model: Ensemble) -> float:
    """About how long the forecasts after the refits take, as they cannot be cut short."""
    started = time.monotonic()
    origins = thinned(plan.origins(0, plan.split.validation), _ORIGINS_FOR_IMPORTANCE)
    model.forecast(plan.before(plan.split.validation), origins, plan.task.horizon)
    # A rough allowance: four such calls, and more as the record outgrows this sample.
    return (time.monotonic() - started) * (4 + plan.split.end / max(len(origins), 1) / 8)
