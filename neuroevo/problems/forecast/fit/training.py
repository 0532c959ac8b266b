"""Turns designs into training jobs, and trained weights into candidates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from neuroevo.arrays import FloatArray, State
from neuroevo.errors import NeuroevoError
from neuroevo.limits import MAX_WEIGHTS
from neuroevo.networks.architecture import Architecture, Network
from neuroevo.networks.recurrent import RecurrentArchitecture
from neuroevo.problems.forecast.effort import Effort
from neuroevo.problems.forecast.features.datasets import Dataset, TrainingSet
from neuroevo.problems.forecast.features.feature_map import Examples, FeatureMap
from neuroevo.problems.forecast.features.knots import KNOTS
from neuroevo.problems.forecast.features.maps import feature_map
from neuroevo.problems.forecast.features.prepared import PreparedSeries
from neuroevo.problems.forecast.features.sequences import SequenceMap
from neuroevo.problems.forecast.features.stepwise import StepwiseMap
from neuroevo.problems.forecast.features.transforms import Preparation
from neuroevo.problems.forecast.fit.memory import is_recurrent
from neuroevo.problems.forecast.model.candidate import AnyNetwork, Candidate, PluginNetwork
from neuroevo.problems.forecast.model.recurrent import RecurrentNetwork
from neuroevo.problems.forecast.settings import ForecastSettings
from neuroevo.search.objective import Trial
from neuroevo.training.engines import Engine, StopFlag, make_engine
from neuroevo.training.job import SEQUENCES, Job, Trained, Trainer
from neuroevo.training.objective import first_weights

_LONG_TRAINING = 1.5  # an effort beyond which a network has shown that it gains from more
_FEWEST_PAIRS = 0.25  # of effort.stepwise.pairs, however brief the training
# The sequences in which each row is learnt in batches, in another place and after other origins.
_COPIES, _COPIES_OF_FORECASTS, _MOST_SEQUENCE_CELLS = 6, 18, 16_000_000
_STEEPEST = 1.0  # one flood must not undo all that a recurrent network has learnt


@dataclass(frozen=True, eq=False, kw_only=True)
class TrainingSpec(Trial):
    """One training. With `start`, it goes on from that candidate's weights."""

    outputs: int
    source: State | None = None
    weights: FloatArray | None = None  # to start from, in place of the design's
    precise: bool = True

    @classmethod
    def more(cls, of: Candidate, effort: float) -> "TrainingSpec":
        same: State = {"outputs": of.features.outputs, "source": of.source, "precise": of.precise}
        return cls(of.design, of.seed, effort, of, **same)


