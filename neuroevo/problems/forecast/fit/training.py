"""Turns designs into training jobs, and trained weights into candidates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from neuroevo.arrays import FloatArray, State
from neuroevo.errors import NeuroevoError
from neuroevo.limits import MAX_WEIGHTS
from neuroevo.networks.architecture import Architecture, Network
from neuroevo.problems.forecast.features.datasets import Dataset, TrainingSet
from neuroevo.problems.forecast.features.design import Design
from neuroevo.problems.forecast.features.feature_map import Examples, FeatureMap
from neuroevo.problems.forecast.features.transforms import Preparation
from neuroevo.problems.forecast.model.candidate import Candidate, PluginNetwork
from neuroevo.training.engines import Engine, StopFlag
from neuroevo.training.job import Job, Trained, Trainer

# trainer=auto counts its epochs in steps of LM. These many of the others do about as much.
_SCG_STEPS, _ADAM_STEPS = 5, 100
_LARGEST_FOR_LM = 500
_LONG_REFIT = 6.0
_SHARED_BATCH, _SHARED_RATE = 256, 3e-3
_RATE_RANGE = 10.0  # an evolved rate lies within this factor of the trainer's, either way


class TrainingSpec(NamedTuple):
    """One training. With `start`, it goes on from that candidate's weights."""

    design: Design
    outputs: int
    seed: int
    effort: float = 1.0  # the share of the trainer's epochs
    start: Candidate | None = None
    source: State | None = None
    weights: FloatArray | None = None  # to start from, in place of the design's

    @classmethod
    def more(cls, candidate: Candidate, effort: float) -> "TrainingSpec":
        outputs = candidate.features.outputs
        return cls(candidate.design, outputs, candidate.seed, effort, candidate, candidate.source)


@dataclass(frozen=True)
class NetworkTrainer:
    method: Trainer
    engine: Engine

    @property
    def adaptive(self) -> bool:
        return self.method.name == "auto"

    def train(
        self,
        specs: Sequence[TrainingSpec],
        training_set: TrainingSet,
        stop: StopFlag | None = None,
        stopping_set: Dataset | None = None,
    ) -> list[Candidate | None]:
        """None stands for a training that diverged. Early stopping looks at `stopping_set`."""
        plans = [self._plan(spec, training_set, stopping_set) for spec in specs]
        results = iter(self.engine.train([plan[0] for plan in plans if plan], stop))
        return [
            self._candidate(spec, *plan, next(results)) if plan else None
            for spec, plan in zip(specs, plans, strict=True)
        ]

    def refit_spec(self, candidate: Candidate, afresh: bool) -> TrainingSpec:
        """Train the same design on other rows: on from its weights, or with none of them."""
        if afresh:
            # Inherited weights hold many generations of training.
            effort = candidate.effort * (1 if candidate.design.weights is None else 10)
            design = replace(candidate.design, weights=None)
            return TrainingSpec.more(candidate, effort)._replace(design=design, start=None)
        if not self.adaptive:
            return TrainingSpec.more(candidate, 0.3 * candidate.effort)
        # One that gained from long training needs as much again to settle on the new rows.
        return TrainingSpec.more(candidate, _LONG_REFIT if candidate.effort > 1.5 else 0.6)

    def _plan(
        self, spec: TrainingSpec, training_set: TrainingSet, stopping_set: Dataset | None
    ) -> tuple[Job, FeatureMap] | None:
        design = spec.design
        architecture = design.architecture(spec.outputs)
        if architecture.size > MAX_WEIGHTS:
            raise NeuroevoError(
                f"A network of {architecture.size} weights is beyond the limit of {MAX_WEIGHTS}. "
                "Give fewer lags, narrower layers or a shorter horizon."
            )
        preparation = design.preparation or Preparation()
        scalers = training_set.scalers(preparation)
        # A shared network also learns from padded windows, as short series will give it those.
        youngest = max(item.lag for item in design.reads) // (3 if len(scalers) > 1 else 1)
        features = spec.start.features if spec.start else FeatureMap(design, spec.outputs)
        examples = features.examples(training_set.view(preparation, scalers), youngest)
        if not len(examples.x):
            return None
        if not spec.start:
            features = features.with_gains(examples)
        validation = None
        if stopping_set and self.method.patience is not None:
            validation = features.examples(
                stopping_set.view(preparation, scalers, stopping_set.task.horizon)
            )
        trainer, steps = self._trainer(spec, architecture, examples, shared=len(scalers) > 1)
        first_weights = design.weights if spec.weights is None else spec.weights
        job = Job(
            architecture,
            examples.x,
            examples.y,
            trainer,
            spec.seed,
            weights=spec.start.network.weights if spec.start else first_weights,
            importance=examples.importance,
            validation=validation if validation and len(validation.x) else None,
            loss=design.loss,
            steps=steps,
            precise=steps is None,
            module=design.module and partial(design.module, design.width, spec.outputs),
        )
        return job, features

    def _trainer(
        self, spec: TrainingSpec, architecture: Architecture, examples: Examples, shared: bool
    ) -> tuple[Trainer, int | None]:
        trainer, design, steps = self.method, spec.design, None
        epochs = trainer.epochs * spec.effort
        changes: State = {}
        if design.weight_decay is not None:
            changes["weight_decay"] = design.weight_decay
        if design.rate is not None:
            changes["learning_rate"] = trainer.learning_rate * _RATE_RANGE ** (2 * design.rate - 1)
        if self.adaptive and shared:
            # Few rows need fewer steps, and would be learnt by heart in many.
            steps = math.ceil(epochs * _ADAM_STEPS * min(math.sqrt(len(examples.x) / 50_000), 1))
            changes |= {"name": "adam", "batch_size": _SHARED_BATCH, "final_rate": 0.01}
            changes["learning_rate"] = _SHARED_RATE
        elif self.adaptive and spec.outputs == 1 and architecture.size <= _LARGEST_FOR_LM:
            changes["name"] = "lm"
        elif self.adaptive:
            changes |= {"name": "scg", "tolerance": trainer.tolerance / _SCG_STEPS**2}
            epochs *= _SCG_STEPS
        return replace(trainer, epochs=math.ceil(epochs), **changes), steps

    def _candidate(
        self, spec: TrainingSpec, job: Job, features: FeatureMap, trained: Trained
    ) -> Candidate | None:
        if trained.diverged:
            return None
        network: Network | PluginNetwork
        if spec.design.module:
            network = PluginNetwork(job.architecture, trained.weights, spec.design.module)
        else:
            network = Network(job.architecture, trained.weights)
        used = trained.best_epoch / max(job.trainer.epochs, 1) if job.validation else 1.0
        effort = spec.effort * min(used, 1.0) + (spec.start.effort if spec.start else 0.0)
        curves = (trained.curve, trained.validation_curve)
        if spec.start:
            earlier = (spec.start.curve, spec.start.validation_curve)
            curves = (np.append(earlier[0], curves[0]), np.append(earlier[1], curves[1]))
        return Candidate(features, network, spec.seed, effort, math.inf, *curves, spec.source)
