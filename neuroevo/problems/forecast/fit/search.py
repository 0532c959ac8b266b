"""Sets up the search of one series, or of the network that many share, and takes its result."""

import math
import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from neuroevo.arrays import State
from neuroevo.errors import NeuroevoError
from neuroevo.genomes.base import Genome
from neuroevo.problems.forecast.effort import Polishing
from neuroevo.problems.forecast.features.datasets import thinned
from neuroevo.problems.forecast.fit.archive import pick
from neuroevo.problems.forecast.fit.memory import is_recurrent
from neuroevo.problems.forecast.fit.objective import ForecastError, takes_stepwise
from neuroevo.problems.forecast.fit.plan import Plan
from neuroevo.problems.forecast.fit.training import NetworkTrainer, TrainingSpec
from neuroevo.problems.forecast.genome.mixed import MixedGenome
from neuroevo.problems.forecast.genome.recurrent import RecurrentGenome
from neuroevo.problems.forecast.model.candidate import Candidate
from neuroevo.problems.forecast.settings import ForecastSettings
from neuroevo.search.budget import Budget
from neuroevo.search.evaluation import Evaluator
from neuroevo.search.events import Observer
from neuroevo.search.evolution import Evolution
from neuroevo.search.executors import Executor
from neuroevo.search.objective import size_front
from neuroevo.training.engines import StopFlag

_SMALLEST_SHARED_POPULATION = 6  # that every built-in operator can work with
_LEAST_SPARE, _MOST_SPARE = 0.04, 0.35  # of a time budget
_REFITS = 4  # average trainings of the search that finishing one member costs


def start_search(
    plans: Sequence[Plan],
    settings: ForecastSettings,
    trainer: NetworkTrainer,
    executor: Executor,
    many: bool,
    observer: Observer | None = None,
    shared: bool = False,
) -> Evolution:
    """For a series' own networks, or `shared` ones. `many`: the file holds several series."""
    search, seed, share = settings.search, settings.seed, 1.0
    stepwise = shared and takes_stepwise(plans, settings)
    if shared:
        plans = [plans[at] for at in thinned(np.arange(len(plans)), trainer.effort.shared.sample)]
    if shared and not is_recurrent(settings):  # A recurrent genome's shared search is the only one.
        share, size = settings.shared_search.generations, search.population_size
        least = min(size, _SMALLEST_SHARED_POPULATION)
        size = max(int(size * settings.shared_search.population), least)
        search = replace(search, population_size=size, target_error=None)
    elif many and not shared:
        share = trainer.effort.series_generations
        seed += zlib.crc32(plans[0].series.name.encode(errors="replace"))
    search = replace(search, generations=math.ceil(search.generations * share))
    objective = ForecastError(plans, settings, trainer, many, stepwise=stepwise)
    return Evolution(objective, settings.genome, search, seed, executor, observer)


def run_search(evolution: Evolution, settings: ForecastSettings, budget: Budget) -> list[Candidate]:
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
    chosen, objective = best_so_far(evolution, settings), cast(ForecastError, evolution.objective)
    rules, stop = objective.trainer.effort.polishing, budget.first(0.85).stop_flag()
    recurrent = chosen[0].design.recurrent
    if not (objective.space.shared or recurrent) and objective.training_set.size > rules.rows:
        # Training on only pays where the best is still far from converged, so try those first.
        first, rest = chosen[: rules.first], chosen[rules.first :]
        best = _polished(first, evolution.evaluator, rules, stop)
        chosen = best + (
            rest if best == first else _polished(rest, evolution.evaluator, rules, stop)
        )
    chosen = objective.without_dead_weight(chosen)
    if objective.space.stepwise and objective.space.series > 1 and members > 1:
        # A series too short to show its season needs a network that expects none taken out.
        plain = [it for it in (*chosen, *evolution.archive) if it.preparation.seasonal == "none"]
        chosen += [it for it in plain[:1] if it not in chosen]
    return chosen


def _polished(
    candidates: Sequence[Candidate], evaluator: Evaluator, rules: Polishing, stop: StopFlag
) -> list[Candidate]:
    """Train on, twice as long each round, for as long as that clearly helps."""
    best = dict(enumerate(candidates))
    going = dict(best)
    for _ in range(rules.rounds):
        more = (TrainingSpec.more(each, max(each.effort, 1)) for each in going.values())
        specs = [replace(spec, precise=True) for spec in more]
        pairs = zip(going, evaluator.run(specs, stop), strict=True)
        going = {at: it for at, it in pairs if it and it.fitness < rules.ratio * best[at].fitness}
        best |= going
    return list(best.values())


def best_so_far(evolution: Evolution, settings: ForecastSettings) -> list[Candidate]:
    how = way_to_pick(settings, evolution.genome)
    return pick(evolution.archive, how, _members(evolution, settings), settings.ensemble)


def _members(evolution: Evolution, settings: ForecastSettings) -> int:
    if way_to_pick(settings, evolution.genome) != "ensemble":
        return 1
    besides = evolution.objective.space.shared and not is_recurrent(settings)
    share = settings.shared_search.members if besides else 1
    return math.ceil(settings.ensemble.size * share)


def way_to_pick(settings: ForecastSettings, genome: Genome) -> str:
    if settings.ensemble.pick != "auto":
        return settings.ensemble.pick
    return "ensemble" if isinstance(genome, MixedGenome | RecurrentGenome) else "best"


def search_record(evolution: Evolution, champion: Candidate, front: bool) -> State:
    return evolution.effort() | {
        "champion": champion.state(),
        "front": [each.state() for each in size_front([champion, *evolution.archive]) if front],
    }
