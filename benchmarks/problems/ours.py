"""Our side of the functions, the fronts and the control tasks, with nothing set but the goal."""

from typing import Any

import numpy as np

from benchmarks.problems import functions
from benchmarks.problems.episodes import Stopwatch
from benchmarks.problems.functions import BOUND, GOAL, MOST_EVALUATIONS, SIZE
from neuroevo import evolve
from neuroevo.settings import make_settings


def evaluations(name: str, seed: int) -> int | None:
    search = {"name": "cmaes", "target_error": GOAL, "generations": MOST_EVALUATIONS // 10}
    genome = {"size": SIZE, "bounds": [-BOUND, BOUND]}
    result = evolve(functions.SINGLE[name], genome=genome, search=search, seed=seed, workers=1)
    return result.metrics["evaluations"] if result.fitness <= GOAL else None


def hypervolume(name: str, generations: int, seed: int) -> float:
    search = {"name": "nsga2", "generations": generations}
    genome = {"size": functions.ZDT_SIZE, "bounds": [0, 1]}
    result = evolve(functions.SEVERAL[name], genome=genome, search=search, seed=seed, workers=1)
    return functions.hypervolume(np.array(result.metrics["front"]))


def control(env: str, seed: int, search: str) -> dict[str, Any]:
    """When it first had a policy that reaches the goal, and how the whole run ended."""
    problem = {"name": "control", "env": env}
    settings = make_settings(problem=problem, search=search, seed=seed, workers=1)
    watch, offered = Stopwatch(env, np.inf), [None]
    solver = settings.make_problem().solver(settings)

    def offer_winner(_: object) -> None:
        winner = solver.evolution.archive[0].value
        if winner is not offered[-1] and watch.running:
            offered.append(winner)
            watch.offer(solver.problem.controller(solver.evolution.genome.decode(winner)))

    solver.begin(offer_winner, None)
    metrics = solver.search()
    return {"solved": watch.solved, "whole": watch.seconds, "return": metrics["test"]["return"]}
