"""Groups a population's jobs into batches that fit in memory, and runs each batch's loop."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from contextlib import closing

import torch

from neuroevo.errors import NeuroevoError
from neuroevo.training.batched.loops import Loop, iterate
from neuroevo.training.batched.models import Model, Networks, PluginModule, as_module, envelope
from neuroevo.training.batched.problem import Problem
from neuroevo.training.batched.progress import Progress
from neuroevo.training.cuda import claim
from neuroevo.training.job import Job, Trained
from neuroevo.training.objective import check_lm_size, schedule_of
from neuroevo.training.stopping import StopFlag

# Jobs within this factor in weights and in rows are padded to one size. On a GPU, padding is
# cheap beside the launches of another batch.
_SIZE_CLASS = 4
# On a GPU, the iterations between two looks at whether any individual is still training.
CHECK_EVERY = 16


def train_population(
    jobs: Sequence[Job], device: str, stop: StopFlag, memory: int | None = None
) -> list[Trained]:
    """`memory` is the bytes that a batch may use; by default it suits the device."""
    results: dict[int, Trained] = {}
    jobs = [as_module(job) if job.recurrent else job for job in jobs]
    with claim(device) as allowed:
        memory = allowed if memory is None else memory
        for group in group_jobs(jobs):
            trained = _train_group([jobs[index] for index in group], device, stop, memory)
            results.update(zip(group, trained, strict=True))
    return [results[index] for index in range(len(jobs))]


def group_jobs(jobs: Sequence[Job]) -> list[list[int]]:
    """The indices of the jobs that can train as one batch, smallest first."""
    groups = defaultdict(list)
    for index in sorted(range(len(jobs)), key=lambda index: jobs[index].architecture.size):
        job = jobs[index]
        alone = job.module is not None or not job.trainer.built_in
        groups[index if alone else _kind(job)].append(index)
    return list(groups.values())


def _kind(job: Job) -> Hashable:
    shape, schedule = job.architecture, schedule_of(job)
    network = len(shape.hidden), shape.outputs, shape.activation, shape.has_skip_matrix
    sizes = [int(math.log(size, _SIZE_CLASS)) for size in (shape.size, len(job.x))]
    batches = (job.trainer.batch_size, schedule.batches, schedule.steps)
    method = job.trainer.name, schedule.epochs, batches if job.trainer.takes_batches else None
    return network, *sizes, method, job.loss, job.validation is None, _dtype(job)


def _dtype(job: Job) -> torch.dtype:
    return torch.float32 if job.trainer.takes_batches and not job.precise else torch.float64


def _footprint(jobs: Sequence[Job], size: int) -> tuple[int, int]:
    """Generous bytes for one individual: those held throughout, and those for each row at work."""
    shape, is_lm = envelope(jobs), jobs[0].trainer.name == "lm"
    rows = max(len(job.x) + (len(job.validation[0]) if job.validation else 0) for job in jobs)
    steps = max(job.x.shape[1] // job.architecture.inputs for job in jobs)
    held = rows * steps * (shape.inputs + 2 * shape.outputs) + 16 * size + 4 * size * size * is_lm
    per_row = 16 * steps * sum(shape.widths) + 4 * size * shape.outputs * is_lm
    return 8 * held, 8 * per_row


def _train_group(jobs: Sequence[Job], device: str, stop: StopFlag, memory: int) -> list[Trained]:
    """Train the jobs at once if they fit, and else in halves."""
    held, per_row = _footprint(jobs, envelope(jobs).size)
    rows = max(len(job.x) for job in jobs)
    if len(jobs) == 1 or len(jobs) * (held + per_row * rows) <= memory:
        try:
            return _train_batch(jobs, device, stop, memory)
        except torch.OutOfMemoryError as error:
            if len(jobs) == 1:
                raise NeuroevoError(
                    f"One network and its {rows} rows do not fit in the memory of {device}. "
                    "Use device=cpu."
                ) from error
    halves = jobs[: len(jobs) // 2], jobs[len(jobs) // 2 :]
    return [result for half in halves for result in _train_group(half, device, stop, memory)]


def prepare(jobs: Sequence[Job], device: str, memory: int) -> tuple[Problem, Progress]:
    """Put one batch on the device."""
    first = jobs[0]
    model: Model
    if first.module is None:
        model = Networks(jobs, device, _dtype(first))
    else:
        model = PluginModule(first.module, first, device, _dtype(first))
    size = model.start.shape[1]
    if not first.trainer.takes_batches and first.trainer.name == "lm":
        check_lm_size(size)
    _, per_row = _footprint(jobs, size)
    problem = Problem(jobs, model, chunk=max(memory // (len(jobs) * per_row), 1))
    return problem, Progress(jobs, problem)


def _train_batch(jobs: Sequence[Job], device: str, stop: StopFlag, memory: int) -> list[Trained]:
    problem, progress = prepare(jobs, device, memory)
    drive(iterate(jobs, problem, progress), progress, stop, 1 if device == "cpu" else CHECK_EVERY)
    return progress.results()


def drive(loop: Loop, progress: Progress, stop: StopFlag, check_every: int) -> None:
    """Run a loop until all have stopped. Only here does the host wait for the device."""
    with closing(loop):
        for iteration, _ in enumerate(loop):
            if stop.is_set() or (iteration % check_every == 0 and not progress.active.any()):
                break
