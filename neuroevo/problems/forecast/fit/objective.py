"""What a search optimises: train a design, forecast the whole horizon, measure the error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from neuroevo.arrays import FloatArray
from neuroevo.metrics import Loss
from neuroevo.problems.forecast.features.datasets import Dataset, TrainingSet
from neuroevo.problems.forecast.features.design import SearchSpace
from neuroevo.problems.forecast.features.transforms import Preparation
from neuroevo.problems.forecast.fit.training import NetworkTrainer, TrainingSpec
from neuroevo.problems.forecast.model.candidate import Candidate
from neuroevo.problems.forecast.model.ensemble import pooled
from neuroevo.training.engines import StopFlag


@dataclass
class Problem:
    space: SearchSpace
    training_set: TrainingSet
    scoring_set: Dataset
    stopping_set: Dataset | None  # for early stopping
    loss: Loss
    preparation: Preparation  # of the designs that name none
    trainer: NetworkTrainer

    def __post_init__(self) -> None:
        # Each of many series counts alike, whatever its units.
        sizes = [
            float(np.nanmean(np.abs(one.values[:, 0]))) or 1.0 for one in self.training_set.series
        ]
        counts = [len(origins) for origins in self.scoring_set.origins]
        self._units = np.repeat(sizes, counts)[:, None] if len(sizes) > 1 else 1.0
        self.observed = self.scoring_set.observed() / self._units

    def forecast(self, candidate: Candidate) -> FloatArray:
        """To set beside `observed`."""
        scalers = self.training_set.scalers(candidate.preparation)
        view = self.scoring_set.view(candidate.preparation, scalers, self.space.task.horizon)
        with np.errstate(all="ignore"):
            return candidate.features.forecast(candidate.network, view) / self._units

    def evaluate(self, specs: Sequence[TrainingSpec], stop: StopFlag) -> list[Candidate | None]:
        """Train and score. None stands for a failure."""
        trained = self.trainer.train(specs, self.training_set, stop, self.stopping_set)
        return [candidate and self._scored(candidate) for candidate in trained]

    def without_dead_weight(self, candidates: Sequence[Candidate]) -> list[Candidate]:
        """The best so many, and as many as do no clear harm together.

        A validation period of few horizons can show little, and then nearly all stay.
        """
        ranked = sorted(candidates, key=lambda candidate: candidate.fitness)
        forecasts = np.array([self.forecast(candidate) for candidate in ranked])
        counts = range(1, len(ranked) + 1)
        errors = [self.loss(self.observed, pooled(forecasts[:count])) for count in counts]
        margin = math.sqrt(self.space.task.horizon / self.scoring_set.size)
        allowed = min(errors) + margin * abs(min(errors))
        return ranked[: max(count for count in counts if errors[count - 1] <= allowed)]

    def free_memory(self) -> None:
        """Free the memory that made the search quick."""
        for sample in filter(None, (self.training_set, self.scoring_set, self.stopping_set)):
            sample.views.clear()

    def _scored(self, candidate: Candidate) -> Candidate | None:
        fitness = self.loss(self.observed, self.forecast(candidate))
        return replace(candidate, fitness=fitness) if math.isfinite(fitness) else None
