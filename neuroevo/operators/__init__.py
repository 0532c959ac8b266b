"""The steps of evolution. Subclass one of the five roles to add your own."""

from neuroevo.operators.base import (
    Context,
    Crossover,
    Individual,
    Mutation,
    Operator,
    Pruning,
    Selection,
    Survival,
)

__all__ = [
    "Context",
    "Crossover",
    "Individual",
    "Mutation",
    "Operator",
    "Pruning",
    "Selection",
    "Survival",
]
