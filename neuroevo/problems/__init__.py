"""What is being solved. Each problem is a plugin, and none imports another."""

from neuroevo.runs.problem import Problem
from neuroevo.search.objective import Trial

__all__ = ["Problem", "Trial"]
