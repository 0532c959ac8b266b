"""What a search optimises: train a design, forecast the whole horizon, measure the error."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from neuroevo import plugins
from neuroevo.arrays import FloatArray, State
from neuroevo.errors import NeuroevoError
from neuroevo.genomes.base import Genome
from neuroevo.metrics import loss_function, pinball
from neuroevo.problems.forecast.features.datasets import Dataset, TrainingSet
from neuroevo.problems.forecast.features.design import Design, SearchSpace
from neuroevo.problems.forecast.features.knots import DECILES, KNOTS, MEDIAN, centre, interpolation
from neuroevo.problems.forecast.features.space import is_exact, search_space, stepwise_space
from neuroevo.problems.forecast.features.transforms import Preparation
from neuroevo.problems.forecast.features.windows import Input, lookback
from neuroevo.problems.forecast.fit.archive import without_dead_weight, worth_keeping
from neuroevo.problems.forecast.fit.inheritance import inherited_weights
from neuroevo.problems.forecast.fit.memory import is_recurrent
from neuroevo.problems.forecast.fit.plan import Plan, are_mostly_counts
from neuroevo.problems.forecast.fit.training import NetworkTrainer, TrainingSpec
from neuroevo.problems.forecast.genome.mixed import MixedGenome
from neuroevo.problems.forecast.model.blend import lean_of
from neuroevo.problems.forecast.model.candidate import Candidate
from neuroevo.problems.forecast.model.ensemble import Ensemble, pooled
from neuroevo.problems.forecast.model.intervals import (
    LASTING_ROWS,
    Errors,
    lasting_rows,
    needed_stretch,
)
from neuroevo.problems.forecast.model.loading import module_of
from neuroevo.problems.forecast.settings import ForecastSettings
from neuroevo.search.objective import Objective, digest, network_sizes
from neuroevo.training.engines import StopFlag

_FEWEST_JUDGED_ORIGINS = 200
_CARRIED = 0.6  # of a stretch, to networks that will have learnt from more


def metric_of(settings: ForecastSettings, many: bool, counts: bool) -> object:
    metric = settings.fitness.metric
    absolute = many and not counts and not _scores_as_nse(settings)
    return ("mae" if absolute else "rmse") if metric == "auto" else metric


def _scores_as_nse(settings: ForecastSettings) -> bool:
    return not settings.window.autoregressive and is_recurrent(settings)


def allows_stepwise(settings: ForecastSettings) -> bool:
    """They could not keep to given lags or to another loss."""
    window, (genome, arguments) = settings.window, plugins.resolve("genome", settings.genome)
    fixed = {"loss", "direct"}.intersection(arguments.get("choices") or ())
    usual = window.lags is None and not window.fixed and window.stride == 1
    wanted = settings.effort_in_use.stepwise.rows is not None and settings.ensemble.shared
    evolves = settings.model.name == Ensemble.kind and genome is MixedGenome
    return evolves and wanted and usual and window.autoregressive and not fixed


def takes_stepwise(plans: Sequence[Plan], settings: ForecastSettings) -> bool:
    """Whether the shared networks are stepwise. A lone series has shared ones only then."""
    if not allows_stepwise(settings):
        return False
    if len(plans) > 1:
        return True
    training = plans[0].before(plans[0].split.validation).values[:, 0]
    pools = (
        settings.ensemble.pick in ("auto", "ensemble") and settings.fitness.period == "validation"
    )
    long = np.isfinite(training).sum() >= (settings.effort.stepwise.rows or 0)
    return bool(pools and long and not is_exact(training))


class ForecastError(Objective):
    """Of one series, or of several that share a network. `many`: the file holds several."""

    space: SearchSpace

    def __init__(
        self,
        plans: Sequence[Plan],
        settings: ForecastSettings,
        trainer: NetworkTrainer,
        many: bool,
        space: SearchSpace | None = None,
        stepwise: bool = False,
    ) -> None:
        self.trainer, self.batched = trainer, trainer.engine.batched
        self._ensemble = settings.ensemble
        metric = metric_of(settings, many, counted := are_mostly_counts(plans))
        self._loss, self._lean = loss_function(metric), lean_of(metric, counted)
        self._by_quantiles = stepwise and plugins.label(settings.fitness.metric) in ("auto", "wql")
        task = space.task if space else max(plans, key=lambda plan: plan.split.test).task
        task = replace(task, counts=counted)
        training = [plan.before(plan.split.validation) for plan in plans]
        space = space or search_space(training, task, settings.window)
        usual_rows = int(np.median([len(one.values) for one in training]))
        self.space = space = stepwise_space(space, usual_rows) if stepwise else space
        reach = lookback([*space.inputs, *space.means, Input(0, 0, task.season)])
        effort, lone = trainer.effort, not space.shared
        most = effort.origins.search if lone else effort.origins.shared_search
        self.training_set = TrainingSet(
            training, task, reach, most, tasks=[it.task for it in plans]
        )

        def dataset(starts: Sequence[int], stops: Sequence[int]) -> Dataset:
            series = [plan.before(stop) for plan, stop in zip(plans, stops, strict=True)]
            # Quantiles cost more to forecast, and their loss is the steadier.
            steps = effort.origins.judged_steps // (2 if stepwise else 1)
            judged = max(steps // task.horizon, _FEWEST_JUDGED_ORIGINS)
            return Dataset(series, task, reach, starts, judged)

        _, validation, test, end = zip(*(plan.split for plan in plans), strict=True)
        self.scoring_set = dataset(validation, test)
        self.stopping_set = self.scoring_set if self.scoring_set.size else None
        if settings.fitness.period == "test":
            self.scoring_set = dataset(test, end)
        elif settings.fitness.period == "train":
            first = lookback(space.inputs) + task.stride - 1
            self.scoring_set = dataset([first] * len(plans), validation)
        self._preparation = {  # of the designs that name none
            "standard": Preparation(),
            "minmax": Preparation(scaling="minmax", margin=settings.prepare.margin),
            "seasonal": Preparation(seasonal="standard"),
        }[settings.prepare.scaling]
        costly = self.training_set.size >= (effort.shortcut_rows or math.inf)
        self._rows_of_each = self.training_set.size / len(plans)
        # A recurrent network shows little of its worth after a brief training.
        screens = costly and settings.fitness.screen and not is_recurrent(settings)
        self.screening = effort.screening if screens else None
        # Shared networks that grew from one another would make a poorer ensemble.
        self._inherits = costly and settings.fitness.inherit and lone
        # Each of many series counts alike, whatever its units.
        values = [one.values[:, 0] for one in self.training_set.series]
        sizes = [float(np.nanmean(np.abs(it))) or 1.0 for it in values]
        if _scores_as_nse(settings):
            spreads = np.array([np.nanstd(it) for it in values])
            sizes = (spreads + (0.1 * spreads.mean() or 1.0)).tolist()
        counts = [len(origins) for origins in self.scoring_set.origins]
        self._units = np.repeat(sizes, counts)[:, None] if len(sizes) > 1 else 1.0
        self.observed = self.scoring_set.observed() / self._units

    def loss(self, observed: FloatArray, forecast: FloatArray) -> float:
        if self._by_quantiles:
            total = pinball(observed, forecast @ interpolation(KNOTS, DECILES), DECILES)
            return total / (float(np.nansum(np.abs(observed))) or 1.0)
        stepwise = self.space.stepwise
        return self._loss(observed, centre(forecast, self._lean) if stepwise else forecast)

    def forecast(self, candidate: Candidate) -> FloatArray:
        """To set beside `observed`."""
        scalers = self.training_set.scalers(candidate.preparation)
        horizon = self.space.task.horizon
        series = self.scoring_set.prepared(candidate.design, scalers, horizon)
        with np.errstate(all="ignore"):
            forecast = candidate.features.forecast(candidate.network, series, horizon)
            return (forecast.T / np.transpose(self._units)).T

    def trial(self, genome: Genome, value: Any, seed: int) -> tuple[int, TrainingSpec]:
        """The seed follows from the design, so equal designs train alike wherever they run."""
        space, design = self.space, genome.decode(value)
        if not isinstance(design, Design):
            raise NeuroevoError(
                f"{type(genome).__name__} does not decode to a network's Design, which a forecast "
                "needs. Choose another genome, or another problem."
            )
        if design.preparation is None:
            # A season's own deviation must not hide from training what the fitness counts.
            emphasis = 1.0 if self._preparation.seasonal == "standard" else design.emphasis
            design = replace(design, preparation=self._preparation, emphasis=emphasis)
        if design.rate is not None and not self.trainer.method.takes_batches:
            design = replace(design, rate=None)
        source = design.module and {"space": space.state(), "value": genome.to_state(value)}
        key = digest([seed, design.fields(), source and source["value"]])
        effort = self.trainer.effort.noise_free if space.exact else 1.0
        effort *= self.trainer.effort.shared.search if space.shared else 1.0
        outputs = space.outputs(design.reads, design.direct)
        seed = key if design.seed is None else design.seed
        long = self.trainer.effort.takes_batches(self._rows_of_each, space.task.horizon)
        precise = not (space.stepwise or (long and not space.exact))
        spec = TrainingSpec(design, seed, effort, outputs=outputs, source=source, precise=precise)
        return key, spec

    def warm_start(self, trial: TrainingSpec, archive: Sequence[Candidate]) -> TrainingSpec:
        return (
            replace(trial, weights=inherited_weights(trial, archive)) if self._inherits else trial
        )

    def cost(self, trial: TrainingSpec) -> float:
        return trial.design.architecture(trial.outputs).size

    def evaluate(self, trials: Sequence[TrainingSpec], stop: StopFlag) -> list[Candidate | None]:
        trained = self.trainer.train(trials, self.training_set, stop, self.stopping_set)
        return [candidate and self._scored(candidate) for candidate in trained]

    def keep(self, solutions: Sequence[Candidate]) -> tuple[Candidate, ...]:
        return worth_keeping(solutions, self._ensemble)

    def sizes(self, genome: Genome, values: Sequence[Any], best: Candidate | None) -> State:
        shapes = [self.space.architecture(genome.decode(value)) for value in values]
        winner = best.network.architecture if best else None
        return network_sizes(shapes, winner, len(self.space.inputs))

    def save(self, genome: Genome, solution: Candidate) -> State:
        return solution.state()

    def load(self, genome: Genome, state: State) -> Candidate:
        return Candidate.from_state(state, partial(module_of, genome))

    def without_dead_weight(self, candidates: Sequence[Candidate]) -> list[Candidate]:
        ranked = sorted(candidates, key=lambda candidate: candidate.fitness)
        forecasts = [self.forecast(candidate) for candidate in ranked]
        span = LASTING_ROWS * ranked[0].design.recurrent
        if not (span or self.space.task.autoregressive):
            span = lasting_rows((self.observed - pooled(forecasts))[:, 0])
        return ranked[: without_dead_weight(forecasts, self.observed, self.loss, span)]

    def stretched(self, candidates: Sequence[Candidate]) -> list[Candidate]:
        """Stepwise networks with the spread that the validation periods of all the series call for.

        No short series could tell it by itself.
        """
        knots = pooled([self.forecast(each) for each in candidates])
        middle = knots[..., MEDIAN]
        errors = Errors(self.observed, middle, middle[:, 0], knots - middle[..., None])
        (inner, outer), fanning = needed_stretch(errors)
        gains: State = {
            "output_gain": (inner * outer) ** (_CARRIED / 2),
            "fanning": _CARRIED * fanning,
        }
        return [replace(each, features=replace(each.features, **gains)) for each in candidates]

    def free_memory(self) -> None:
        """Free the memory that made the search quick."""
        for dataset in filter(None, (self.training_set, self.scoring_set, self.stopping_set)):
            dataset.cache.clear()

    def _scored(self, candidate: Candidate) -> Candidate | None:
        fitness = self.loss(self.observed, self.forecast(candidate))
        return replace(candidate, fitness=fitness) if math.isfinite(fitness) else None
