"""Scores a generation's values in parallel: none twice, and the poor ones briefly."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from neuroevo.errors import NeuroevoError
from neuroevo.genomes.base import Genome
from neuroevo.networks.architecture import Network
from neuroevo.search.executors import Executor
from neuroevo.search.objective import Objective, Trial
from neuroevo.training.stopping import StopFlag

_REMEMBERED_NETWORKS = 200


class Evaluator:
    def __init__(
        self,
        objective: Objective,
        genome: Genome,
        executor: Executor,
        seed: int,
        target: float | None = None,
    ) -> None:
        self.objective, self.genome, self.executor = objective, genome, executor
        self.seed, self.target = seed, target
        self.fitnesses: dict[int, tuple[float, ...]] = {}  # of every trial, by its key
        self.networks: dict[int, Network] = {}  # of the latest, for their values to inherit
        self.archive: tuple[Any, ...] = ()
        self.failures = 0  # trials whose fitness above is empty
        self.error: str | None = None  # the first that a fitness raised

    @property
    def failure(self) -> tuple[float, ...]:
        """The fitness of a trial that has none."""
        return (math.inf,) * (len(_numbers(self.archive[0])) if self.archive else 1)

    def evaluate(
        self, values: Sequence[Any], stop: StopFlag, generation: int = 0
    ) -> tuple[list[Any], list[Any]]:
        """Each value's fitness, and the value with what it inherits from its training."""
        keyed = [self.objective.trial(self.genome, value, self.seed) for value in values]
        return self._scored(values, keyed, stop)

    def _scored(
        self, values: Sequence[Any], keyed: Sequence[tuple[int, Trial]], stop: StopFlag
    ) -> tuple[list[Any], list[Any]]:
        objective, genome = self.objective, self.genome
        fresh = {key: trial for key, trial in keyed if key not in self.fitnesses}
        trials = [objective.warm_start(trial, self.archive) for trial in fresh.values()]
        solutions = self._screen(trials, stop)
        found = [*self.archive, *filter(None, solutions)]
        if len(counts := {len(_numbers(solution)) for solution in found}) > 1:
            raise NeuroevoError(
                f"The fitness gave {min(counts)} and also {max(counts)} numbers. "
                "Return the same objectives every time."
            )
        self.archive, networks = objective.keep(found), dict(self.networks)
        for key, solution in zip(fresh, solutions, strict=True):
            if solution is not None or not stop.is_set():
                self.fitnesses[key] = _numbers(solution) if solution else ()
                self.failures += not solution
            if isinstance(getattr(solution, "network", None), Network):
                networks[key] = solution.network
        heirs = [
            genome.inherit(value, networks[key]) if key in networks else value
            for value, (key, _) in zip(values, keyed, strict=True)
        ]
        if type(genome).inherit is not Genome.inherit:
            self.networks = dict(list(networks.items())[-_REMEMBERED_NETWORKS:])
        return [self.fitnesses.get(key) or self.failure for key, _ in keyed], heirs

    def run(self, trials: Sequence[Trial], stop: StopFlag) -> list[Any]:
        """As `Objective.evaluate`, but the text of every error is emptied, so that it is false."""
        objective = self.objective
        if objective.batched:
            results = objective.evaluate(trials, stop)
        else:
            places = sorted(range(len(trials)), key=lambda place: -objective.cost(trials[place]))
            # Until something has a fitness, one trial is scored however late it is.
            work = [(trials[at], stop, not self.archive and at == places[0]) for at in places]
            scored = self.executor.map(_evaluate, objective, work, processes=objective.processes)
            by_place = dict(zip(places, scored, strict=True))
            results = [by_place[place] for place in range(len(trials))]
        errors = [result for result in results if result and isinstance(result, str)]
        if errors and len(errors) == len(trials) and not self.fitnesses:
            raise NeuroevoError(f"The fitness failed on all of the first values. {errors[0]}.")
        self.error = self.error or next(iter(errors), None)
        return ["" if isinstance(result, str) else result for result in results]

    def _screen(self, trials: list[Trial], stop: StopFlag) -> list[Any]:
        screening = self.objective.screening
        if screening is None:
            return self.run(trials, stop)
        brief = [replace(trial, effort=trial.effort * screening.effort) for trial in trials]
        solutions = self.run(brief, stop)
        alive = [place for place, solution in enumerate(solutions) if solution]
        ranked = sorted(alive, key=lambda place: solutions[place].fitness)
        promoted = ranked[: math.ceil(screening.promoted * len(trials))]
        further = [
            replace(trials[at], effort=trials[at].effort - brief[at].effort, start=solutions[at])
            for at in promoted
        ]
        for place, solution in zip(promoted, self.run(further, stop), strict=True):
            if solution and solution.fitness < solutions[place].fitness:
                solutions[place] = solution
        return solutions


def _numbers(solution: Any) -> tuple[float, ...]:
    return getattr(solution, "objectives", ()) or (solution.fitness,)


def _evaluate(objective: Objective, work: tuple[Trial, StopFlag, bool]) -> Any:
    trial, stop, needed = work
    return None if stop.is_set() and not needed else objective.evaluate([trial], stop)[0]
