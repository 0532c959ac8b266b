"""One iteration of each trainer: both engines, and a `torch.nn` module under autograd."""

import time
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from benchmarks.speed.baselines import iteration_of
from benchmarks.speed.peak import peak_flops
from benchmarks.tables import markdown_table
from neuroevo.networks.architecture import Architecture
from neuroevo.training.batched.engine import train_population
from neuroevo.training.engines import StopFlag, make_engine
from neuroevo.training.job import Job, Trainer

BATCH = 256
POPULATION, MOST_POPULATION_ROWS = 16, 1024
ROUNDS = 5


def _masked(shape: Architecture) -> Architecture:
    """Without half of the first layer's weights."""
    mask = np.ones(shape.size, bool)
    first, _ = shape.unpack(mask).layers[0]
    first[np.indices(first.shape).sum(0) % 2 == 0] = False
    return replace(shape, mask=mask)


ONE, TWO, THREE = (Architecture(12, hidden) for hidden in ((10,), (10, 10), (15, 15, 15)))
MASKED = _masked(Architecture(4, (60,)))
# The trainer, the network, the rows, and the iterations of a fused job.
CASES = [
    ("scg", ONE, 100, 2000),
    ("scg", ONE, 800, 2000),
    ("scg", ONE, 10_000, 200),
    ("scg", ONE, 100_000, 20),
    ("scg", TWO, 800, 1000),
    ("scg", THREE, 800, 500),
    ("scg", MASKED, 500, 1000),
    ("adam", ONE, 1024, 2000),
    ("adam", THREE, 100_000, 2000),
    ("adam32", Architecture(40, (128, 128), 18, "relu"), 100_000, 400),
    ("lm", ONE, 100, 50),
    ("lm", ONE, 800, 50),
    ("lm", ONE, 100_000, 3),
    ("lm", TWO, 800, 30),
    ("lm", MASKED, 500, 15),
]


def _job(trainer: str, shape: Architecture, rows: int) -> Job:
    rng = np.random.default_rng(0)
    x = np.asfortranarray(rng.normal(size=(rows, shape.inputs)))
    y = np.sin(x @ rng.normal(size=(shape.inputs, shape.outputs)))
    settings = Trainer(trainer.removesuffix("32"), learning_rate=1e-3, batch_size=BATCH)
    return Job(shape, x, y, settings, seed=0, precise=not trainer.endswith("32"))


def _runner(train: Callable, job: Job, iterations: int, copies: int = 1) -> Callable[[], int]:
    """A whole job, set-up included. It returns the iterations that it really took."""
    job = replace(job, trainer=replace(job.trainer, epochs=iterations), steps=iterations)
    jobs = [replace(job, seed=seed) for seed in range(copies)]
    return lambda: sum(iterations if job.trainer.takes_batches else t.epochs for t in train(jobs))


def _matrix_flops(job: Job) -> float:
    """The matrix work of an iteration as the kernels do it; activations are not counted."""
    shape, rows = job.architecture, len(job.x)
    first, *later = (before * after for before, after in pairwise(shape.widths))
    forward = first + sum(later)
    gradient = 2 * forward + sum(later)
    if job.trainer.name == "adam":
        return 2 * BATCH * gradient
    if job.trainer.name == "scg":
        return 2 * rows * (gradient + first + 3 * sum(later))
    small, large = sorted((rows, shape.connections))
    return large * small**2 + small**3 / 3 + 2 * rows * (forward + sum(later))


def _row(trainer: str, shape: Architecture, rows: int, iterations: int, peak: float) -> list:
    job, few = _job(trainer, shape, rows), max(iterations // 40, 2)
    baseline = iteration_of(job)
    runs = [
        _runner(make_engine("fused").train, job, iterations),
        _runner(
            lambda jobs: train_population(jobs, "cpu", StopFlag()),
            job,
            200 if job.trainer.takes_batches else min(few, 10),
            POPULATION if rows <= MOST_POPULATION_ROWS else 1,
        ),
        lambda: len([baseline() for _ in range(few)]),
    ]
    best = [np.inf] * len(runs)
    for _ in range(ROUNDS if rows < 100_000 else 2):  # in turns, so that a disturbance hits all
        for index, run in enumerate(runs):
            started = time.process_time()
            count = run()
            best[index] = min(best[index], (time.process_time() - started) / count)
    fused, _, module = best
    share = _matrix_flops(job) / fused / (peak if job.precise else 2 * peak)
    network = "-".join(map(str, shape.widths)) + ("" if shape.mask is None else ", masked")
    return [
        trainer.replace("32", ", float32"),
        network,
        f"{rows:,}",
        *(f"{seconds * 1e6:,.{0 if seconds > 1e-4 else 1}f}" for seconds in best),
        f"{module / fused:.1f}x",
        f"{share:.0%}",
    ]


def table() -> str:
    peak = peak_flops()
    header = ["Trainer", "Network", "Rows", "Fused, µs", "Torch engine, µs", "`torch.nn`, µs"]
    rows = [_row(*case, peak) for case in CASES]
    text = markdown_table([*header, "`torch.nn` / fused", "Of peak"], rows)
    return f"{text}\n\nThe core's peak is {peak / 1e9:.0f} GFLOPS in float64."
