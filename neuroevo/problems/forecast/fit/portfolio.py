"""Evolves designs for a whole cohort of alike series, on a sample of them.

A short series' own validation period is too short to choose among many designs, and a search for
each of thousands is slow. The errors of a sample show which designs suit them all.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from neuroevo.arrays import State
from neuroevo.problems.forecast.features.datasets import TrainingSet, thinned
from neuroevo.problems.forecast.features.design import SearchSpace
from neuroevo.problems.forecast.features.seasons import is_seasonal
from neuroevo.problems.forecast.features.space import given_lags, longest_window, search_space
from neuroevo.problems.forecast.fit.archive import diverse_best
from neuroevo.problems.forecast.fit.objective import ForecastError
from neuroevo.problems.forecast.fit.plan import Plan
from neuroevo.problems.forecast.fit.training import NetworkTrainer, TrainingSpec
from neuroevo.problems.forecast.model.batches import joint_forecast
from neuroevo.problems.forecast.model.candidate import Candidate
from neuroevo.problems.forecast.settings import ForecastSettings
from neuroevo.search.evolution import Evolution
from neuroevo.search.executors import Executor
from neuroevo.training.engines import StopFlag

_LENGTHS = 4  # the longest series of a cohort over its shortest
_SAMPLED_ROWS, _SMALLEST_SAMPLE = 6000, 4
_CROWDING = 0.1  # of the ensemble's: pooled errors lie much closer together than one series' do


def with_cohorts(plans: Sequence[Plan], settings: ForecastSettings) -> list[Plan]:
    """Series are alike in being counts or not, in showing a season or not, and in length.

    Too few of a sort join the nearest cohort of their kind. If there is none, each is searched.
    """
    fewest, trainer = settings.effort_in_use.portfolio.fewest, settings.make_trainer()
    # These three are about a series' own validation error.
    own = trainer.patience, settings.search.target_error, settings.fitness.period != "validation"
    able = [it for it in plans if not it.fault and _can_be_searched(it, settings)]
    if fewest is None or len(able) < max(fewest, 2) or own != (None, None, False):
        return list(plans)
    usual = np.median([plan.split.validation for plan in able])
    sorts = defaultdict(list)
    for plan in able:
        length = round(math.log(plan.split.validation / usual, _LENGTHS))
        sorts[plan.task.counts, _shows_season(plan), length].append(plan.series.name)
    large = [sort for sort, names in sorts.items() if len(names) >= fewest]
    for counts in {sort[0] for sort in sorts} - {sort[0] for sort in large}:
        sizes = {sort: len(names) for sort, names in sorts.items() if sort[0] == counts}
        large += [max(sizes, key=sizes.__getitem__)] * (sum(sizes.values()) >= fewest)
    cohorts: dict[str, int] = {}
    for (counts, seasonal, length), names in sorts.items():
        near = [(it[1] != seasonal, abs(it[2] - length), at) for at, it in enumerate(large)]
        if near := [each for each in near if large[each[-1]][0] == counts]:
            cohorts |= dict.fromkeys(names, min(near)[-1])
    return [replace(plan, cohort=cohorts.get(plan.series.name)) for plan in plans]


def _can_be_searched(plan: Plan, settings: ForecastSettings) -> bool:
    given, reach = given_lags(settings.window.lags, plan.task), plan.split.validation
    has_lags = all(
        min(lags, default=0) < longest_window(reach, plan.task) for lags in given.values()
    )
    return has_lags and bool(len(plan.origins(plan.split.validation, plan.split.test)))


def _shows_season(plan: Plan) -> bool:
    values = plan.series.values[: plan.split.validation, 0]
    return any(is_seasonal(values, period) for period in plan.task.seasons)


def start_portfolio(
    cohort: Sequence[Plan], settings: ForecastSettings, trainer: NetworkTrainer, executor: Executor
) -> Evolution:
    by_length = sorted(cohort, key=lambda plan: plan.split.validation)
    affordable = _SAMPLED_ROWS // by_length[len(cohort) // 2].split.validation
    size = min(trainer.effort.portfolio.sample, max(affordable, _SMALLEST_SAMPLE))
    sample = [by_length[at] for at in thinned(np.arange(len(cohort)), size)]
    generations = math.ceil(settings.search.generations * trainer.effort.portfolio.generations)
    search = replace(settings.search, generations=generations)
    objective = PortfolioError(sample, settings, trainer)
    return Evolution(objective, settings.genome, search, settings.seed, executor)


class PortfolioError(ForecastError):
    """A design's error when each series trains a network of it. One of those stands for them."""

    def __init__(
        self, sample: Sequence[Plan], settings: ForecastSettings, trainer: NetworkTrainer
    ) -> None:
        super().__init__(sample, settings, trainer, True, _usual_space(sample, settings))
        # Where training is the cost, it is brief, and goes on in the refit.
        costly = self._rows_of_each >= (trainer.effort.shortcut_rows or math.inf)
        self._brevity = self.screening.effort if self.screening and costly else 1.0
        # Both go on from one network's weights, and here a design has many.
        self.screening, self._inherits = None, False
        self._size = math.ceil(settings.ensemble.size * trainer.effort.portfolio.designs)
        self._ensemble = replace(self._ensemble, crowding=_CROWDING * self._ensemble.crowding)

    def evaluate(self, trials: Sequence[TrainingSpec], stop: StopFlag) -> list[Candidate | None]:
        return [self._pooled(replace(it, effort=it.effort * self._brevity)) for it in trials]

    def _pooled(self, trial: TrainingSpec) -> Candidate | None:
        """A series that cannot have such a network counts with its latest value as the forecast."""
        design, horizon = trial.design, self.space.task.horizon
        wanted = with_room_for(trial, self.training_set)
        trained = zip(
            wanted, self.trainer.train_each(trial, self.training_set, wanted), strict=True
        )
        members = {at: member for at, member in trained if member}
        if not members:
            return None
        scalers = self.training_set.scalers(design.preparation)
        series = self.scoring_set.prepared(design, scalers, horizon)
        forecast = self.scoring_set.latest().repeat(horizon, axis=1)
        rows = np.isin(np.arange(len(scalers)), list(members)).repeat(series.counts)
        forecast[rows] = joint_forecast([*members.values()], series.only([*members]), horizon)
        fitness = self.loss(self.observed, forecast / self._units)
        return replace(members[max(members)], fitness=fitness) if math.isfinite(fitness) else None

    def designs(self, archive: Sequence[Candidate]) -> list[Candidate]:
        return diverse_best(archive, self._size, self._ensemble)


def with_room_for(spec: TrainingSpec, training_set: TrainingSet) -> list[int]:
    """The series of which the design's window leaves at least half to learn from."""
    furthest = max(item.lag for item in spec.design.reads)
    return [at for at, one in enumerate(training_set.series) if 2 * furthest <= len(one.values)]


def _usual_space(sample: Sequence[Plan], settings: ForecastSettings) -> SearchSpace:
    """That of a series of middling length, with the signs that most of them show."""
    spaces = [
        search_space([plan.before(plan.split.validation)], plan.task, settings.window)
        for plan in sample
    ]
    space = spaces[len(spaces) // 2]
    signs: State = {
        sign: 2 * sum(getattr(each, sign) for each in spaces) >= len(spaces)
        for sign in ("exact", "seasonal", "nonnegative", "wanders")
    }
    evidence = [dict(zip(each.inputs, each.relevance, strict=True)) for each in spaces]
    relevance = [np.mean([it[item] for it in evidence if item in it]) for item in space.inputs]
    effects = any(each.effects for each in spaces)
    return replace(space, relevance=tuple(map(float, relevance)), effects=effects, **signs)
