"""The Python front door for any problem."""

import warnings
from dataclasses import dataclass
from typing import Any

import pandas as pd

from neuroevo.arrays import State
from neuroevo.errors import NeuroevoError
from neuroevo.runs.history import history_frame
from neuroevo.runs.problem import Problem, Solver
from neuroevo.settings import make_settings


@dataclass(frozen=True, repr=False)
class Evolved:
    best: Any  # the value, as the genome decodes it
    fitness: float
    metrics: State  # what a run writes to metrics.json
    history: pd.DataFrame  # and to history.csv

    def __repr__(self) -> str:
        return f"Evolved(best={self.best!r}, fitness={self.fitness!r})"


def evolve(problem: Any, **settings: Any) -> Evolved:
    """Minimise a function, or solve a problem: an instance, a class, a name or a mapping.

    The keywords are the command's settings: `genome={"name": "vector", "size": 10}`, `search="de"`,
    `seed=0`. No file is written.
    """
    is_problem = issubclass(problem if isinstance(problem, type) else type(problem), Problem)
    if callable(problem) and not is_problem:
        problem = {"name": "function", "fitness": problem}
    made = make_settings(problem=problem, **settings)
    solving = made.make_problem()
    if type(solving).solver is not Problem.solver:
        raise NeuroevoError(
            "This problem has a solver of its own. For a forecast, use Forecaster; for a table, "
            "Classifier or Regressor."
        )
    solver = Solver(solving, made)
    for line in solver.begin(lambda event: None, None):
        warnings.warn(line, stacklevel=2)
    metrics = solver.search()
    if error := metrics["first_error"]:
        warnings.warn(f"Values that the fitness failed on ranked last. {error}.", stacklevel=2)
    best = solver.winners[0]
    return Evolved(best, metrics["fitness"]["value"], metrics, history_frame(solver.history))
