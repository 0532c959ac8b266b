"""Training chosen networks again, on more rows or on fewer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from neuroevo.data.table import Series
from neuroevo.problems.forecast.effort import Origins
from neuroevo.problems.forecast.features.datasets import TrainingSet
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.transforms import Preparation, Scaler
from neuroevo.problems.forecast.features.windows import lookback
from neuroevo.problems.forecast.fit.plan import Plan
from neuroevo.problems.forecast.fit.training import NetworkTrainer, TrainingSpec
from neuroevo.problems.forecast.model.candidate import Candidate
from neuroevo.problems.forecast.model.ensemble import Ensemble, Group
from neuroevo.problems.forecast.settings import ForecastSettings
from neuroevo.search.executors import Executor
from neuroevo.training.engines import StopFlag


class Shared(NamedTuple):
    """The shared networks at each stage."""

    early: Sequence[Candidate] = ()
    searched: Sequence[Candidate] = ()
    tested: Sequence[Candidate] = ()
    final: Sequence[Candidate] = ()
    counts: bool = False  # the kind of series that they serve

    @property
    def stepwise(self) -> bool:
        return any(each.design.stepwise for each in self.final)


@dataclass(frozen=True)
class Refitter:
    """`afresh` starts from no trained weight, so the result knows only the rows that it is given.

    A network that then fails is left out. One that goes on from its weights keeps them instead.
    """

    trainer: NetworkTrainer
    executor: Executor
    stop: StopFlag

    def ensemble(
        self,
        model: Ensemble,
        series: Series,
        shared: Sequence[Candidate],
        afresh: bool = False,
        effects_of: Series | None = None,
    ) -> Ensemble:
        """`shared` are the shared networks, already trained on the matching rows."""
        like = None if afresh else model.local.scalers
        local, training_set = self._train(
            model.local.candidates, [series], [model.task], afresh, like, effects_of
        )
        scalers = {each.preparation: training_set.scalers(each.preparation)[0] for each in local}
        return replace(
            model,
            local=Group(tuple(local), scalers),
            shared=Group.on(
                shared if model.shared.candidates else (), series, model.task, effects_of
            ),
        )

    def shared(
        self,
        candidates: Sequence[Candidate],
        series: Sequence[Series],
        tasks: Sequence[Task],
        afresh: bool = False,
    ) -> list[Candidate]:
        return self._train(candidates, series, tasks, afresh, None)[0]

    def _train(
        self,
        candidates: Sequence[Candidate],
        series: Sequence[Series],
        tasks: Sequence[Task],
        afresh: bool,
        like: dict[Preparation, Scaler] | None,
        effects_of: Series | None = None,
    ) -> tuple[list[Candidate], TrainingSet]:
        reach = lookback([item for candidate in candidates for item in candidate.design.reads])
        # Many series may hold any number of rows, so they are always capped.
        most = self.trainer.effort.origins.refit or (Origins.refit if len(series) > 1 else None)
        training_set = TrainingSet(series, tasks[0], reach, most, like, effects_of, tasks)
        specs = [self.trainer.refit_spec(it, afresh, len(series) > 1) for it in candidates]
        if self.trainer.engine.batched:
            results = self.trainer.train(specs, training_set, self.stop)
        else:
            results = list(
                self.executor.map(_train_one, (self.trainer, training_set, self.stop), specs)
            )
        kept = [
            new.in_place_of(old) if new else old
            for new, old in zip(results, candidates, strict=True)
            if new or not afresh
        ]
        return kept, training_set


def _train_one(
    shared: tuple[NetworkTrainer, TrainingSet, StopFlag], spec: TrainingSpec
) -> Candidate | None:
    trainer, training_set, stop = shared
    if stop.is_set():
        return None
    trained = trainer.train([spec], training_set, stop)[0]
    # From fresh weights, a training that was cut short is worth nothing.
    return None if stop.is_set() and not spec.start else trained


def shared_stages(
    searched: Sequence[Candidate],
    plans: Sequence[Plan],
    refitter: Refitter,
    settings: ForecastSettings,
) -> Shared:
    def refit(candidates: Sequence[Candidate], mark: str, afresh: bool = False) -> list[Candidate]:
        series = [it.final if mark == "end" else it.before(getattr(it.split, mark)) for it in plans]
        return refitter.shared(candidates, series, [it.task for it in plans], afresh)

    # A cohort's series, and any with stepwise or recurrent networks, are calibrated on validation.
    copies = settings.ensemble.calibrated // 2 * any(plan.cohort is None for plan in plans)
    copies *= not any(it.design.stepwise or it.design.recurrent for it in searched)
    early = refit(searched[:copies], "calibration", afresh=True) if copies else []
    tested = refit(searched, "test") if settings.split.refit else searched
    held_out = not settings.split.refit or any(p.split.test < p.split.end for p in plans)
    return Shared(early, searched, tested, refit(tested, "end") if held_out else tested)
