"""Genomes: the values that evolve, and the network designs they decode to."""

from importlib import import_module
from typing import Any

from neuroevo.genomes.base import GeneGenome, Genome, LayersForm, NeuronsForm, VectorForm
from neuroevo.genomes.design import NetworkDesign, NetworkSpace

__all__ = [
    "Design",
    "GeneGenome",
    "Genome",
    "LayersForm",
    "NetworkDesign",
    "NetworkSpace",
    "NeuronsForm",
    "SearchSpace",
    "VectorForm",
]


def __getattr__(name: str) -> Any:
    """The forecast's space and design keep their public path here."""
    if name not in ("Design", "SearchSpace"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("neuroevo.problems.forecast.features.design"), name)
