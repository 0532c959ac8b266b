"""Trains a generation's designs in parallel: none twice, and the poor ones briefly."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from neuroevo.genomes.base import Genome
from neuroevo.networks.architecture import Network
from neuroevo.problems.forecast.fit.archive import worth_keeping
from neuroevo.problems.forecast.fit.inheritance import inherited_weights
from neuroevo.problems.forecast.fit.objective import Problem
from neuroevo.problems.forecast.fit.training import TrainingSpec
from neuroevo.problems.forecast.model.candidate import Candidate
from neuroevo.problems.forecast.settings import FitnessSettings
from neuroevo.search.executors import Executor
from neuroevo.training.engines import StopFlag

_SCREENING_EFFORT, _PROMOTED_SHARE = 0.3, 0.4
FEWEST_ROWS_FOR_SHORTCUTS = 400  # on fewer, a whole training is too quick to be worth sparing
_EXACT_EFFORT = 3.0  # without noise, the error falls for much longer
_REMEMBERED_NETWORKS = 200
_POLISHING_ROUNDS, _POLISHING_GAIN = 3, 0.93


class Evaluator:
    def __init__(
        self,
        problem: Problem,
        genome: Genome,
        executor: Executor,
        seed: int,
        ensemble_size: int,
        shortcuts: FitnessSettings,
    ) -> None:
        self.problem, self.genome, self.executor = problem, genome, executor
        self.seed, self.ensemble_size = seed, ensemble_size
        costly = problem.trainer.adaptive and problem.training_set.size >= FEWEST_ROWS_FOR_SHORTCUTS
        self._screens = costly and shortcuts.screen
        # Shared networks that grew from one another would make a poorer ensemble.
        self._inherits = costly and shortcuts.inherit and problem.space.series == 1
        self.fitnesses: dict[int, float] = {}  # of every design trained, by its key
        self.networks: dict[int, Network] = {}  # of the latest, for their values to inherit
        self.archive: tuple[Candidate, ...] = ()

    def evaluate(self, values: Sequence[Any], stop: StopFlag) -> tuple[list[float], list[Any]]:
        """Each value's fitness, and the value with what it inherits from its training."""
        keyed = [self._spec(value) for value in values]
        fresh = {key: spec for key, spec in keyed if key not in self.fitnesses}
        trained = self._screen_and_train(list(fresh.values()), stop)
        networks = dict(self.networks)
        for key, candidate in zip(fresh, trained, strict=True):
            if candidate or not stop.is_set():
                self.fitnesses[key] = candidate.fitness if candidate else math.inf
            if candidate and isinstance(candidate.network, Network):
                networks[key] = candidate.network
        self.archive = worth_keeping([*self.archive, *filter(None, trained)], self.ensemble_size)
        heirs = [
            self.genome.inherit(value, networks[key]) if key in networks else value
            for value, (key, _) in zip(values, keyed, strict=True)
        ]
        if type(self.genome).inherit is not Genome.inherit:
            self.networks = dict(list(networks.items())[-_REMEMBERED_NETWORKS:])
        return [self.fitnesses.get(key, math.inf) for key, _ in keyed], heirs

    def polish(self, candidates: Sequence[Candidate], stop: StopFlag) -> list[Candidate]:
        """Train on, twice as long each round, for as long as that clearly helps."""
        polished, going = list(candidates), list(range(len(candidates)))
        for _ in range(_POLISHING_ROUNDS):
            specs = [
                TrainingSpec.more(polished[place], max(polished[place].effort, 1))
                for place in going
            ]
            better = {
                place: candidate
                for place, candidate in zip(going, self._train(specs, stop), strict=True)
                if candidate and candidate.fitness < _POLISHING_GAIN * polished[place].fitness
            }
            polished = [better.get(place, candidate) for place, candidate in enumerate(polished)]
            going = list(better)
        return polished

    def _spec(self, value: Any) -> tuple[int, TrainingSpec]:
        """The seed follows from the design, so equal designs train alike wherever they run."""
        space, design = self.problem.space, self.genome.decode(value)
        if design.preparation is None:
            # A season's own deviation must not hide from training what the fitness counts.
            emphasis = 1.0 if self.problem.preparation.seasonal == "standard" else design.emphasis
            design = replace(design, preparation=self.problem.preparation, emphasis=emphasis)
        if design.rate is not None and not self.problem.trainer.method.takes_batches:
            design = replace(design, rate=None)
        source = None
        if design.module:
            source = {"space": space.state(), "value": self.genome.to_state(value)}
        described = {name: part for name, part in vars(design).items() if name != "module"}
        key = _digest([self.seed, described, source and source["value"]])
        seed = key if design.seed is None else design.seed
        effort = _EXACT_EFFORT if space.exact and self.problem.trainer.adaptive else 1.0
        outputs = space.outputs(design.reads, design.direct)
        return key, TrainingSpec(design, outputs, seed, effort, source=source)

    def _screen_and_train(
        self, specs: list[TrainingSpec], stop: StopFlag
    ) -> list[Candidate | None]:
        if self._inherits:
            specs = [o._replace(weights=inherited_weights(o, self.archive)) for o in specs]
        if not self._screens:
            return self._train(specs, stop)
        brief = [spec._replace(effort=spec.effort * _SCREENING_EFFORT) for spec in specs]
        trained = self._train(brief, stop)
        alive = {place: candidate for place, candidate in enumerate(trained) if candidate}
        ranked = sorted(alive, key=lambda place: alive[place].fitness)
        promoted = ranked[: math.ceil(_PROMOTED_SHARE * len(specs))]
        further = [
            TrainingSpec.more(alive[at], specs[at].effort - brief[at].effort) for at in promoted
        ]
        for place, candidate in zip(promoted, self._train(further, stop), strict=True):
            if candidate and candidate.fitness < alive[place].fitness:
                trained[place] = candidate
        return trained

    def _train(self, specs: list[TrainingSpec], stop: StopFlag) -> list[Candidate | None]:
        if self.problem.trainer.engine.batched:
            return self.problem.evaluate(specs, stop)
        # The largest first, so that no worker is left with a long job at the end.
        places = sorted(range(len(specs)), key=lambda place: -_size(specs[place]))
        # Until something has trained, one candidate is scored however late it is.
        work = [(specs[at], stop, not self.archive and at == places[0]) for at in places]
        results = dict(zip(places, self.executor.map(_evaluate, self.problem, work), strict=True))
        return [results[place] for place in range(len(specs))]


def _evaluate(problem: Problem, work: tuple[TrainingSpec, StopFlag, bool]) -> Candidate | None:
    spec, stop, needed = work
    return None if stop.is_set() and not needed else problem.evaluate([spec], stop)[0]


def _size(spec: TrainingSpec) -> int:
    return spec.design.architecture(spec.outputs).size


def _digest(value: Any) -> int:
    digest = hashlib.blake2b(digest_size=7)

    def feed(part: Any) -> None:
        if isinstance(part, np.ndarray):
            digest.update(part.tobytes())
        elif isinstance(part, dict | list):
            for item in part.values() if isinstance(part, dict) else part:
                feed(item)
        else:
            digest.update(repr(part).encode())

    feed(value)
    return int.from_bytes(digest.digest())
