"""One fit of a table, which can be interrupted, saved and taken up again."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

from neuroevo.arrays import State
from neuroevo.data.categories import unseen_warnings
from neuroevo.data.names import listing, quote
from neuroevo.data.table import Table
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.fit.batching import Batching
from neuroevo.problems.forecast.fit.calibration import calibrate
from neuroevo.problems.forecast.fit.cohort_fit import Designs
from neuroevo.problems.forecast.fit.columns import choose_columns
from neuroevo.problems.forecast.fit.idle import idle_warnings
from neuroevo.problems.forecast.fit.memory import for_memory, is_recurrent
from neuroevo.problems.forecast.fit.objective import ForecastError, allows_stepwise, takes_stepwise
from neuroevo.problems.forecast.fit.plan import CONSTANT, Plan, are_mostly_counts
from neuroevo.problems.forecast.fit.planning import plan_all
from neuroevo.problems.forecast.fit.predictions import comparator_stages, final_model
from neuroevo.problems.forecast.fit.refitting import Refitter, Shared, shared_stages
from neuroevo.problems.forecast.fit.result import Result
from neuroevo.problems.forecast.fit.search import (
    best_so_far,
    run_search,
    search_record,
    start_search,
)
from neuroevo.problems.forecast.fit.series_fit import SeriesFit
from neuroevo.problems.forecast.fit.summary import summarise, with_ungauged
from neuroevo.problems.forecast.fit.totals import check_totals, with_fit_totals
from neuroevo.problems.forecast.fit.training import NetworkTrainer
from neuroevo.problems.forecast.model.candidate import Candidate
from neuroevo.problems.forecast.model.ensemble import Ensemble
from neuroevo.problems.forecast.model.fitted import FittedModel
from neuroevo.problems.forecast.model.loading import module_finder
from neuroevo.problems.forecast.model.series_model import require_future
from neuroevo.problems.forecast.settings import ForecastSettings
from neuroevo.search.budget import Budget
from neuroevo.search.events import Event, Generation, Notice, Observer, PartDone
from neuroevo.search.evolution import Evolution, saved_history
from neuroevo.search.executors import Executor, make_executor
from neuroevo.training.engines import warm_up

_SECONDS_TO_SALVAGE = 0.5
_SHARED_BUDGET, _COHORTS_BUDGET, _SERIES_BUDGET = 0.35, 0.25, 0.92
_OWN_BUDGET, _STEPWISE_BUDGET = 0.55, 0.65  # of a lone series
_IDLE_STATIC = (
    "data.static has no effect: only the stepwise and recurrent networks of many series read "
    "attributes, and only numbers that differ or labels that several series have."
)
_IDLE_TOTALS = "totals has no effect: there is only one series."
_OFFER_OF_TOTALS = "With totals=true, the sums over each id column and over all are forecast too."


class Fitting:
    def __init__(
        self,
        table: Table,
        settings: ForecastSettings,
        observers: Sequence[Observer] = (),
        state: State | None = None,
        from_frame: bool = False,
    ) -> None:
        """Refuses at once what cannot be fitted, or, unless it is `from_frame`, cannot forecast."""
        self._started = time.monotonic()
        self.settings, self._observers, self._given = settings, observers, table
        self.table, self.task, self._notes = choose_columns(table, settings)
        planned = plan_all(self.table, self.task, settings)
        self._all_plans, self._encoder, self._memory, self._searching, self._ungauged = planned
        self._many = len(self._all_plans) > 1
        self._plans = [plan for plan in self._all_plans if plan.split.end]
        self._sound = [plan for plan in self._plans if plan.fault is None]
        self._counts = are_mostly_counts(self._sound)
        stepwise = allows_stepwise(settings)
        self._sharing = [plan for plan in self._sound if plan.can_share(self._counts, stepwise)]
        self._refuse_the_impossible(needs_forecast=not from_frame)
        self.idle = idle_warnings(settings, self._sound, self._many, from_frame, self._memory)
        self.idle += unseen_warnings(self.table.categories)
        if table.static and not self._encoder.names:
            self.idle.append(_IDLE_STATIC)
        if settings.totals:
            self.idle += check_totals(table) if self._many else [_IDLE_TOTALS]
        elif self._many and isinstance(table.series_column, list):
            self._notes.append(_OFFER_OF_TOTALS)
        if columns := self._encoder.columns:
            self._notes.append(f"The shared networks read the attributes {listing(columns, 8)}.")
        self._notes += self.idle
        self._fit = SeriesFit(self._searching, NetworkTrainer.of(settings), self._many)
        self._evolution: Evolution | None = None
        self._of_memory: Evolution | None = None
        self._saved = state or {"seconds": 0.0, "evolution": None, "extent": None}
        # What was finished under another extent of search must be done again.
        current = self._saved["extent"] == self._extent()
        self._shared: State | None = self._saved["shared"] if current else None
        self._outcomes: list[State] = list(self._saved["outcomes"]) if current else []
        self._cohorts: list[State] = list(self._saved.get("cohorts", [])) if current else []

    def _refuse_the_impossible(self, needs_forecast: bool) -> None:
        plans = self._all_plans
        if not self._sound and not any(plan.fault == CONSTANT for plan in plans):
            name = quote(plans[0].series.name if self._many else self.task.target)
            first = "No series can be fitted. The first is" if self._many else "Cannot forecast"
            raise NeuroevoError(f"{first} {name}: {plans[0].fault}.")
        if self.settings.split.test and all(p.split.test == p.split.end for p in plans):
            raise NeuroevoError(
                f"split.test={self.settings.split.test} lies after the data's end. "
                "Give an earlier date, or 0 for no test."
            )
        iterate, evolves = self.settings.window.iterate, self.settings.model.name == Ensemble.kind
        if evolves and self.task.inputs and (iterate or 0) > self.task.horizon:
            raise NeuroevoError(
                f"window.iterate={iterate} goes beyond the horizon, where past-only inputs are "
                "not known. Set data.inputs=[], or a longer horizon."
            )
        if needs_forecast and self.task.autoregressive and not self._many:
            require_future(plans[0].series, self.task, self.task.horizon)

    def _extent(self) -> list[Any]:
        search = self.settings.search
        return [search.generations, search.target_error, search.patience, self.settings.time_budget]

    @property
    def history(self) -> list[Generation]:
        return (
            self._evolution.history if self._evolution else saved_history(self._saved["evolution"])
        )

    def state(self) -> State:
        """As of the last whole generation or series. A lone series is finished anew from it."""
        return {
            "seconds": self._saved["seconds"] + time.monotonic() - self._started,
            "extent": self._extent(),
            "evolution": self._evolution.state() if self._evolution else self._saved["evolution"],
            "memory": self._of_memory.state() if self._of_memory else self._saved.get("memory"),
            "shared": self._shared,
            "cohorts": list(self._cohorts),
            "outcomes": list(self._outcomes),
        }

    def run(self, overhead: float = 0.0) -> Result:
        """`overhead` is what the caller spends of the time budget before and after the fit."""
        settings = self._searching
        evolves = settings.model.name == Ensemble.kind and bool(self._sound)
        if evolves and self._fit.trainer.engine.name == "fused" and not is_recurrent(settings):
            warm_up(self._announce)
        if evolves and (is_recurrent(settings) or self._memory):
            warm_up(self._announce, recurrent=True)
        overhead += time.monotonic() - self._started
        budget = Budget.of(settings.time_budget, self._saved["seconds"], overhead)
        with make_executor(settings.executor, settings.workers) as executor:
            if not self._many:
                evolution = self._start(self._sound, executor) if evolves else None
                if evolution and (takes_stepwise(self._sound, settings) or self._adds_memory):
                    # Its own search goes first, as only that is saved generation by generation.
                    evolution.run(lambda _: budget.first(_OWN_BUDGET).deadline())
                    self._fit_shared(executor, budget.rest().first(_STEPWISE_BUDGET))
                plan = self._plans[0]
                outcomes = [self._fit.outcome(plan, executor, budget, evolution, self._announce)]
            else:
                if evolves and settings.ensemble.shared and len(self._sharing) > 1:
                    own = settings.ensemble.local and not is_recurrent(settings)
                    share = _SHARED_BUDGET if own else 0.8
                    self._fit_shared(executor, budget.first(share))
                self._fit_each(Batching(self._fit, self._plans, executor), budget)
                outcomes = self._outcomes
        model = self._model([outcome["model"] for outcome in outcomes], self._fit.shared.final)
        search = self._shared and self._shared["search"]
        others = [*(self._shared or {}).get("others", ())]
        others += [each["search"] for each in self._cohorts if each["search"]]
        result = summarise(
            self.table, self._all_plans, outcomes, search, others, model, self.history, self._notes
        )
        result = with_ungauged(result, self._given, self._ungauged)
        return with_fit_totals(result, self._given, self._plans, outcomes)

    @property
    def _adds_memory(self) -> bool:
        return self._memory and not is_recurrent(self._searching)

    def best_so_far(self) -> FittedModel | None:
        """A model from what has been trained, with no refit and the naive forecast's intervals.

        Of very many series, it holds those finished and as many more as a moment allows.
        """
        if not (self._evolution and self._evolution.archive):
            return None
        chosen, fit = best_so_far(self._evolution, self._searching), self._fit
        if self._many and not fit.shared.final:
            fit = replace(fit, shared=Shared(final=chosen))
        fit = replace(fit, shared=fit.shared._replace(searched=fit.shared.final))
        models = [outcome["model"] for outcome in self._outcomes]
        haste = time.monotonic() + _SECONDS_TO_SALVAGE
        for plan in self._plans[len(models) :]:
            if models and time.monotonic() > haste:
                break
            model: Any = (
                comparator_stages("naive", plan, self.settings).final
                if plan.fault
                else fit.searched_model(plan, [] if self._many else chosen)
            )
            whole = final_model(plan, model, calibrate(plan, None), plan.test_ordinal)
            models.append(whole.state(plan.latest))
        return self._model(models, fit.shared.final)

    def _model(self, series: list[State], shared: Sequence[Candidate]) -> FittedModel:
        return FittedModel.of(self.settings, self.table, self.task, series, shared, self._encoder)

    def _start(self, plans: Sequence[Plan], executor: Executor) -> Evolution:
        """The search that the run watches and saves: a lone series' own, or the shared one."""
        settings, trainer, many = self._searching, self._fit.trainer, self._many
        evolution = start_search(plans, settings, trainer, executor, many, self._emit, shared=many)
        if self._saved["evolution"]:
            evolution.restore(self._saved["evolution"])
        self._evolution = evolution
        return evolution

    def _fit_shared(self, executor: Executor, budget: Budget) -> None:
        evolution = self._start(self._sharing, executor) if self._many else None
        if self._shared is None:
            self._shared = self._search_shared(evolution, executor, budget)
        find = module_finder(self.settings)
        early, searched, tested, final = (
            [Candidate.from_state(s, find) for s in stage] for stage in self._shared["stages"]
        )
        self._fit = replace(self._fit, shared=Shared(early, searched, tested, final, self._counts))

    def _search_shared(
        self, evolution: Evolution | None, executor: Executor, budget: Budget
    ) -> State:
        plans, settings, trainer = self._sharing, self._searching, self._fit.trainer
        if not evolution and takes_stepwise(plans, settings):
            self._announce("Evolving networks for the quantiles.")
            evolution = start_search(plans, settings, trainer, executor, False, shared=True)
        chosen, searches = list[Candidate](), []
        if evolution:
            objective = cast(ForecastError, evolution.objective)
            chosen = run_search(evolution, settings, budget.first(1 - self._adds_memory / 2))
            if self._many and chosen[0].design.stepwise and not self._counts:
                chosen = objective.stretched(chosen)
            searches.append(search_record(evolution, chosen[0], front=True))
            objective.free_memory()
        if self._adds_memory:
            recurrent = self._search_memory(executor, budget.rest())
            searches.append(search_record(cast(Evolution, self._of_memory), recurrent[0], False))
            chosen += recurrent
        if self._many:
            self._announce("Refitting the shared networks on all the data.")
        refitter = Refitter(trainer, executor, budget.stop_flag())
        try:
            stages = shared_stages(chosen, plans, refitter, settings)
        finally:
            refitter.stop.set()
        saved = [[each.state() for each in stage] for stage in stages[:4]]
        return {"search": searches[0], "others": searches[1:], "stages": saved}

    def _search_memory(self, executor: Executor, budget: Budget) -> list[Candidate]:
        def observe(event: Event) -> None:
            if isinstance(event, Generation):
                self._emit(PartDone("Recurrent generation", event.number, event.last))

        settings, trainer, many = for_memory(self.settings), self._fit.trainer, self._many
        evolution = start_search(self._sharing, settings, trainer, executor, many, observe, many)
        if self._saved.get("memory"):
            evolution.restore(self._saved["memory"])
        self._of_memory = evolution
        chosen = run_search(evolution, settings, budget)
        cast(ForecastError, evolution.objective).free_memory()
        return chosen

    def _fit_each(self, batching: Batching, budget: Budget) -> None:
        for found in batching.designs(len(self._cohorts), budget.rest().first(_COHORTS_BUDGET)):
            self._cohorts.append(found)
            self._emit(PartDone("Cohorts", len(self._cohorts), batching.cohorts))
        find = module_finder(self.settings)
        cohorts = [
            Designs([Candidate.from_state(it, find) for it in each["designs"]], each["pick"])
            for each in self._cohorts
        ]
        budget = budget.rest().first(_SERIES_BUDGET)
        for outcomes in batching.outcomes(len(self._outcomes), cohorts, budget):
            self._outcomes += outcomes
            self._emit(PartDone("Series", len(self._outcomes), len(self._plans)))

    def _announce(self, text: str) -> None:
        self._emit(Notice(text))

    def _emit(self, event: Event) -> None:
        for observer in self._observers:
            observer(event)
