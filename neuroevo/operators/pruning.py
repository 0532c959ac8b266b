"""Taking neurons out of a child."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from neuroevo.arrays import BoolArray, FloatArray
from neuroevo.checks import check_range
from neuroevo.genomes.base import LayersForm
from neuroevo.operators.base import Context, Pruning


@dataclass(frozen=True)
class ClusterPruning(Pruning):
    """Deletes, with probability `rate`, neurons nearer their layer's weakest than its strongest."""

    needs = (LayersForm,)

    rate: float = 0.5

    def __post_init__(self) -> None:
        check_range("The pruning rate", self.rate)

    def prune(self, value: Any, context: Context) -> Any:
        kept = [self._kept(layer, context.rng) for layer in context.genome.strengths(value)]
        if all(layer.all() for layer in kept):
            return value
        return context.genome.keep_neurons(value, kept)

    def _kept(self, strengths: FloatArray, rng: np.random.Generator) -> BoolArray:
        significance = np.sqrt(strengths)
        worse = significance - significance.min() < significance.max() - significance
        return ~(worse & (rng.random(len(worse)) < self.rate))
