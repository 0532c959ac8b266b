"""A point of a box, as an array of real numbers."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from neuroevo.arrays import FloatArray, State
from neuroevo.checks import brief, check_count
from neuroevo.errors import NeuroevoError
from neuroevo.genomes.base import Genome, VectorForm
from neuroevo.limits import MAX_WEIGHTS


class VectorGenome(Genome, VectorForm):
    """`size` numbers within `bounds`: one pair of low and high, or a pair for each number.

    A problem may give the size, as its `space`.
    """

    def __init__(self, space: object = None, size: Any = None, bounds: Any = (-1.0, 1.0)) -> None:
        try:
            pairs = np.array(bounds, dtype=float)
            size = len(pairs) if size is None and pairs.ndim == 2 else size
            size = space if size is None and isinstance(space, int) else size
            check_count("genome.size", size, 1, MAX_WEIGHTS)
            self.low, self.high = np.broadcast_to(pairs, (size, 2)).T
            self._range = self.high - self.low
            sound = np.isfinite(self._range).all() and (self._range > 0).all()
        except NeuroevoError:
            raise
        except (TypeError, ValueError):
            sound = False
        if not sound:
            raise NeuroevoError(
                f"genome.bounds is {brief(bounds)}. Give [low,high] with low under high, "
                "or such a pair for each of genome.size numbers."
            )

    def sample(self, rng: np.random.Generator) -> FloatArray:
        return self.with_vector(None, rng.random(len(self.low)))

    def repair(self, value: FloatArray, rng: np.random.Generator) -> FloatArray:
        return np.clip(value, self.low, self.high)

    def decode(self, value: FloatArray) -> FloatArray:
        return value.copy()  # which the fitness is free to change

    def vector(self, value: FloatArray) -> FloatArray:
        return (value - self.low) / self._range

    def with_vector(self, value: object, vector: FloatArray) -> FloatArray:
        return np.clip(self.low + vector * self._range, self.low, self.high)

    def key(self, value: FloatArray) -> Hashable:
        return value.tobytes()

    def diversity(self, values: Sequence[FloatArray]) -> float:
        """The mean deviation of a coordinate, over the largest that it could have."""
        return float(2 * self.vector(np.array(values)).std(axis=0).mean())

    def to_state(self, value: FloatArray) -> State:
        return {"vector": value}

    def from_state(self, state: State) -> FloatArray:
        return state["vector"]
