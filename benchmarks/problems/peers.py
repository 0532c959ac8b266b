"""cma, pymoo, EvoTorch and neat-python. This runs in the peers' own environment.

Usage: python -m benchmarks.problems.peers FUNCTION ARGUMENTS_AS_JSON. It prints the result as JSON.
"""

import json
import logging
import sys
import tempfile
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from benchmarks.problems import functions
from benchmarks.problems.episodes import Stopwatch
from benchmarks.problems.functions import BOUND, GOAL, MOST_EVALUATIONS, SIZE


def cma_evaluations(name: str, seed: int) -> int | None:
    """From a random point, with our first step size, bounds and restarts."""
    import cma

    rng = np.random.default_rng(seed)
    options = {"bounds": [-BOUND, BOUND], "ftarget": GOAL, "maxfevals": MOST_EVALUATIONS}
    _, search = cma.fmin2(
        functions.SINGLE[name],
        lambda: rng.uniform(-BOUND, BOUND, SIZE),
        0.2 * 2 * BOUND,
        options | {"seed": seed + 1, "verbose": -9},
        restarts=9,
    )
    return search.countevals if "ftarget" in search.stop() else None


def pymoo_hypervolume(name: str, generations: int, seed: int) -> float:
    """Of all that it evaluated, as our front is, and not of its last population alone."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    seen = []
    minimize(
        get_problem(name, n_var=functions.ZDT_SIZE),
        NSGA2(pop_size=functions.ZDT_POPULATION),
        ("n_gen", generations),
        seed=seed,
        callback=lambda search: seen.append(search.off.get("F")),
    )
    return functions.hypervolume(np.vstack(seen))


def evotorch_seconds(env: str, seed: int, limit: float, method: str, hidden: int) -> float | None:
    """Its own GymNE, with normalised observations. Its centre and its best are both offered."""
    import torch
    from evotorch.algorithms import CMAES, PGPE
    from evotorch.neuroevolution import GymNE

    logging.getLogger("evotorch").setLevel(logging.ERROR)
    torch.manual_seed(seed)
    layers = f"Linear(obs_length, {hidden}) >> ReLU() >> Linear({hidden}, act_length)"
    watch = Stopwatch(env, limit)
    problem = GymNE(
        env,
        layers if hidden else "Linear(obs_length, act_length)",
        observation_normalization=True,
    )
    if method == "cmaes":
        search = CMAES(problem, stdev_init=0.5)
    else:
        rates = {"center_learning_rate": 0.15, "stdev_learning_rate": 0.1}
        search = PGPE(problem, popsize=20, stdev_init=0.5, **rates)
    chooses = isinstance(gym.make(env).action_space, gym.spaces.Discrete)
    while watch.running:
        search.step()
        for weights in (search.status["center"], search.status["pop_best"].values):
            network = []

            def policy(observation: Any, weights: Any = weights, network: Any = network) -> Any:
                network += (
                    []
                    if network
                    else [problem.to_policy(weights.clone(), clip_actions=not chooses)]
                )
                with torch.no_grad():
                    outputs = network[0](torch.as_tensor(observation)).numpy()
                return outputs.argmax(axis=1) if chooses else outputs

            watch.offer(policy)
    return watch.solved


def neat_seconds(env: str, seed: int, limit: float, population: int) -> float | None:
    """A generation shares one episode, as ours does."""
    import neat

    game = gym.make(env, disable_env_checker=True)
    actions, rng = game.action_space, np.random.default_rng(seed)
    chooses = isinstance(actions, gym.spaces.Discrete)
    sizes = {"inputs": game.observation_space.shape[0], "outputs": actions.n if chooses else 1}
    parts = neat.DefaultReproduction, neat.DefaultSpeciesSet, neat.DefaultStagnation
    with tempfile.NamedTemporaryFile("w") as file:
        template = Path(__file__).with_name("neat.ini").read_text()
        file.write(template.format(population=population, **sizes))
        file.flush()
        config = neat.Config(neat.DefaultGenome, *parts, file.name)

    def policy_of(genome: Any) -> Any:
        activate = neat.nn.FeedForwardNetwork.create(genome, config).activate

        def policy(observation: Any) -> Any:
            outputs = activate(observation.tolist())
            return outputs.index(max(outputs)) if chooses else outputs * actions.high

        return policy

    def evaluate(genomes: list, _: Any) -> None:
        episode = int(rng.integers(2**32))
        for _, genome in genomes:
            policy, genome.fitness = policy_of(genome), 0.0
            observation, over = game.reset(seed=episode)[0], False
            while not over:
                observation, reward, ended, cut, _ = game.step(policy(observation))
                genome.fitness, over = genome.fitness + float(reward), ended or cut
        best = policy_of(max((each for _, each in genomes), key=lambda it: it.fitness))
        watch.offer(lambda observations: list(map(best, observations)))

    watch = Stopwatch(env, limit)
    search = neat.Population(config, seed=seed)
    while watch.running:
        search.run(evaluate, 1)
    return watch.solved


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](**json.loads(sys.argv[2]))))
