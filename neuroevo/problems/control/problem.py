"""Evolving a policy: a network's fitness is minus the return of its episodes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from neuroevo.arrays import State
from neuroevo.checks import check_count
from neuroevo.errors import NeuroevoError
from neuroevo.genomes.base import Genome
from neuroevo.genomes.design import NetworkDesign
from neuroevo.genomes.vector import VectorGenome
from neuroevo.networks.architecture import Network
from neuroevo.problems import Trial
from neuroevo.problems.control.environment import Environment
from neuroevo.problems.control.policy import KIND, Controller
from neuroevo.runs.folder import MODEL
from neuroevo.runs.network_problem import NetworkProblem
from neuroevo.runs.terminal import figure
from neuroevo.search import Population, SearchSettings
from neuroevo.search.objective import Solution
from neuroevo.settings import typed
from neuroevo.training.stopping import StopFlag

TEST_SEEDS = range(2**32, 2**32 + 100)  # beyond any that a search draws
_TUNING = {"name": "cmaes", "population_size": 6, "generations": 3}


class Control(NetworkProblem):
    """`env` is a Gymnasium id and `options` its arguments. `steps` limits an episode.

    A policy is scored on `episodes`. `tuning` is a brief search of each one's weights, which it
    then inherits.
    """

    recipe_key, imports, processes = KIND, ("env",), True
    winner_repeats, finishing_share = 200, 0.1
    defaults: ClassVar = {"search": "cmaes", "genome": "policy"}
    space: Environment

    def __init__(
        self,
        env: str | None = None,
        options: Mapping[str, Any] | None = None,
        steps: int | None = None,
        episodes: int = 1,
        tuning: Mapping[str, Any] | None = None,
    ) -> None:
        if not isinstance(env, str):
            raise NeuroevoError("problem=control needs an id, such as problem.env=CartPole-v1.")
        check_count("problem.episodes", episodes, 1, 10_000)
        check_count("problem.steps", 1 if steps is None else steps, 1)
        for key, value in {"options": options, "tuning": tuning}.items():
            if not isinstance(value, Mapping | None):
                raise NeuroevoError(
                    f"problem.{key} must be a mapping. Write problem.{key}.KEY=VALUE."
                )
        self.space, self.episodes = Environment(env, options or {}, steps), episodes
        self.tuning = (
            typed.build(SearchSettings, _TUNING | dict(tuning), "problem.tuning.")
            if tuning
            else None
        )
        threshold = self.space.spec.reward_threshold
        self.solved_at = None if threshold is None else -float(threshold)

    def before_search(self, announce: Callable[[str], None]) -> None:
        with self.space.faults():
            _ = self.space.units  # once, and not in each worker

    def trial(self, genome: Genome, value: Any, seed: int) -> tuple[int, Trial]:
        key, trial = super().trial(genome, value, seed)
        if getattr(trial.design, "weights", None) is None or trial.design.skip:
            raise NeuroevoError(
                f"{type(genome).__name__} holds no weights of plain layers, which a policy needs. "
                "Choose genome=policy or genome=neurons."
            )
        return key, trial

    def score(self, trial: Trial) -> Solution:
        design = trial.design
        # With no effort, it is one of the winner's repeats.
        seeds = [(trial.seed + at) % 2**32 for at in range(self.episodes if trial.effort else 1)]

        def loss(design: NetworkDesign) -> float:
            return -float(np.mean(self.space.returns(self.controller(design), seeds)))

        if not (self.tuning and trial.effort):
            return Solution(trial.value, loss(design))
        present = np.ones(len(design.weights), bool) if design.mask is None else design.mask

        def moved(change: Any) -> NetworkDesign:
            weights = design.weights.copy()
            weights[present] += change
            return replace(design, weights=weights)

        changes = Population(_Changes(size=int(present.sum())), self.tuning, trial.seed)
        while changes.stop_reason is None:
            changes.tell([loss(moved(change)) for change in changes.ask()])
        if changes.best is None:
            return Solution(trial.value, np.inf)
        network = self._network(moved(changes.best.value))
        return Solution(trial.value, changes.best.fitness, network=network)

    def finish_winners(
        self, designs: Sequence[Any], solutions: Sequence[Any], stop: StopFlag
    ) -> list[Any]:
        from neuroevo.problems.control.module import Policy

        self._design, controller = designs[0], self.controller(designs[0])
        with self.space.faults():
            self._returns = np.array(self.space.returns(controller, TEST_SEEDS))
        return [Policy(controller)]

    def results(self, designs: Sequence[Any], solutions: Sequence[Any]) -> State:
        returns, shape = self._returns, self.architecture(self._design)
        return {
            "test": {"return": returns.mean(), "deviation": returns.std(), "worst": returns.min()},
            "reward_threshold": self.space.spec.reward_threshold,
            "network": {"hidden": list(shape.hidden), "connections": shape.connections},
        }

    def summary_lines(self, results: State) -> list[str]:
        test, threshold = results["test"], results["reward_threshold"]
        goal = "" if threshold is None else f" The task counts as solved from {figure(threshold)}."
        return [
            f"The fitness is minus the return. On {len(TEST_SEEDS)} unseen episodes the mean "
            f"return is {figure(test['return'])}, and the worst {figure(test['worst'])}.{goal}"
        ]

    def write(self, folder: Path, designs: Sequence[Any]) -> None:
        designs[0].save(folder / MODEL)

    def report_pictures(self, designs: Sequence[Any]) -> dict[str, Any]:
        from neuroevo.problems.control.charts import returns

        chart = returns(self._returns, self.space.spec.reward_threshold)
        return {"The return of each unseen episode": chart}

    def controller(self, design: NetworkDesign) -> Controller:
        return self.space.controller(self._network(design), design.inputs)

    def _network(self, design: NetworkDesign) -> Network:
        return Network(self.architecture(design), np.asarray(design.weights))


class _Changes(VectorGenome):
    """To a network's weights. The first is none, so that tuning never makes it worse."""

    def initial(self, count: int, rng: np.random.Generator) -> list[Any]:
        return [np.zeros(len(self.low)), *super().initial(count - 1, rng)]
