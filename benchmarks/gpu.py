"""Holds every trainer on a GPU to the CPU's results, and times both.

The exit status is 0 if all agree, 1 if any case disagrees or fails, and 2 if there is no GPU.
"""

import argparse
import sys
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from benchmarks.speed.workloads import river
from benchmarks.tables import markdown_table, number
from neuroevo import Forecaster
from neuroevo.arrays import FloatArray
from neuroevo.networks.architecture import Architecture
from neuroevo.training.batched.engine import train_population
from neuroevo.training.cuda import has_gpu
from neuroevo.training.engines import StopFlag, make_engine, warm_up
from neuroevo.training.job import METHODS, Job, Trained, Trainer

# The difference allowed, as a share of the largest of the values compared.
ALLOWED = {"float64": 1e-6, "float32": 1e-3}
INPUTS, THREADS = 12, 4
HEADER = ("Case", "Precision", "Difference", "Allowed", "CPU, s", "Device, s", "Speed-up", "Result")


@dataclass(frozen=True)
class PluginAdam(Trainer):
    name: str = "plugin"

    def optimizer(self, parameters: Iterable[nn.Parameter]) -> torch.optim.Optimizer:
        return torch.optim.Adam(parameters, lr=self.learning_rate)


class Recurrent(nn.Module):
    """A plugin's module, of the kind whose code on a GPU differs most from the CPU's."""

    def __init__(self) -> None:
        super().__init__()
        self.cell, self.head = nn.GRU(3, 3, batch_first=True), nn.Linear(3, 1)

    def forward(self, x: Tensor) -> Tensor:
        return self.head(self.cell(x.reshape(len(x), -1, 3))[0][:, -1])


class Case(NamedTuple):
    name: str
    precision: str
    # Given None, it runs as `device=cpu` does; given a device, in the torch engine there.
    run: Callable[[str | None], list[FloatArray]]


def _job(trainer: Trainer, rows: int, precision: str, seed: int) -> Job:
    """Seeds differ in width, mask, loss and validation, so that batches are padded and several."""
    rng = np.random.default_rng(seed)
    shape = Architecture(INPUTS, (8 + seed % 5,), skip=True)
    shape = replace(shape, mask=rng.random(shape.size) < 0.9)
    x = rng.normal(size=(2 * rows, INPUTS))
    y = np.sin(x @ rng.normal(size=(INPUTS, 1)) / INPUTS**0.5)
    job = Job(shape, x[:rows], y[:rows], trainer, seed, precise=precision == "float64")
    return replace(job, loss="mae", validation=(x[rows:], y[rows:], None)) if seed % 2 else job


def _train(jobs: Sequence[Job], device: str | None) -> list[FloatArray]:
    results: list[Trained]
    if device is None:
        results = make_engine(device="cpu").train(jobs)
    else:
        results = train_population(jobs, device, StopFlag())
    return [part for one in results for part in (one.weights, one.curve, one.validation_curve)]


def _train_from_threads(jobs: Sequence[Job], device: str | None) -> list[FloatArray]:
    """A job at a time from each thread, as `device=auto` hands over the large ones."""
    with ThreadPoolExecutor(THREADS) as pool:
        return [part for one in pool.map(lambda job: _train([job], device), jobs) for part in one]


def _fit(trainer: str, epochs: int, device: str | None) -> list[FloatArray]:
    model = Forecaster(
        horizon=2,
        seed=0,
        workers=1,
        search={"name": "ga", "population_size": 4, "generations": 2},
        trainer={"name": trainer, "epochs": epochs},
        engine="torch" if device else "fused",
        device=device or "cpu",
    ).fit(river(300), "y")
    return [model.predict().select_dtypes("float").to_numpy()]


def cases(population: int, rows: int, epochs: int) -> Iterator[Case]:
    options: dict[str, Any] = {"epochs": epochs, "weight_decay": 1e-4, "batch_size": -(-rows // 3)}
    for trainer in (*(Trainer(name, **options) for name in METHODS), PluginAdam(**options)):
        for precision in ALLOWED if trainer.takes_batches else ["float64"]:
            make = partial(_job, trainer, rows, precision)
            jobs = [make(seed) for seed in range(population)]
            yield Case(trainer.name, precision, partial(_train, jobs))
            module = replace(jobs[0], module=Recurrent)
            yield Case(f"{trainer.name}, a plugin's module", precision, partial(_train, [module]))
    large = [_job(Trainer("adam", **options), 20 * rows, "float64", n) for n in range(THREADS)]
    yield Case(f"adam, from {THREADS} threads", "float64", partial(_train_from_threads, large))
    for name in ("scg", "adam"):
        yield Case(f"Forecaster, {name}", "float64", partial(_fit, name, epochs))


def difference(found: Sequence[FloatArray], expected: Sequence[FloatArray]) -> float:
    """The largest relative difference. It is NaN if any value is, which no limit allows."""
    if [part.shape for part in found] != [part.shape for part in expected]:
        return np.inf
    pairs = [(one, other) for one, other in zip(found, expected, strict=True) if other.size]
    return float(np.max([np.abs(one - other).max() / np.abs(other).max() for one, other in pairs]))


def _timed(case: Case, device: str | None) -> tuple[list[FloatArray], float]:
    """Results come back to the host, so the clock need not wait for the device."""
    case.run(device)  # the first run loads code and starts the device
    started = time.perf_counter()
    return case.run(device), time.perf_counter() - started


def _row(case: Case, device: str) -> list[str]:
    allowed = ALLOWED[case.precision]
    try:
        (expected, on_cpu), (found, on_device) = _timed(case, None), _timed(case, device)
    except Exception:  # the other cases are still worth knowing
        print(f"{case.name} in {case.precision} failed:\n{traceback.format_exc()}", file=sys.stderr)
        return [case.name, case.precision, "-", f"{allowed:.0e}", "-", "-", "-", "FAILED"]
    apart = difference(found, expected)
    times = [number(value, 3) for value in (on_cpu, on_device, on_cpu / on_device)]
    verdict = "agrees" if apart <= allowed else "DISAGREES"
    return [case.name, case.precision, f"{apart:.1e}", f"{allowed:.0e}", *times, verdict]


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.gpu", description=__doc__)
    parser.add_argument(
        "--device", choices=("cuda", "cpu"), default="cuda", help="cpu tries the command out"
    )
    sizes = {"population": 32, "rows": 2000, "epochs": 8}
    for name, default in sizes.items():
        parser.add_argument(f"--{name}", type=int, default=default, help=f"(default: {default})")
    options = parser.parse_args(arguments)
    if min(getattr(options, name) for name in sizes) < 1:
        parser.error("--population, --rows and --epochs must each be at least 1")
    on_gpu = options.device == "cuda"
    if on_gpu and not has_gpu():
        print(
            f"torch {torch.__version__} finds no CUDA GPU here, so nothing was checked. "
            "--device cpu runs the same cases without one.",
            file=sys.stderr,
        )
        return 2

    where = torch.cuda.get_device_name() if on_gpu else "the CPU, which says nothing of a GPU"
    print(f"torch {torch.__version__} on {where}\n", flush=True)
    warm_up(print)
    chosen = cases(options.population, options.rows, options.epochs)
    rows = [_row(case, options.device) for case in chosen]
    agreeing = sum(row[-1] == "agrees" for row in rows)
    print(f"{markdown_table(HEADER, rows)}\n\n{agreeing} of {len(rows)} cases agree.")
    return int(agreeing < len(rows))


if __name__ == "__main__":
    sys.exit(main())