@dataclass(frozen=True)
class NetworkTrainer:
    method: Trainer
    engine: Engine
    effort: Effort
    # For the recurrent networks that the default search adds. They are small, and under torch each
    # of their many steps would cost more than a whole pass does in the kernels.
    of_memory: Engine | None = None

    @classmethod
    def of(cls, settings: ForecastSettings) -> "NetworkTrainer":
        engine = make_engine(settings.engine, settings.device)
        of_memory = None if is_recurrent(settings) else Engine()
        return cls(settings.make_trainer(), engine, settings.effort_in_use, of_memory)

    def train(
        self,
        specs: Sequence[TrainingSpec],
        training_set: TrainingSet,
        stop: StopFlag | None = None,
        stopping_set: Dataset | None = None,
    ) -> list[Candidate | None]:
        """None stands for a training that diverged. Early stopping looks at `stopping_set`."""
        plans = [self._plan(spec, training_set, stopping_set) for spec in specs]
        return self._run(specs, plans, stop)

    def train_each(
        self,
        spec: TrainingSpec,
        training_set: TrainingSet,
        wanted: Sequence[int],
        starts: Sequence[FloatArray] | None = None,
    ) -> list[Candidate | None]:
        """A network of this design for each of the `wanted` series, from its own rows alone."""
        design, features = spec.design, FeatureMap(spec.design, spec.outputs)
        _check_size(design.architecture(spec.outputs))
        if not wanted:
            return []
        series = training_set.prepared(design, training_set.scalers(design.preparation))
        each = features.examples_of_each(series.only(wanted), max(it.lag for it in design.reads))
        first = next((self._job(spec, it) for it in each if len(it.x)), None)
        if first is None:
            return [None] * len(each)
        weights = first.weights if first.module else first_weights(first)
        firsts: Sequence[FloatArray | None] = starts or [weights for _ in each]
        plans = [
            (replace(first, **it._asdict(), weights=start), features.with_gains(it))
            if len(it.x)
            else None
            for it, start in zip(each, firsts, strict=True)
        ]
        return self._run([spec] * len(plans), plans, None)

    def _run(
        self,
        specs: Sequence[TrainingSpec],
        plans: Sequence[tuple[Job, FeatureMap] | None],
        stop: StopFlag | None,
    ) -> list[Candidate | None]:
        jobs = [plan[0] for plan in plans if plan]
        apart = self.of_memory or self.engine
        plain = iter(self.engine.train([job for job in jobs if not job.recurrent], stop))
        recurrent = iter(apart.train([job for job in jobs if job.recurrent], stop))
        results = (next(recurrent if job.recurrent else plain) for job in jobs)
        return [
            self._candidate(spec, *plan, next(results)) if plan else None
            for spec, plan in zip(specs, plans, strict=True)
        ]

    def refit_spec(self, candidate: Candidate, afresh: bool, shared: bool) -> TrainingSpec:
        """Train the same design on other rows: on from its weights, or with none of them."""
        if afresh:
            # Inherited weights hold many generations of training.
            effort = candidate.effort * (1 if candidate.design.weights is None else 10)
            effort = 1.0 if candidate.design.recurrent else effort
            design = replace(candidate.design, weights=None)
            return replace(TrainingSpec.more(candidate, effort), design=design, start=None)
        if candidate.design.recurrent and candidate.effort >= 1:
            return TrainingSpec.more(candidate, self.effort.memory.refit)
        if shared and self.effort.shared.refit is not None:
            return TrainingSpec.more(candidate, self.effort.shared.refit)
        if self.effort.refit is None:
            return TrainingSpec.more(candidate, 0.3 * candidate.effort)
        # One that gained from long training needs as much again to settle on the new rows.
        is_long = candidate.effort > _LONG_TRAINING
        return TrainingSpec.more(
            candidate, self.effort.long_refit if is_long else self.effort.refit
        )

    def _plan(
        self, spec: TrainingSpec, training_set: TrainingSet, stopping_set: Dataset | None
    ) -> tuple[Job, FeatureMap] | None:
        design = spec.design
        _check_size(design.architecture(spec.outputs))
        preparation = design.preparation or Preparation()
        scalers = training_set.scalers(preparation)
        # A shared network also learns from padded windows, as short series will give it those.
        youngest = max(item.lag for item in design.reads) // (3 if len(scalers) > 1 else 1)
        features = spec.start.features if spec.start else feature_map(design, spec.outputs)
        pairs = math.ceil(self.effort.stepwise.pairs * np.clip(spec.effort, _FEWEST_PAIRS, 1))

        def rows_of(dataset: Dataset, youngest: int, new: bool) -> tuple[Examples, FeatureMap]:
            series = dataset.prepared(design, scalers)
            # Each stage of its training draws others.
            seed = spec.seed + (round(1000 * spec.start.effort) if spec.start else 0)
            if isinstance(features, StepwiseMap):
                return features.sampled(series, pairs, seed, new)
            if isinstance(features, SequenceMap) and dataset.size:
                own = features.fitted(series) if new else features
                return self._sequences(own, series, seed, dataset is training_set), own
            examples = features.examples(series, youngest)
            return examples, features.with_gains(examples) if new and len(examples.x) else features

        examples, features = rows_of(training_set, youngest, new=not spec.start)
        if not len(examples.x):
            return None
        validation = None
        if stopping_set and self.method.patience is not None:
            validation = rows_of(stopping_set, 0, new=False)[0]
        rows = sum(len(it.values) for it in training_set.series) * design.recurrent
        return self._job(spec, examples, validation, len(scalers) > 1, rows), features

    def _sequences(
        self, features: SequenceMap, series: PreparedSeries, seed: int, to_train: bool
    ) -> Examples:
        design = features.design
        copies = _COPIES_OF_FORECASTS if design.looks_back and design.reach > 1 else _COPIES
        in_batches = self.method.takes_batches and to_train
        most = max(_MOST_SEQUENCE_CELLS // (2 * design.warm_up * design.width), SEQUENCES)
        return features.sampled(series, copies if in_batches else copies // _COPIES, most, seed)

    def _job(
        self,
        spec: TrainingSpec,
        examples: Examples,
        validation: Examples | None = None,
        shared: bool = False,
        record_rows: int = 0,
    ) -> Job:
        design, rows = spec.design, len(examples.x) if shared or not spec.precise else 0
        rows = record_rows or rows  # A recurrent network's examples are sequences of them.
        architecture = design.architecture(spec.outputs)
        trainer, steps = self.method.for_job(spec.effort, design.rate, architecture, rows)
        if steps and self.effort.batch_weights and not design.recurrent:
            steps = math.ceil(steps * min(self.effort.batch_weights / architecture.size, 1))
        if design.weight_decay is not None:
            trainer = replace(trainer, weight_decay=design.weight_decay)
        given = design.weights if spec.weights is None else spec.weights
        return Job(
            architecture,
            examples.x,
            examples.y,
            trainer,
            spec.seed,
            weights=spec.start.network.weights if spec.start else given,
            importance=examples.importance,
            validation=validation if validation and len(validation.x) else None,
            loss=design.loss,
            levels=KNOTS if design.stepwise else (),
            steps=steps,
            precise=steps is None and not design.recurrent,
            steepest=_STEEPEST * design.recurrent,
            module=design.module and partial(design.module, design.width, spec.outputs),
        )

    def _candidate(
        self, spec: TrainingSpec, job: Job, features: FeatureMap, trained: Trained
    ) -> Candidate | None:
        if trained.diverged:
            return None
        network: AnyNetwork
        if isinstance(job.architecture, RecurrentArchitecture):
            network = RecurrentNetwork(job.architecture, trained.weights)
        elif spec.design.module:
            network = PluginNetwork(job.architecture, trained.weights, spec.design.module)
        else:
            network = Network(job.architecture, trained.weights)
        used = trained.best_epoch / max(job.trainer.epochs, 1) if job.validation else 1.0
        effort = spec.effort * min(used, 1.0) + (spec.start.effort if spec.start else 0.0)
        curves = (trained.curve, trained.validation_curve)
        if spec.start:
            earlier = (spec.start.curve, spec.start.validation_curve)
            curves = (np.append(earlier[0], curves[0]), np.append(earlier[1], curves[1]))
        return Candidate(
            features, network, spec.seed, effort, math.inf, *curves, spec.source, spec.precise
        )


def _check_size(architecture: Architecture) -> None:
    if architecture.size > MAX_WEIGHTS:
        raise NeuroevoError(
            f"A network of {architecture.size} weights is beyond the limit of {MAX_WEIGHTS}. "
            "Give fewer lags, narrower layers or a shorter horizon."
        )
