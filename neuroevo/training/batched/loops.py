"""The training loops. Each yields between iterations, and reads nothing back from the device."""

import math
from collections.abc import Callable, Generator, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from neuroevo.errors import NeuroevoError
from neuroevo.optim.constants import ADAM_EPSILON, ADAM_MEAN_DECAY, ADAM_SQUARE_DECAY
from neuroevo.optim.flat import flatten, unflatten
from neuroevo.optim.lm import lm_trial, start_descent
from neuroevo.optim.scg import Search, differenced_curvature, scg_step, start_search
from neuroevo.training.batched.problem import Problem, Rows
from neuroevo.training.batched.progress import Progress
from neuroevo.training.cuda import upload
from neuroevo.training.job import Job
from neuroevo.training.objective import schedule_of, unsigned_seed

Loop = Generator[None, None, None]
# (weights, batch, the share of the learning rate) -> the new weights, and the batch's loss before.
Update = Callable[[Tensor, Rows, Tensor], tuple[Tensor, Tensor]]


def iterate(jobs: Sequence[Job], problem: Problem, progress: Progress) -> Loop:
    trainer = jobs[0].trainer
    if not trainer.built_in:
        return _in_batches(jobs, problem, progress, _plugin_update(jobs[0], problem))
    if trainer.name == "scg":
        return _scg(jobs, problem, progress)
    if trainer.name == "lm":
        return _lm(problem, progress)
    rates = problem.column([job.trainer.learning_rate for job in jobs])
    make_update = _adam_update if trainer.name == "adam" else _sgd_update
    return _in_batches(jobs, problem, progress, make_update(problem, rates))


def _scg(jobs: Sequence[Job], problem: Problem, progress: Progress) -> Loop:
    def curvature(search: Search) -> Tensor:
        if jobs[0].module is None:
            return problem.curvature(search.weights, search.direction)
        # Not every module can be differentiated twice.
        return differenced_curvature(search, problem.objective_and_gradient)

    period = problem.model.free.sum(1, keepdim=True).clamp(min=1)
    search = start_search(problem.model.start, problem.objective_and_gradient)
    while True:
        progress.record(search.weights, search.objective)
        yield
        search, converged = scg_step(search, problem.objective_and_gradient, curvature, period)
        progress.retire(converged)


def _lm(problem: Problem, progress: Progress) -> Loop:
    """An iteration is one trial each: an epoch for those whose trial is accepted."""
    descent = start_descent(problem.model.start, problem.objective(problem.model.start))
    progress.record(descent.weights, descent.objective)
    while True:
        yield
        gradient, matrix = problem.gauss_newton(descent.weights)
        descent, moved, converged = lm_trial(descent, gradient, matrix, problem.objective)
        progress.retire(converged)
        progress.record(descent.weights, descent.objective, moved)


def _in_batches(jobs: Sequence[Job], problem: Problem, progress: Progress, update: Update) -> Loop:
    from neuroevo.training.fused.entries import SHUFFLE  # so both engines draw the same batches

    schedule, size = progress.schedule, max(schedule_of(job).batch_size for job in jobs)
    counts = problem.column([len(job.x) for job in jobs])
    final_rates = problem.column([job.trainer.final_rate for job in jobs])
    orders = np.full((len(jobs), schedule.batches * size), -1, dtype=np.int64)
    for order, job in zip(orders, jobs, strict=True):
        order[: len(job.x)] = np.arange(len(job.x))

    weights, step = problem.model.start, 0
    batch, _ = _take(problem.rows, upload(orders[:, :size], weights.device), counts)
    progress.record(weights, problem.loss(weights, batch) + problem.penalty(weights))
    for epoch in range(schedule.epochs):
        for order, job in zip(orders, jobs, strict=True):
            SHUFFLE(order[: len(job.x)], unsigned_seed(job), epoch)
        summed = seen = torch.zeros_like(counts)
        try:
            for chosen in upload(orders, weights.device).split(size, 1)[: schedule.steps - step]:
                yield
                batch, taken = _take(problem.rows, chosen, counts)
                remaining = 0.5 + 0.5 * math.cos(math.pi * step / schedule.steps)
                weights, loss = update(weights, batch, final_rates + (1 - final_rates) * remaining)
                summed, seen, step = summed + taken * loss, seen + taken, step + 1
        finally:  # a loop that is closed early keeps the part of the epoch that it ran
            if step > epoch * schedule.batches:
                progress.record(weights, summed / seen + problem.penalty(weights))


