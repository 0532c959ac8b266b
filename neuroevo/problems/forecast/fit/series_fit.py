"""The whole fit of one series: its baselines, its search, and the refits of what was chosen."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from neuroevo.arrays import IntArray, State
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.features.datasets import thinned
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.fit.archive import pareto_front
from neuroevo.problems.forecast.fit.plan import Plan
from neuroevo.problems.forecast.fit.predictions import (
    Stages,
    baseline_records,
    comparator_stages,
    predict_periods,
    scored_origins,
)
from neuroevo.problems.forecast.fit.refitting import Refitter
from neuroevo.problems.forecast.fit.search import run_search, start_search
from neuroevo.problems.forecast.fit.training import NetworkTrainer
from neuroevo.problems.forecast.model.candidate import Candidate
from neuroevo.problems.forecast.model.ensemble import Ensemble, Group
from neuroevo.problems.forecast.model.importance import input_shares
from neuroevo.problems.forecast.settings import ForecastSettings
from neuroevo.search.budget import Budget
from neuroevo.search.evolution import Evolution
from neuroevo.search.executors import Executor

_ORIGINS_FOR_IMPORTANCE = 300
_MEMBERS_FOR_IMPORTANCE = 2  # of each of many series, whose shares are averaged


class Shared(NamedTuple):
    """The shared networks at each stage."""

    early: Sequence[Candidate] = ()
    searched: Sequence[Candidate] = ()
    tested: Sequence[Candidate] = ()
    final: Sequence[Candidate] = ()
    counts: bool = False  # the kind of series that they serve


@dataclass(frozen=True)
class SeriesFit:
    """What is the same for every series of a run. A worker is sent it once."""

    settings: ForecastSettings
    trainer: NetworkTrainer
    many: bool
    shared: Shared = Shared()  # noqa: RUF009 (immutable)

    def of(self, plan: Plan) -> "SeriesFit":
        return self if plan.task.counts == self.shared.counts else replace(self, shared=Shared())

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
        stages = comparator_stages("naive", plan, self.settings)
        outcome = predict_periods(plan, stages, origins, self.settings)
        return outcome | {"baselines": baselines, "fallback": reason}

    def _fit(
        self,
        plan: Plan,
        origins: dict[str, IntArray],
        executor: Executor,
        budget: Budget,
        evolution: Evolution | None,
        announce: Callable[[str], None],
    ) -> State:
        settings = self.settings
        if settings.model.name != Ensemble.kind:
            stages = comparator_stages(settings.model.name, plan, settings)
            return predict_periods(plan, stages, origins, settings)
        # With a shared network to lean on, a series' own search is the first thing to give up.
        if not evolution and (
            not self.shared.searched or (settings.ensemble.local and not budget.is_spent)
        ):
            evolution = start_search([plan], settings, self.trainer, executor, self.many)
        chosen = run_search(evolution, settings, budget) if evolution else []
        announce("Refitting on all the data, and calibrating the intervals.")
        searched = self.searched_model(plan, chosen)
        importance = self._importance(plan, searched, origins)
        spare = _scoring_seconds(plan, searched) if budget.end is not None else 0.0
        refitter = Refitter(self.trainer, executor, budget.stop_flag(spare))
        try:
            outcome = predict_periods(
                plan, self._stages(plan, searched, refitter), origins, settings
            )
        finally:
            refitter.stop.set()  # after Ctrl-C, this frees the workers
        outcome["importance"] = importance
        outcome["members"] = len(searched.candidates)
        if evolution:
            outcome["search"] = search_record(evolution, chosen[0], front=not self.many)
        return outcome

    def _importance(self, plan: Plan, model: Ensemble, origins: dict[str, IntArray]) -> list[Any]:
        probes = max(origins["validation"], origins["train"][:5], key=len)
        probes = thinned(probes, _ORIGINS_FOR_IMPORTANCE)
        if self.many:
            model = model.best(_MEMBERS_FOR_IMPORTANCE)
        shares = input_shares(model, plan.before(plan.split.test), probes) if len(probes) else {}
        return [[*item, float(share)] for item, share in shares.items()]

    def searched_model(self, plan: Plan, chosen: Sequence[Candidate]) -> Ensemble:
        training = plan.before(plan.split.validation)
        local, shared = (Group.on(c, training, plan.task) for c in (chosen, self.shared.searched))
        return Ensemble(plan.task, local, shared)

    def _stages(self, plan: Plan, searched: Ensemble, refitter: Refitter) -> Stages:
        split, shared = plan.split, self.shared
        early = refitter.ensemble(
            searched.best(self.settings.ensemble.calibrated),
            plan.before(split.calibration),
            shared.early,
            afresh=True,
            # Its own rows may hold a yearly peak only once, where the model knows it well.
            effects_of=plan.before(split.validation),
        )
        tested = searched
        if self.settings.split.refit and split.validation < split.test:
            tested = refitter.ensemble(searched, plan.before(split.test), shared.tested)
        final = tested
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


def shared_stages(
    searched: Sequence[Candidate],
    plans: Sequence[Plan],
    task: Task,
    refitter: Refitter,
    settings: ForecastSettings,
) -> Shared:
    def refit(candidates: Sequence[Candidate], mark: str, afresh: bool = False) -> list[Candidate]:
        series = [it.final if mark == "end" else it.before(getattr(it.split, mark)) for it in plans]
        return refitter.shared(candidates, series, task, afresh)

    early = refit(searched[: settings.ensemble.calibrated // 2], "calibration", afresh=True)
    tested = refit(searched, "test") if settings.split.refit else searched
    held_out = not settings.split.refit or any(p.split.test < p.split.end for p in plans)
    return Shared(early, searched, tested, refit(tested, "end") if held_out else tested)


def search_record(evolution: Evolution, champion: Candidate, front: bool) -> State:
    return evolution.effort() | {
        "champion": champion.state(),
        "front": [each.state() for each in pareto_front([champion, *evolution.archive]) if front],
    }
