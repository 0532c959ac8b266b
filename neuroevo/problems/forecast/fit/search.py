"""Sets up the search of one series, or of the network that many share, and takes its result."""

import math
import zlib
from collections.abc import Sequence
from dataclasses import replace

from neuroevo import plugins
from neuroevo.errors import NeuroevoError
from neuroevo.genomes.base import Genome
from neuroevo.metrics import loss_function
from neuroevo.problems.forecast.features.datasets import Dataset, TrainingSet
from neuroevo.problems.forecast.features.space import search_space
from neuroevo.problems.forecast.features.transforms import Preparation
from neuroevo.problems.forecast.features.windows import Input, lookback
from neuroevo.problems.forecast.fit.archive import pick
from neuroevo.problems.forecast.fit.objective import Problem
from neuroevo.problems.forecast.fit.plan import Plan
from neuroevo.problems.forecast.fit.training import NetworkTrainer
from neuroevo.problems.forecast.genome.mixed import MixedGenome
from neuroevo.problems.forecast.model.candidate import Candidate
from neuroevo.search.budget import Budget
from neuroevo.search.evaluation import Evaluator
from neuroevo.search.events import Observer
from neuroevo.search.evolution import Evolution
from neuroevo.search.executors import Executor
from neuroevo.search.population import Population
from neuroevo.settings import Settings

# Caps on the origins that a search trains on and is judged on, spread over the record.
_MOST_ORIGINS, _MOST_SHARED_ORIGINS, _MOST_JUDGED_STEPS = 20_000, 200_000, 200_000
_FEWEST_JUDGED_ORIGINS = 200
_FIRST_POLISHED, _FEWEST_ROWS_TO_POLISH = 4, 150
_LEAST_SPARE, _MOST_SPARE = 0.04, 0.35  # of a time budget
_REFITS = 4  # average trainings of the search that finishing one member costs


def metric_of(settings: Settings, many: bool) -> object:
    metric = settings.fitness.metric
    return ("mae" if many else "rmse") if metric == "auto" else metric


def start_search(
    plans: Sequence[Plan],
    settings: Settings,
    trainer: NetworkTrainer,
    executor: Executor,
    many: bool,
    observer: Observer | None = None,
) -> Evolution:
    """Several plans share one network. `many` says whether the file holds several series."""
    problem = _problem(plans, settings, trainer, many)
    genome = plugins.build("genome", settings.genome, problem.space)
    search, seed = settings.search, settings.seed
    if many and (trainer.adaptive or len(plans) > 1):
        # Their combination gains nothing from long searches, which chase each validation's noise.
        search = replace(search, generations=math.ceil(search.generations / 2))
    if len(plans) > 1:
        # Shared networks cost a thousand times more to train, and differ less.
        size = max(search.population_size // 2, min(search.population_size, 6))
        search = replace(search, population_size=size, target_error=None)
    elif many:
        seed += zlib.crc32(plans[0].series.name.encode(errors="replace"))
    evaluator = Evaluator(problem, genome, executor, seed, settings.ensemble.size, settings.fitness)
    return Evolution(evaluator, Population(genome, search, seed), observer)


def run_search(evolution: Evolution, settings: Settings, budget: Budget) -> list[Candidate]:
    """Search to the end, and return the networks that are to make the forecast."""
    members = _members(evolution, settings)

    def deadline(so_far: Evolution) -> float | None:
        # Keep back what refitting the members will take, judged by the trainings so far.
        each = so_far.seconds / so_far.evaluations if so_far.evaluations else math.inf
        least, most = _LEAST_SPARE * budget.seconds, _MOST_SPARE * budget.seconds
        return budget.deadline(min(max(each * _REFITS * members, least), most))

    evolution.run(deadline)
    if not evolution.archive:
        raise NeuroevoError(
            f"All {evolution.evaluations} trainings diverged or failed. "
            "Lower trainer.learning_rate, or try trainer=scg."
        )
    chosen, problem = best_so_far(evolution, settings), evolution.evaluator.problem
    lone = problem.space.series == 1
    if problem.trainer.adaptive and lone and problem.training_set.size > _FEWEST_ROWS_TO_POLISH:
        # Training on only pays where the best is still far from converged, so try those first.
        stop, polish = budget.first(0.85).stop_flag(), evolution.evaluator.polish
        best = polish(chosen[:_FIRST_POLISHED], stop)
        gained = any(new is not old for new, old in zip(best, chosen, strict=False))
        rest = chosen[_FIRST_POLISHED:]
        chosen = [*best, *(polish(rest, stop) if gained else rest)]
    return problem.without_dead_weight(chosen)


def best_so_far(evolution: Evolution, settings: Settings) -> list[Candidate]:
    return pick(
        evolution.archive,
        way_to_pick(settings, evolution.evaluator.genome),
        _members(evolution, settings),
    )


def _members(evolution: Evolution, settings: Settings) -> int:
    if way_to_pick(settings, evolution.evaluator.genome) != "ensemble":
        return 1
    # Shared networks are large, and each series has to run them all.
    return math.ceil(settings.ensemble.size / min(evolution.evaluator.problem.space.series, 2))


def way_to_pick(settings: Settings, genome: Genome) -> str:
    if settings.ensemble.pick != "auto":
        return settings.ensemble.pick
    return "ensemble" if isinstance(genome, MixedGenome) else "best"


def _problem(
    plans: Sequence[Plan], settings: Settings, trainer: NetworkTrainer, many: bool
) -> Problem:
    task = max(plans, key=lambda plan: plan.split.test).task
    training = [plan.before(plan.split.validation) for plan in plans]
    space = search_space(training, task, settings.window)
    reach = lookback([*space.inputs, *space.means, Input(0, 0, task.season)])
    most: int | None = _MOST_ORIGINS
    if trainer.adaptive and len(plans) > 1:
        most = _MOST_SHARED_ORIGINS
    elif not trainer.adaptive and len(plans) == 1:
        most = None

    def sample(starts: Sequence[int], stops: Sequence[int]) -> Dataset:
        series = [plan.before(stop) for plan, stop in zip(plans, stops, strict=True)]
        judged = max(_MOST_JUDGED_STEPS // task.horizon, _FEWEST_JUDGED_ORIGINS)
        return Dataset(series, task, reach, starts, judged)

    _, validation, test, end = zip(*(plan.split for plan in plans), strict=True)
    stopping_set = scoring_set = sample(validation, test)
    if settings.fitness.period == "test":
        scoring_set = sample(test, end)
    elif settings.fitness.period == "train":
        scoring_set = sample([lookback(space.inputs) + task.stride - 1] * len(plans), validation)
    prepare = settings.prepare
    preparation = {
        "standard": Preparation(),
        "minmax": Preparation(scaling="minmax", margin=prepare.margin),
        "seasonal": Preparation(seasonal="standard"),
    }[prepare.scaling]
    training_set, loss = (
        TrainingSet(training, task, reach, most),
        loss_function(metric_of(settings, many)),
    )
    return Problem(
        space,
        training_set,
        scoring_set,
        stopping_set if stopping_set.size else None,
        loss,
        preparation,
        trainer,
    )
