"""The figures of one generation, as history.csv and TensorBoard both hold them."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from neuroevo.search.events import Generation

# Each column of history.csv, with the name of its curve in TensorBoard, which opens the groups
# that come first in the alphabet.
CURVES = {
    "best": "fitness/best",
    "median": "fitness/median",
    "spread": "fitness/spread",
    "best_neurons": "size/best_neurons",
    "mean_neurons": "size/mean_neurons",
    "best_connections": "size/best_connections",
    "mean_connections": "size/mean_connections",
    "best_connection_ratio": "size/best_connection_ratio",
    "diversity": "population/diversity",
    "evaluations": "population/evaluations",
    "failures": "population/failures",
}


def figures(generation: Generation) -> dict[str, float]:
    """Median and spread (the interquartile range) are of the individuals that trained."""
    trained = generation.fitness[np.isfinite(generation.fitness)]
    low, median, high = np.percentile(trained, [25, 50, 75]) if trained.size else [math.nan] * 3
    sizes = {}
    if generation.neurons is not None and generation.connections is not None:
        sizes = {
            "best_neurons": generation.best_neurons,
            "mean_neurons": generation.neurons.mean(),
            "best_connections": generation.best_connections,
            "mean_connections": generation.connections.mean(),
            "best_connection_ratio": generation.best_connection_ratio,
        }
    return {
        "best": generation.best if math.isfinite(generation.best) else math.nan,
        "median": median,
        "spread": high - low,
        **sizes,
        "diversity": generation.diversity,
        "evaluations": generation.evaluations,
        "failures": generation.failures,
        **generation.figures,
    }


def history_frame(history: Sequence[Generation], fitness_period: str | None = None) -> pd.DataFrame:
    rows = [{"generation": generation.number, **figures(generation)} for generation in history]
    frame = pd.DataFrame(rows, columns=None if rows else ["generation", *CURVES])
    return frame.assign(fitness_period=fitness_period) if fitness_period else frame
