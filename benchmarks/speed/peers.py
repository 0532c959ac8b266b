"""EvoTorch and neat-python on a regression. This runs in the peers' own environment.

Usage: python -m benchmarks.speed.peers NAME DATA.npz SECONDS. Each gets standardised data, and is
judged by the individual with the lowest training error that it found.
"""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

Predict = Callable[[np.ndarray], np.ndarray]
HIDDEN = 15


def evotorch(x: np.ndarray, y: np.ndarray, seconds: float) -> Predict:
    """CMA-ES on one tanh layer, with each generation evaluated as one batch."""
    import torch
    from evotorch import Problem
    from evotorch.algorithms import CMAES

    def predict(weights: torch.Tensor, rows: torch.Tensor) -> torch.Tensor:
        sizes = [x.shape[1] * HIDDEN, HIDDEN, HIDDEN, 1]
        first, biases, second, bias = weights.split(sizes, dim=1)
        sums = first.reshape(len(weights), HIDDEN, -1) @ rows.T + biases[..., None]
        return (second[:, None] @ sums.tanh())[:, 0] + bias

    rows, targets = torch.tensor(x), torch.tensor(y)
    problem = Problem(
        "min",
        lambda weights: (predict(weights.clone(), rows) - targets).square().mean(1),
        solution_length=(x.shape[1] + 2) * HIDDEN + 1,
        initial_bounds=(-0.5, 0.5),
        dtype=torch.float64,
        vectorized=True,
        store_solution_stats=True,
        seed=0,
    )
    search, end = CMAES(problem, stdev_init=0.1, popsize=32), time.process_time() + seconds
    while time.process_time() < end:
        search.step()
    best = search.status["best"].values.clone()[None]
    return lambda rows: predict(best, torch.tensor(rows))[0].numpy()


def neat(x: np.ndarray, y: np.ndarray, seconds: float) -> Predict:
    """Its own networks take a row at a time, so they are evaluated here on all rows in numpy."""
    import neat

    parts = neat.DefaultReproduction, neat.DefaultSpeciesSet, neat.DefaultStagnation
    config = neat.Config(neat.DefaultGenome, *parts, str(Path(__file__).with_name("neat.ini")))

    def predict(genome: neat.DefaultGenome, rows: np.ndarray) -> np.ndarray:
        network = neat.nn.FeedForwardNetwork.create(genome, config)
        values = dict(zip(network.input_nodes, rows.T, strict=True)) | {0: np.zeros(len(rows))}
        for node, _, _, bias, response, links in network.node_evals:
            total = bias + response * sum(weight * values[source] for source, weight in links)
            # The output is linear, as in the other networks.
            values[node] = np.tanh(total) if node else total + values[0]
        return values[0]

    def evaluate(genomes: list, _: neat.Config) -> None:
        for _, genome in genomes:
            genome.fitness = -float(np.mean((predict(genome, x) - y) ** 2))

    population, end = neat.Population(config, seed=0), time.process_time() + seconds
    while time.process_time() < end:
        population.run(evaluate, 1)
    return lambda rows: predict(population.best_genome, rows)


def main(name: str, path: str, seconds: str) -> None:
    data = np.load(path)
    mean, spread = data["train_y"].mean(), data["train_y"].std()
    scaled = {key: (values - mean) / spread for key, values in data.items()}
    search = {"evotorch": evotorch, "neat": neat}[name]
    predict = search(scaled["train_x"], scaled["train_y"], float(seconds))
    errors = {
        part: predict(scaled[f"{part}_x"]) - scaled[f"{part}_y"] for part in ("train", "test")
    }
    print(json.dumps({part: spread * np.mean(e**2) ** 0.5 for part, e in errors.items()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
