"""The loop that joins the population manager to a forecasting problem, and its saved state."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from neuroevo.arrays import State
from neuroevo.networks.architecture import Network
from neuroevo.problems.forecast.model.candidate import Candidate, ModuleFinder
from neuroevo.search.evaluation import Evaluator
from neuroevo.search.events import Generation, Observer
from neuroevo.search.population import Population
from neuroevo.training.engines import StopFlag


class _Whole(NamedTuple):
    """The end of a generation. It is replaced in one step, so an interrupt cannot split it."""

    population: State
    evaluations: int = 0
    networks: dict[int, Network] = {}  # noqa: RUF012 (never changed in place)
    archive: tuple[Candidate, ...] = ()
    history: tuple[Generation, ...] = ()


class Evolution:
    def __init__(
        self, evaluator: Evaluator, population: Population, observer: Observer | None = None
    ) -> None:
        """Without an observer, no history is kept."""
        self.evaluator, self.population, self.observer = evaluator, population, observer
        self.seconds = 0.0
        self._out_of_time = False
        self._whole = _Whole(population.state())

    @property
    def history(self) -> list[Generation]:
        return list(self._whole.history)

    @property
    def archive(self) -> tuple[Candidate, ...]:
        return self._whole.archive

    @property
    def evaluations(self) -> int:
        return len(self.evaluator.fitnesses)

    @property
    def failures(self) -> int:
        return sum(map(math.isinf, self.evaluator.fitnesses.values()))

    @property
    def stop_reason(self) -> str | None:
        return "time_budget" if self._out_of_time else self.population.stop_reason

    def run(self, deadline: Callable[["Evolution"], float | None]) -> None:
        """`deadline` is asked before each generation for a time on the monotonic clock."""
        while self.stop_reason is None:
            started, stop = time.monotonic(), StopFlag(deadline(self))
            if stop.is_set() and self.archive:
                self._out_of_time = True
                return
            try:
                fitnesses, values = self.evaluator.evaluate(self.population.ask(), stop)
                self._out_of_time = stop.is_set()
            finally:
                stop.set()  # after Ctrl-C, this frees the workers
            self.population.tell(fitnesses, values)
            self.seconds += time.monotonic() - started
            self._end_generation()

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
        )
        self.observer(event)

    def _event(self) -> Generation:
        population, space = self.population, self.evaluator.problem.space
        designs = [population.genome.decode(each.value) for each in population.individuals]
        best = self.evaluator.archive[0] if self.evaluator.archive else None
        full = 1
        if best:
            inputs = max(len(space.inputs), best.design.width)
            full = replace(best.network.architecture, inputs=inputs, mask=None).size
        return Generation(
            number=population.generation,
            last=population.settings.generations,
            evaluations=self.evaluations,
            failures=self.failures,
            seconds=self.seconds,
            best=best.fitness if best else math.inf,
            fitness=np.array([each.fitness for each in population.individuals]),
            neurons=np.array([sum(design.hidden) for design in designs], dtype=float),
            connections=np.array([space.architecture(d).connections for d in designs], dtype=float),
            diversity=population.diversity,
            best_neurons=sum(best.design.hidden) if best else 0,
            best_connections=best.connections if best else 0,
            best_connection_ratio=best.connections / full if best else 0.0,
        )

    def state(self) -> State:
        whole, fitnesses = self._whole, self.evaluator.fitnesses
        return {
            "population": whole.population,
            "keys": np.fromiter(islice(fitnesses, whole.evaluations), np.int64),
            "fitnesses": np.fromiter(islice(fitnesses.values(), whole.evaluations), np.float64),
            "networks": [[key, network.state()] for key, network in whole.networks.items()],
            "archive": [candidate.state() for candidate in whole.archive],
            "history": [dict(vars(event)) for event in whole.history],
        }

    def restore(self, state: State, find_module: ModuleFinder) -> None:
        self._whole = whole = _Whole(
            state["population"],
            len(state["keys"]),
            {key: Network.from_state(saved) for key, saved in state["networks"]},
            tuple(Candidate.from_state(saved, find_module) for saved in state["archive"]),
            tuple(Generation(**event) for event in state["history"]),
        )
        self.population.restore(whole.population)
        keys, fitnesses = state["keys"].tolist(), state["fitnesses"].tolist()
        self.evaluator.fitnesses = dict(zip(keys, fitnesses, strict=True))
        self.evaluator.networks, self.evaluator.archive = whole.networks, whole.archive
        self.seconds = whole.history[-1].seconds if whole.history else 0.0
