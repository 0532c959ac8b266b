"""The Python front door for any problem."""

import warnings
from dataclasses import dataclass
from inspect import unwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from neuroevo.arrays import State
from neuroevo.errors import NeuroevoError
from neuroevo.runs.history import history_frame
from neuroevo.runs.problem import Problem, Solver, outcome_of
from neuroevo.runs.watching import Watch
from neuroevo.settings import make_settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Evolved:
    """What `evolve` found."""

    best: Any  # the value, as the genome decodes it; for a control task, a `Policy`
    fitness: float  # of the best value
    metrics: State  # what a run writes to metrics.json
    history: pd.DataFrame  # a row a generation, as in history.csv

    def plot(self) -> "Figure":
        """A matplotlib figure of the fitness by generation, and of any Pareto front."""
        from neuroevo.runs.report import search_charts
        from neuroevo.runs.report.canvas import error_axis
        from neuroevo.runs.report.plotting import figure_of

        def progress(axes: Any) -> None:
            curves = self.history.set_index("generation")[["best", "median"]]
            axes.plot(curves, label=["Best so far", "Population's median"])
            axes.set(xlabel="Generation", ylabel="Fitness")
            error_axis(axes, curves)

        panels = {"The search": progress}
        if "front" in self.metrics:
            front = np.array(self.metrics["front"])
            panels["The Pareto front"] = lambda axes: unwrap(search_charts.front)(axes, front)
        return figure_of(panels, (6.4, 3.4))

    def __repr__(self) -> str:
        return f"Evolved(best={self.best!r}, fitness={self.fitness!r})"


def evolve(
    problem: Any,
    *,
    progress: bool | None = None,
    tensorboard: str | Path | None = None,
    **settings: Any,
) -> Evolved:
    """Minimise a function, or solve a problem: an instance, a class, a name or a mapping.

    The keywords are the command's settings: `genome={"name": "vector", "size": 10}`, `search="de"`,
    `seed=0`. A notebook shows a progress bar, and `progress` turns it on or off anywhere.
    `tensorboard` names a folder for the curves. No other file is written.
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
    with Watch(made, progress, tensorboard) as watch:
        for line in solver.begin(watch, None):
            warnings.warn(line, stacklevel=2)
        metrics = solver.search()
        watch.finish(lambda: outcome_of(metrics))
    if error := metrics["first_error"]:
        warnings.warn(f"Values that the fitness failed on ranked last. {error}.", stacklevel=2)
    best = solver.winners[0]
    return Evolved(best, metrics["fitness"]["value"], metrics, history_frame(solver.history))