def _take(rows: Rows, chosen: Tensor, counts: Tensor) -> tuple[Rows, Tensor]:
    """Each individual's batch, and its size. A row of -1 is padding."""
    real, indices = chosen >= 0, chosen.clamp(min=0)[..., None]
    x, y, shares = (part.gather(1, indices.expand(-1, -1, part.shape[2])) for part in rows)
    taken = real.sum(1, keepdim=True)
    return Rows(x, y, shares * (real * counts / taken)[..., None]), taken


def _sgd_update(problem: Problem, rates: Tensor) -> Update:
    def update(weights: Tensor, batch: Rows, share: Tensor) -> tuple[Tensor, Tensor]:
        loss, gradient = problem.of_batch(weights, batch)
        return weights - rates * share * gradient, loss

    return update


def _adam_update(problem: Problem, rates: Tensor) -> Update:
    """torch's own Adam has one rate for a whole tensor, and here each row has its own."""
    mean, square = torch.zeros_like(problem.model.start), torch.zeros_like(problem.model.start)
    step = 0

    def update(weights: Tensor, batch: Rows, share: Tensor) -> tuple[Tensor, Tensor]:
        nonlocal step
        step += 1
        loss, gradient = problem.of_batch(weights, batch)
        mean.lerp_(gradient, 1 - ADAM_MEAN_DECAY)
        square.lerp_(gradient.square(), 1 - ADAM_SQUARE_DECAY)
        spread = (square / (1 - ADAM_SQUARE_DECAY**step)).sqrt() + ADAM_EPSILON
        return weights - rates * share / (1 - ADAM_MEAN_DECAY**step) * mean / spread, loss

    return update


def _plugin_update(job: Job, problem: Problem) -> Update:
    """The optimizer sees parameters of their own shapes, as it would in a module."""
    model = problem.model
    parameters = [torch.nn.Parameter(p.clone()) for p in unflatten(model.start[0], model.shapes)]
    optimizer = job.trainer.optimizer(parameters)
    if not isinstance(optimizer, torch.optim.Optimizer):
        raise NeuroevoError(
            f"The optimizer method of trainer {job.trainer.name!r} returned "
            f"{type(optimizer).__name__}. It must return a torch.optim.Optimizer."
        )
    first_rates = [group.get("lr") for group in optimizer.param_groups]

    def current() -> Tensor:
        # Whatever the optimizer does to a masked weight is ignored.
        return torch.where(model.free > 0, flatten(parameters).detach(), model.start)

    def update(weights: Tensor, batch: Rows, share: Tensor) -> tuple[Tensor, Tensor]:
        if job.trainer.final_rate != 1:
            for group, rate in zip(optimizer.param_groups, first_rates, strict=True):
                if rate is not None:
                    group["lr"] = rate * float(share)
        losses: list[Tensor] = []

        def closure() -> Any:
            weights = current()
            loss, gradient = problem.of_batch(weights, batch)
            pieces = unflatten(gradient[0], model.shapes)
            for parameter, piece in zip(parameters, pieces, strict=True):
                parameter.grad = piece
            losses.append(loss)
            return (loss + problem.penalty(weights))[0, 0]

        closure()  # for an optimizer that ignores its closure
        optimizer.step(closure)
        return current(), losses[0]

    return update
