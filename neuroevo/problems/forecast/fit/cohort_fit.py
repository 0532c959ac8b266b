"""Fits a batch of a cohort's series together, each with networks of the cohort's designs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from neuroevo.arrays import FloatArray
from neuroevo.data.table import Series
from neuroevo.errors import NeuroevoError
from neuroevo.metrics import loss_function
from neuroevo.problems.forecast.features.datasets import TrainingSet, thinned
from neuroevo.problems.forecast.features.windows import lookback, targets
from neuroevo.problems.forecast.fit.archive import pick, without_dead_weight
from neuroevo.problems.forecast.fit.blending import usual_blends
from neuroevo.problems.forecast.fit.calibration import (
    request,
)
from neuroevo.problems.forecast.fit.objective import metric_of
from neuroevo.problems.forecast.fit.plan import Plan
from neuroevo.problems.forecast.fit.portfolio import with_room_for
from neuroevo.problems.forecast.fit.predictions import Origins, Validated
from neuroevo.problems.forecast.fit.refitting import Shared
from neuroevo.problems.forecast.fit.training import NetworkTrainer, TrainingSpec
from neuroevo.problems.forecast.model.batches import Query, member_forecasts
from neuroevo.problems.forecast.model.candidate import Candidate
from neuroevo.problems.forecast.model.ensemble import Ensemble, Group
from neuroevo.problems.forecast.model.series_model import ruled
from neuroevo.problems.forecast.settings import ForecastSettings

_JUDGED_STEPS, _FEWEST_ORIGINS = 2000, 40  # of each series


@dataclass(frozen=True)
class Designs:
    """What a cohort's search found."""

    candidates: Sequence[Candidate]
    way_to_pick: str


@dataclass(frozen=True)
class CohortFit:
    settings: ForecastSettings
    trainer: NetworkTrainer
    designs: Designs
    shared: Shared

    def validated(self, plans: Sequence[Plan], origins: Sequence[Origins]) -> list[Validated]:
        """Each series tries every design, keeps those that suit it, and trains them anew."""
        training = [plan.before(plan.split.validation) for plan in plans]
        every = [self.designs.candidates] * len(plans)
        tried = self._trained(plans, training, every, self.shared.searched, afresh=True)
        most = max(_JUDGED_STEPS // self.settings.horizon, _FEWEST_ORIGINS)
        queries = [
            Query(model, plan.before(test), thinned(plan.origins(validation, test), most))
            for plan, model in zip(plans, tried, strict=True)
            for _, validation, test, _ in [plan.split]
        ]
        forecasts = member_forecasts(queries, self.settings.horizon)
        fits = list(map(self._chosen, plans, origins, queries, forecasts))
        chosen = [it.tested.local.candidates for it in fits]  # type: ignore[union-attr]
        refit = self.settings.split.refit
        if refit:
            before = [plan.before(plan.split.test) for plan in plans]
            models = self._trained(plans, before, chosen, self.shared.tested)
            fits = [
                replace(fit, tested=it, final=it.sharing(self.shared.final))
                for fit, it in zip(fits, models, strict=True)
            ]
        if not refit or any(plan.split.test < plan.split.end for plan in plans):
            models = self._trained(plans, [it.final for it in plans], chosen, self.shared.final)
            fits = [replace(fit, final=it) for fit, it in zip(fits, models, strict=True)]
        return fits

    def _trained(
        self,
        plans: Sequence[Plan],
        series: Sequence[Series],
        wanted: Sequence[Sequence[Candidate]],
        shared: Sequence[Candidate],
        afresh: bool = False,
    ) -> list[Ensemble]:
        """For each series, a network of the design of each candidate that it wants."""
        reach = lookback([item for it in self.designs.candidates for item in it.design.reads])
        most = self.trainer.effort.origins.refit
        tasks = [plan.task for plan in plans]
        rows = TrainingSet(series, tasks[0], reach, most and most * len(series), tasks=tasks)
        earlier = [{it.design: it.network.weights for it in own} for own in wanted]
        members = list(map(dict.fromkeys, earlier))
        for pattern in self.designs.candidates:
            spec = replace(TrainingSpec.more(pattern, pattern.effort), start=None)
            takers = [at for at in with_room_for(spec, rows) if spec.design in members[at]]
            starts = None if afresh else [earlier[at][spec.design] for at in takers]
            trained = self.trainer.train_each(spec, rows, takers, starts)
            for at, it in zip(takers, trained, strict=True):
                members[at][spec.design] = it

        def group(candidates: Sequence[Candidate], at: int) -> Group:
            scalers = {it.preparation: rows.scalers(it.preparation)[at] for it in candidates}
            return Group(tuple(candidates), scalers)

        local = [
            [replace(new, fitness=old.fitness) for old in own if (new := made[old.design])]
            for own, made in zip(wanted, members, strict=True)
        ]
        if not (shared or all(local)):
            raise NeuroevoError("None of the cohort's designs suits the series.")
        blends = usual_blends(self.settings, True, tasks[0].counts)
        return [
            Ensemble(it, group(local[at], at), group(shared, at), blends)
            for at, it in enumerate(tasks)
        ]

    def _chosen(
        self, plan: Plan, origins: Origins, query: Query, forecasts: Sequence[FloatArray]
    ) -> Validated:
        model, series, judged = query
        settings, own = self.settings, len(model.local.candidates)
        loss = loss_function(metric_of(settings, True, plan.task.counts))
        observed = targets(series.values[:, 0], judged, plan.task.offsets())
        scored = {
            replace(member, fitness=loss(observed, forecast)): forecast
            for member, forecast in zip(model.local.candidates, forecasts, strict=False)
        }
        kept = [member for member in scored if math.isfinite(member.fitness)]
        if kept:
            size = math.ceil(settings.ensemble.size * self.trainer.effort.portfolio.members)
            how = self.designs.way_to_pick
            kept = pick(kept, how, size if how == "ensemble" else 1, settings.ensemble)
            kept = kept[: without_dead_weight([scored[it] for it in kept], observed, loss)]
        model = replace(model, local=model.local.only(kept))
        if not model.candidates:
            raise NeuroevoError("None of the cohort's designs suits the series.")
        asked = request(model, plan, judged, plan.split.test)
        pooled = model.pool(
            [*(scored[member] for member in kept), *forecasts[own:]], series, judged
        )
        made = ruled(asked, plan.task.horizon, pooled)
        return Validated.on_validation(plan, origins, asked, made, model, model)
