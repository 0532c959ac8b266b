"""What a search optimises: train a design, forecast the whole horizon, measure the error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from neuroevo.arrays import FloatArray
from neuroevo.data.transforms import Preparation
from neuroevo.forecasting.candidate import Candidate
from neuroevo.forecasting.coach import Coach, Order
from neuroevo.forecasting.ensemble import pooled
from neuroevo.forecasting.samples import Lessons, Sample
from neuroevo.genomes.design import SearchSpace
from neuroevo.metrics import Loss
from neuroevo.training.engines import StopFlag


@dataclass
class Problem:
    space: SearchSpace
    lessons: Lessons
    exam: Sample
    watch: Sample | None  # for early stopping
    loss: Loss
    preparation: Preparation  # of the designs that name none
    coach: Coach

    def __post_init__(self) -> None:
        # Each of many series counts alike, whatever its units.
        sizes = [float(np.nanmean(np.abs(one.values[:, 0]))) or 1.0 for one in self.lessons.series]
        counts = [len(origins) for origins in self.exam.origins]
        self._units = np.repeat(sizes, counts)[:, None] if len(sizes) > 1 else 1.0
        self.observed = self.exam.observed() / self._units

    def forecast(self, candidate: Candidate) -> FloatArray:
        """To set beside `observed`."""
        scalers = self.lessons.scalers(candidate.preparation)
        view = self.exam.view(candidate.preparation, scalers, self.space.task.horizon)
        with np.errstate(all="ignore"):
            return candidate.framing.forecast(candidate.network, view) / self._units

    def evaluate(self, orders: Sequence[Order], stop: StopFlag) -> list[Candidate | None]:
        """Train and score. None stands for a failure."""
        trained = self.coach.train(orders, self.lessons, stop, self.watch)
        return [candidate and self._scored(candidate) for candidate in trained]

    def without_dead_weight(self, candidates: Sequence[Candidate]) -> list[Candidate]:
        """The best so many, and as many as do no clear harm together.

        A validation period of few horizons can show little, and then nearly all stay.
        """
        ranked = sorted(candidates, key=lambda candidate: candidate.fitness)
        forecasts = np.array([self.forecast(candidate) for candidate in ranked])
        counts = range(1, len(ranked) + 1)
        errors = [self.loss(self.observed, pooled(forecasts[:count])) for count in counts]
        margin = math.sqrt(self.space.task.horizon / self.exam.size)
        allowed = min(errors) + margin * abs(min(errors))
        return ranked[: max(count for count in counts if errors[count - 1] <= allowed)]

    def forget_views(self) -> None:
        """Free the memory that made the search quick."""
        for sample in filter(None, (self.lessons, self.exam, self.watch)):
            sample.views.clear()

    def _scored(self, candidate: Candidate) -> Candidate | None:
        fitness = self.loss(self.observed, self.forecast(candidate))
        return replace(candidate, fitness=fitness) if math.isfinite(fitness) else None
