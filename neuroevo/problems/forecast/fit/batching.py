"""Cuts the fits of a file's series into pieces of work, and hands them to the workers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from neuroevo.arrays import State
from neuroevo.problems.forecast.fit.cohort_fit import Designs
from neuroevo.problems.forecast.fit.plan import Plan
from neuroevo.problems.forecast.fit.series_fit import SeriesFit
from neuroevo.problems.forecast.model.batches import in_batches
from neuroevo.search.budget import Budget
from neuroevo.search.executors import Executor

# Fewer series, or batches of a cohort's series, do not repay the start of worker processes.
_FEWEST_SERIES, _FEWEST_BATCHES = 12, 4
_SERIES_IN_BATCH, _ROWS_IN_BATCH = 64, 12_000


class Work(NamedTuple):
    plans: Sequence[Plan]
    budget: Budget
    cohorts: Sequence[Designs] = ()


class Batching:
    """No setting of the workers changes the pieces, so none changes a result."""

    def __init__(self, fit: SeriesFit, plans: Sequence[Plan], executor: Executor) -> None:
        self._fit, self._plans, self._executor = fit, plans, executor
        self.cohorts = 1 + max((it.cohort for it in plans if it.cohort is not None), default=-1)
        enough = sum(map(self._load, plans)) >= (
            _FEWEST_BATCHES if self.cohorts else _FEWEST_SERIES
        )
        self._in_processes = enough and not fit.trainer.engine.batched

    def designs(self, first: int, budget: Budget) -> Iterator[State]:
        """What the search of each cohort finds, from the `first` on."""
        numbers = range(first, self.cohorts)
        cohorts = [[plan for plan in self._plans if plan.cohort == at] for at in numbers]
        return self._map(_search_cohort, self._timed(cohorts, budget))

    def outcomes(
        self, first: int, cohorts: Sequence[Designs], budget: Budget
    ) -> Iterator[list[State]]:
        """Those of each batch, from the `first` series on."""
        plans = self._plans[first:]
        work = self._timed(in_batches(plans, list(map(self._load, plans))), budget)
        return self._map(_fit_batch, (each._replace(cohorts=cohorts) for each in work))

    def _load(self, plan: Plan) -> float:
        """Its share of a batch."""
        if plan.cohort is None and not (self.cohorts and plan.fault):
            return 1.0  # it has a search, and so needs a share of the time to itself
        return max(1 / _SERIES_IN_BATCH, plan.split.end / _ROWS_IN_BATCH)

    def _timed(self, pieces: Sequence[Sequence[Plan]], budget: Budget) -> list[Work]:
        """Each must end by its share of the time; what one leaves over, the next may use."""
        lanes = self._executor.workers if self._in_processes else 1
        rounds = -(-len(pieces) // lanes)
        return [Work(it, budget.first((at // lanes + 1) / rounds)) for at, it in enumerate(pieces)]

    def _map(self, function: Callable[..., Any], work: Iterable[Work]) -> Iterator[Any]:
        if self._in_processes:
            return self._executor.map(function, self._fit, work, processes=True)
        return (function(self._fit, each, self._executor) for each in work)


def _search_cohort(fit: SeriesFit, work: Work, executor: Executor | None = None) -> State:
    """A worker has one core, so nothing is spread further."""
    return fit.of(work.plans[0]).designs(work.plans, executor or Executor(), work.budget)


def _fit_batch(fit: SeriesFit, work: Work, executor: Executor | None = None) -> list[State]:
    return fit.outcomes(work.plans, work.cohorts, executor or Executor(), work.budget)
