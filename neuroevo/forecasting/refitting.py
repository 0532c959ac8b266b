"""Training chosen networks again, on more rows or on fewer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from neuroevo.data.table import Series
from neuroevo.data.task import Task
from neuroevo.data.transforms import Preparation, Scaler
from neuroevo.data.windows import lookback
from neuroevo.forecasting.candidate import Candidate
from neuroevo.forecasting.coach import Coach, Order
from neuroevo.forecasting.ensemble import Ensemble, Group
from neuroevo.forecasting.samples import Lessons
from neuroevo.search.executors import Executor
from neuroevo.training.engines import StopFlag

# trainer=auto and shared networks learn from at most this many origins, spread over the record.
_MOST_ORIGINS = 300_000


@dataclass(frozen=True)
class Refitter:
    """`afresh` starts from no trained weight, so the result knows only the rows that it is given.

    A network that then fails is left out. One that goes on from its weights keeps them instead.
    """

    coach: Coach
    executor: Executor
    stop: StopFlag

    def ensemble(
        self, model: Ensemble, series: Series, shared: Sequence[Candidate], afresh: bool = False
    ) -> Ensemble:
        """`shared` are the shared networks, already trained on the matching rows."""
        like = None if afresh else model.local.scalers
        local, lessons = self._train(model.local.candidates, [series], model.task, afresh, like)
        scalers = {each.preparation: lessons.scalers(each.preparation)[0] for each in local}
        return replace(
            model,
            local=Group(tuple(local), scalers),
            shared=Group.on(shared if model.shared.candidates else (), series, model.task),
        )

    def shared(
        self,
        candidates: Sequence[Candidate],
        series: Sequence[Series],
        task: Task,
        afresh: bool = False,
    ) -> list[Candidate]:
        return self._train(candidates, series, task, afresh, None)[0]

    def _train(
        self,
        candidates: Sequence[Candidate],
        series: Sequence[Series],
        task: Task,
        afresh: bool,
        like: dict[Preparation, Scaler] | None,
    ) -> tuple[list[Candidate], Lessons]:
        reach = lookback([item for candidate in candidates for item in candidate.design.reads])
        most = _MOST_ORIGINS if self.coach.adaptive or len(series) > 1 else None
        lessons = Lessons(series, task, reach, most, like)
        orders = [self.coach.refit_order(candidate, afresh) for candidate in candidates]
        if self.coach.engine.batched:
            results = self.coach.train(orders, lessons, self.stop)
        else:
            results = list(self.executor.map(_train_one, (self.coach, lessons, self.stop), orders))
        kept = [
            replace(new, fitness=old.fitness, effort=old.effort) if new else old
            for new, old in zip(results, candidates, strict=True)
            if new or not afresh
        ]
        return kept, lessons


def _train_one(shared: tuple[Coach, Lessons, StopFlag], order: Order) -> Candidate | None:
    coach, lessons, stop = shared
    if stop.is_set():
        return None
    trained = coach.train([order], lessons, stop)[0]
    # From fresh weights, a training that was cut short is worth nothing.
    return None if stop.is_set() and not order.start else trained
