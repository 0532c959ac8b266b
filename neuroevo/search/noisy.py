"""Scores values whose fitness depends on chance, and tells the best from the luckiest."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from neuroevo.operators.base import Individual
from neuroevo.search.evaluation import Evaluator
from neuroevo.search.objective import Solution, digest
from neuroevo.training.stopping import StopFlag

_GROWTH = 3
_CERTAINTY = 5.0  # standard errors by which a winner must clear the target: tails may be heavy


class NoisyEvaluator(Evaluator):
    """A generation shares one seed. Its best then races the winner so far, on seeds of their own.

    The winner gets another of those seeds each generation, and many more once it seems to meet the
    `target`. The archive holds it alone, with the mean of its `repeats` for a fitness.
    """

    def evaluate(
        self, values: Sequence[Any], stop: StopFlag, generation: int = 0
    ) -> tuple[list[Any], list[Any]]:
        seed, before = digest([self.seed, generation]), self.archive
        keyed = [self.objective.trial(self.genome, value, seed) for value in values]
        shared = [(key, replace(trial, seed=seed % 2**32)) for key, trial in keyed]
        fitnesses, heirs = self._scored(values, shared, stop)
        challenger = heirs[fitnesses.index(min(fitnesses))]
        if before:
            winner = self._race(self._extended(before[0], stop), challenger, seed, stop)
        else:
            winner = self._extended(Solution(challenger, min(fitnesses)[0]), stop)
        self.archive = (winner,) if math.isfinite(winner.fitness) else ()
        return fitnesses, heirs

    @property
    def winner(self) -> Individual | None:
        """None while it may have met the target by luck."""
        if not self.archive:
            return None
        best, most = self.archive[0], self.objective.winner_repeats
        margin = _CERTAINTY * np.std(best.repeats or [0]) / math.sqrt(most)
        sure = len(best.repeats) == most and self._meets_target(best.fitness + margin)
        doubtful = self._meets_target(best.fitness) and not sure
        return None if doubtful else Individual(best.value, best.fitness)

    def _meets_target(self, fitness: float) -> bool:
        return self.target is not None and fitness <= self.target

    def _race(self, winner: Solution, value: Any, seed: int, stop: StopFlag) -> Solution:
        """The rival is dropped as soon as it trails. A fixed order would favour the winner."""
        order, scores = np.random.default_rng(seed).permutation(len(winner.repeats)), list[float]()
        while len(scores) < len(order):
            more = self._repeats(value, order[len(scores) : max(2 * len(scores), 1)], stop)
            scores += more
            if not more or np.mean(scores) > np.take(winner.repeats, order[: len(scores)]).mean():
                return winner
        rival = _mean(value, np.take(scores, order.argsort()).tolist())
        return rival if rival.fitness < winner.fitness else winner

    def _extended(self, winner: Solution, stop: StopFlag) -> Solution:
        count = len(winner.repeats)
        wanted = _GROWTH * count * self._meets_target(winner.fitness)
        places = range(count, min(max(wanted, count + 1), self.objective.winner_repeats))
        more = self._repeats(winner.value, places, stop)
        return _mean(winner.value, [*winner.repeats, *more]) if more else winner

    def _repeats(self, value: Any, places: Iterable[int], stop: StopFlag) -> list[float]:
        """Its scores under these of the winners' seeds; none if time ran out."""
        trial = replace(self.objective.trial(self.genome, value, self.seed)[1], effort=0.0)
        seeds = [digest([self.seed, "repeat", int(place)]) % 2**32 for place in places]
        found = self.run([replace(trial, seed=seed) for seed in seeds], stop)
        return [] if stop.is_set() else [each.fitness if each else math.inf for each in found]


def _mean(value: Any, repeats: Sequence[float]) -> Solution:
    return Solution(value, float(np.mean(repeats)), repeats=tuple(repeats))
