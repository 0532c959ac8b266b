"""What one search minimises: how a genome's values are scored, and which of them are kept."""

import hashlib
import json
import math
import traceback
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

import numpy as np

from neuroevo.arrays import State
from neuroevo.checks import brief, check_range
from neuroevo.errors import is_interruption
from neuroevo.genomes.base import Genome
from neuroevo.networks.architecture import Architecture, Network
from neuroevo.search.population import Fitness
from neuroevo.training.stopping import StopFlag

_LONGEST_FRONT = 500
GOOD_ENOUGH = 1.05  # times the best error, where the smallest good network is wanted

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Trial:
    """One scoring of one value."""

    design: Any  # what the genome decoded the value to
    seed: int  # follows from the value, so that a result is the same wherever it is worked out
    effort: float = 1.0  # under 1 while screening; 0 to score a value again just as it is
    start: Any = None  # after screening, the solution of the brief trial
    value: Any = None  # as the genome holds it


class Solution(NamedTuple):
    """A scored value. An objective may keep a class of its own, if that has a `fitness` too."""

    value: Any
    fitness: float
    objectives: tuple[float, ...] = ()  # of a fitness that is several numbers
    repeats: tuple[float, ...] = ()  # of a noisy one, the scores that it is the mean of
    network: Network | None = None  # for the value to inherit. It is not saved


@dataclass
class Screening:
    """Each trial gets this share of its effort, and the best `promoted` share get the rest."""

    effort: float = 0.3
    promoted: float = 0.4

    def __post_init__(self) -> None:
        check_range("Screening's effort", self.effort, 0.01)
        check_range("Screening's promoted", self.promoted)


class Objective:
    """A subclass writes `score`. It is sent to the workers, and must not change as it scores."""

    space: Any = None  # what the genome is built with; `genome=vector` takes a number as its size
    screening: Screening | None = None
    batched = False  # `evaluate` wants a whole generation at once
    processes = False  # True spreads `score` over processes: threads gain nothing on plain Python
    # Set it where a score is a matter of chance. A generation then shares one seed, and the winner
    # is judged by its mean under up to so many others.
    winner_repeats = 0

    def score(self, trial: Trial) -> Fitness | Solution:
        """The fitness of `trial.design`. Lower is better, and a sequence is several objectives.

        Draw only from `trial.seed`, and change nothing on `self`.
        """
        raise NotImplementedError(f"{type(self).__name__} has no score method")

    def trial(self, genome: Genome, value: Any, seed: int) -> tuple[int, Trial]:
        """A key that is equal where the result would be, and the trial."""
        state = json.dumps(genome.to_state(value), default=lambda it: [it.shape, digest(it)])
        key = digest([seed, state])
        # scikit-learn and numpy's older generator refuse a seed of over 32 bits.
        return key, Trial(genome.decode(value), key % 2**32, value=value)

    def warm_start(self, trial: Any, archive: Sequence[Any]) -> Trial:
        """The trial, with whatever it can take from the solutions so far."""
        return trial

    def cost(self, trial: Any) -> float:
        """The costliest are begun first, so that no worker is left with one at the end."""
        return 0.0

    def evaluate(self, trials: Sequence[Any], stop: StopFlag) -> list[Any]:
        """For each trial a solution, or else the text of its error, which may be empty.

        None counts as a failure too, unless `stop` is set: the trial may have been cut short.
        """
        return [self._attempt(trial) for trial in trials]

    def keep(self, solutions: Sequence[Any]) -> tuple[Any, ...]:
        """Those that the result may yet need, the best first: all that no other one dominates."""
        ranked = sorted(solutions, key=lambda each: each.objectives or each.fitness)
        if not ranked or not ranked[0].objectives:
            return tuple(ranked[:1])
        figures = np.array([each.objectives for each in ranked])
        beaten = np.tril((figures <= figures[:, None]).all(axis=2), -1).any(axis=1)
        front = np.flatnonzero(~beaten)
        spread = np.linspace(0, len(front) - 1, min(len(front), _LONGEST_FRONT)).round()
        return tuple(ranked[place] for place in front[spread.astype(int)])

    def sizes(self, genome: Genome, values: Sequence[Any], best: Any) -> State:
        """Where values are networks, the fields of a `Generation` that say how large."""
        return {}

    def save(self, genome: Genome, solution: Any) -> State:
        return solution._asdict() | {"value": genome.to_state(solution.value), "network": None}

    def load(self, genome: Genome, state: State) -> Any:
        value, repeats = genome.from_state(state["value"]), tuple(state.get("repeats", ()))
        return Solution(value, state["fitness"], tuple(state["objectives"]), repeats)

    def _attempt(self, trial: Trial) -> Solution | str:
        try:
            fitness = self.score(trial)
            if isinstance(fitness, Solution):
                return fitness if math.isfinite(fitness.fitness) else ""
            numbers = np.ravel(fitness)
        except Exception as error:  # the user's own code
            if is_interruption(error):
                raise
            place = traceback.extract_tb(error.__traceback__)[-1]
            return f"{type(error).__name__}: {error} ({place.filename}, line {place.lineno})"
        if numbers.dtype.kind not in "biuf" or not numbers.size:
            return f"It returned {brief(fitness)}, and not a number or a sequence of numbers"
        first, *rest = numbers.astype(float).tolist()
        solution = Solution(trial.value, first, (first, *rest) if rest else ())
        return solution if np.isfinite(numbers).all() else ""


def network_sizes(shapes: Sequence[Architecture], best: Architecture | None, inputs: int) -> State:
    """For `Objective.sizes`, of networks that have so many `inputs` to choose from."""
    sizes: State = {
        "neurons": np.array([sum(shape.hidden) for shape in shapes], dtype=float),
        "connections": np.array([shape.connections for shape in shapes], dtype=float),
    }
    if best:
        full = replace(best, inputs=max(inputs, best.inputs), mask=None).size
        sizes |= {"best_neurons": sum(best.hidden), "best_connections": best.connections}
        sizes["best_connection_ratio"] = best.connections / full
    return sizes


def size_front(solutions: Iterable[T]) -> list[T]:
    """Of solutions with `connections`, those that no smaller one equals, smallest first."""
    front: list[Any] = []
    for each in sorted(solutions, key=attrgetter("connections", "fitness")):
        if not front or each.fitness < front[-1].fitness:  # type: ignore[attr-defined]
            front.append(each)
    return front


def digest(value: Any) -> int:
    hashed = hashlib.blake2b(digest_size=7)

    def feed(part: Any) -> None:
        if isinstance(part, np.ndarray):
            hashed.update(part.tobytes())
        elif isinstance(part, dict | list):
            for item in part.values() if isinstance(part, dict) else part:
                feed(item)
        else:
            hashed.update(repr(part).encode())

    feed(value)
    return int.from_bytes(hashed.digest())
