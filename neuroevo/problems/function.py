"""Minimising a function of the genome's value."""

from typing import Any

from neuroevo import plugins
from neuroevo.errors import NeuroevoError
from neuroevo.problems import Problem, Trial


class Function(Problem):
    """`fitness` is a function or its import path. `processes` spreads it beyond threads."""

    recipe_key, imports = "function", ("fitness",)

    def __init__(self, fitness: Any = None, processes: bool = False) -> None:
        if fitness is None:
            raise NeuroevoError(
                "problem=function needs a function to minimise. Add problem.fitness=MODULE.NAME."
            )
        spec = {"_target_": fitness} if isinstance(fitness, str) else fitness
        self.fitness, self.processes = plugins.build("fitness", spec), bool(processes)

    def score(self, trial: Trial) -> Any:
        return self.fitness(trial.design)
