"""The loop that joins the population manager to an objective, and its saved state."""

import math
import time
from collections.abc import Callable
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from neuroevo import plugins
from neuroevo.arrays import State
from neuroevo.errors import NeuroevoError
from neuroevo.genomes.design import NetworkSpace
from neuroevo.networks.architecture import Network
from neuroevo.search.evaluation import Evaluator
from neuroevo.search.events import Generation, Observer
from neuroevo.search.executors import Executor
from neuroevo.search.noisy import NoisyEvaluator
from neuroevo.search.objective import Objective
from neuroevo.search.population import Population
from neuroevo.search.settings import SearchSettings
from neuroevo.training.stopping import StopFlag


class _Whole(NamedTuple):
    """The end of a generation. It is replaced in one step, so an interrupt cannot split it."""

    population: State
    evaluations: int = 0
    networks: dict[int, Network] = {}  # noqa: RUF012 (never changed in place)
    archive: tuple[Any, ...] = ()
    history: tuple[Generation, ...] = ()
    error: str | None = None


class Evolution:
    def __init__(
        self,
        objective: Objective,
        genome: Any,
        search: SearchSettings,
        seed: int,
        executor: Executor,
        observer: Observer | None = None,
    ) -> None:
        """`genome` is a plugin's spec. Without an observer, no history is kept."""
        self.objective, self.observer = objective, observer
        self.genome = _build_genome(genome, objective.space)
        self.population = Population(self.genome, search, seed, noisy=objective.winner_repeats > 0)
        kind = NoisyEvaluator if objective.winner_repeats else Evaluator
        self.evaluator = kind(objective, self.genome, executor, seed, search.target_error)
        self.seconds = 0.0
        self._out_of_time = False
        self._whole = _Whole(self.population.state())

    @property
    def history(self) -> list[Generation]:
        return list(self._whole.history)

    @property
    def archive(self) -> tuple[Any, ...]:
        return self._whole.archive

    @property
    def evaluations(self) -> int:
        return len(self.evaluator.fitnesses)

    @property
    def stop_reason(self) -> str | None:
        return "time_budget" if self._out_of_time else self.population.stop_reason

    def run(self, deadline: Callable[["Evolution"], float | None]) -> None:
        """`deadline` is asked before each generation for a time on the monotonic clock."""
        population, evaluator = self.population, self.evaluator
        while self.stop_reason is None:
            started, stop = time.monotonic(), StopFlag(deadline(self))
            if stop.is_set() and self.archive:
                self._out_of_time = True
                return
            try:
                fitnesses, values = evaluator.evaluate(
                    population.ask(), stop, population.generation
                )
                self._out_of_time = stop.is_set()
            finally:
                stop.set()  # after Ctrl-C, this frees the workers
            population.tell(self._with_sizes(fitnesses, values), values)
            if isinstance(evaluator, NoisyEvaluator) and (winner := evaluator.winner):
                population.crown(winner)
            self.seconds += time.monotonic() - started
            self._end_generation()

    def effort(self) -> State:
        """Why the search ended, and what it spent."""
        return {
            "stop_reason": self.stop_reason,
            "generations": self.population.generation,
            "evaluations": self.evaluations,
            "failures": self.evaluator.failures,
            "search_seconds": self.seconds,
        }

    def _with_sizes(self, fitnesses: list[Any], values: list[Any]) -> list[Any]:
        wanted = self.population.settings.minimise_size
        if not (sizes := wanted and self.objective.sizes(self.genome, values, None)):
            return fitnesses
        return [(*each, size) for each, size in zip(fitnesses, sizes["connections"], strict=True)]

    def _end_generation(self) -> None:
        evaluator = self.evaluator
        if self.observer is None:
            self._whole = self._whole._replace(archive=evaluator.archive)
            return
        event = self._event()
        self._whole = _Whole(
            self.population.state(),
            self.evaluations,
            evaluator.networks,
            evaluator.archive,
            (*self._whole.history, event),
            evaluator.error,
        )
        self.observer(event)

    def _event(self) -> Generation:
        population = self.population
        best = self.evaluator.archive[0] if self.evaluator.archive else None
        values = [each.value for each in population.individuals]
        return Generation(
            number=population.generation,
            last=population.settings.generations,
            evaluations=self.evaluations,
            failures=self.evaluator.failures,
            seconds=self.seconds,
            best=best.fitness if best else math.inf,
            fitness=np.array([each.fitness for each in population.individuals]),
            diversity=population.diversity,
            figures=population.figures,
            **self.objective.sizes(self.genome, values, best),
        )

    def state(self) -> State:
        whole, fitnesses, failure = self._whole, self.evaluator.fitnesses, self.evaluator.failure
        rows = [each or failure for each in islice(fitnesses.values(), whole.evaluations)]
        return {
            "population": whole.population,
            "keys": np.fromiter(islice(fitnesses, whole.evaluations), np.int64),
            "fitnesses": np.array(rows),
            "networks": [[key, network.state()] for key, network in whole.networks.items()],
            "archive": [self.objective.save(self.genome, each) for each in whole.archive],
            "history": [dict(vars(event)) for event in whole.history],
            "error": whole.error,
        }

    def restore(self, state: State) -> None:
        self._whole = whole = _Whole(
            state["population"],
            len(state["keys"]),
            {key: Network.from_state(saved) for key, saved in state["networks"]},
            tuple(self.objective.load(self.genome, saved) for saved in state["archive"]),
            tuple(saved_history(state)),
            state.get("error"),
        )
        self.population.restore(whole.population)
        evaluator, rows = self.evaluator, np.c_[state["fitnesses"]].tolist()
        fitnesses = [() if math.isinf(row[0]) else tuple(row) for row in rows]
        evaluator.fitnesses = dict(zip(state["keys"].tolist(), fitnesses, strict=True))
        evaluator.failures, evaluator.error = fitnesses.count(()), whole.error
        evaluator.networks, evaluator.archive = whole.networks, whole.archive
        self.seconds = whole.history[-1].seconds if whole.history else 0.0


def saved_history(state: State | None) -> list[Generation]:
    return [Generation(**event) for event in state["history"]] if state else []


def _build_genome(spec: Any, space: Any) -> Any:
    try:
        return plugins.build("genome", spec, space)
    except AttributeError as error:
        if error.obj is not space:
            raise
        cure = "the problem's default" if isinstance(space, NetworkSpace) else "genome=vector"
        raise NeuroevoError(
            f"genome={plugins.label(spec)} needs inputs of a kind that this problem does not "
            f"offer. Choose another, such as {cure}."
        ) from error
