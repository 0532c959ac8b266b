"""Genomes: the values that evolve, and the network designs they decode to."""

from neuroevo.genomes.base import GeneGenome, Genome, LayersForm, NeuronsForm, VectorForm
from neuroevo.genomes.design import Design, SearchSpace

__all__ = [
    "Design",
    "GeneGenome",
    "Genome",
    "LayersForm",
    "NeuronsForm",
    "SearchSpace",
    "VectorForm",
]
