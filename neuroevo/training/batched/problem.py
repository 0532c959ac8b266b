"""The objective of a batch of jobs, with its derivatives. Scalars are (individuals, 1)."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from neuroevo.arrays import FloatArray
from neuroevo.optim.flat import inner
from neuroevo.training.batched.models import Model
from neuroevo.training.job import CROSS_ENTROPY, Job
from neuroevo.training.objective import cell_share, smoothing_of, tilts_of


class Rows(NamedTuple):
    """Each is (individuals, rows, columns). The shares of the loss sum to 1; padding has none."""

    x: Tensor
    y: Tensor
    shares: Tensor


def _stack_rows(
    parts: Sequence[tuple[FloatArray, FloatArray, FloatArray | None]], like: Tensor
) -> Rows:
    count, inputs = np.max([x.shape for x, _, _ in parts], axis=0)
    all_x = np.zeros((len(parts), count, inputs))
    all_y, shares = np.zeros((2, len(parts), count, parts[0][1].shape[1]))
    for index, (x, y, importance) in enumerate(parts):
        all_x[index, : len(x), : x.shape[1]] = x
        all_y[index, : len(x)] = y if importance is None else np.where(importance != 0, y, 0.0)
        shares[index, : len(x)] = cell_share(y, importance)
        if importance is not None:
            shares[index, : len(x)] *= importance
    return Rows(*(torch.from_numpy(array).to(like) for array in (all_x, all_y, shares)))


class Problem:
    """Rows are taken `chunk` at a time, which bounds the memory of the working tensors."""

    def __init__(self, jobs: Sequence[Job], model: Model, chunk: int) -> None:
        self.model, self.chunk = model, chunk
        self.rows = _stack_rows([(job.x, job.y, job.importance) for job in jobs], model.start)
        held_out = [job.validation for job in jobs if job.validation is not None]
        self.held_out = _stack_rows(held_out, model.start) if held_out else None
        limits = [job.steepest or math.inf for job in jobs]
        self.steepest = self.column(limits) if min(limits) < math.inf else None
        self.squared, self.softmax = jobs[0].loss == "mse", jobs[0].loss == CROSS_ENTROPY
        self.smoothing = self.column([smoothing_of(job) for job in jobs])[..., None]
        self.tilts = torch.from_numpy(np.array([[tilts_of(job)] for job in jobs])).to(model.start)

    def column(self, values: Sequence[float]) -> Tensor:
        """A value for each individual, on the device."""
        return torch.tensor(values, dtype=torch.float64)[:, None].to(self.model.start)

    def _chunks(self, rows: Rows) -> Iterator[Rows]:
        for start in range(0, rows.x.shape[1], self.chunk):
            yield Rows(*(tensor[:, start : start + self.chunk] for tensor in rows))

    def _loss(self, weights: Tensor, rows: Rows) -> Tensor:
        outputs = self.model.predict(weights, rows.x)
        errors = outputs - rows.y
        losses = errors.square()
        if self.softmax:  # The shares are of cells, and this loss is of rows.
            losses = -rows.y.shape[2] * rows.y * outputs.log_softmax(dim=2)
        elif not self.squared:
            least = self.smoothing * (1 - self.tilts.square()).sqrt()
            losses = (losses + self.smoothing.square()).sqrt() - least + self.tilts * errors
        return (rows.shares * losses).sum(dim=(1, 2))[:, None]

    @torch.no_grad()
    def loss(self, weights: Tensor, rows: Rows) -> Tensor:
        return torch.stack([self._loss(weights, part) for part in self._chunks(rows)]).sum(0)

    def penalty(self, weights: Tensor) -> Tensor:
        return inner(self.model.decay * weights, weights)

    def objective(self, weights: Tensor) -> Tensor:
        return self.loss(weights, self.rows) + self.penalty(weights)

    @torch.enable_grad()
    def loss_and_gradient(self, weights: Tensor, rows: Rows) -> tuple[Tensor, Tensor]:
        """The loss without the penalty, and the gradient with it."""
        loss, gradient = torch.zeros_like(weights[:, :1]), 2 * self.model.decay * weights
        weights = weights.detach().requires_grad_()
        for part in self._chunks(rows):
            losses = self._loss(weights, part)
            gradient = gradient + torch.autograd.grad(losses.sum(), weights)[0]
            loss = loss + losses.detach()
        return loss, gradient * self.model.free

    def of_batch(self, weights: Tensor, rows: Rows) -> tuple[Tensor, Tensor]:
        """`loss_and_gradient`, with the gradient no longer than each job allows."""
        loss, gradient = self.loss_and_gradient(weights, rows)
        if self.steepest is None:
            return loss, gradient
        return loss, gradient / (inner(gradient, gradient).sqrt() / self.steepest).clamp(min=1)

    def objective_and_gradient(self, weights: Tensor) -> tuple[Tensor, Tensor]:
        loss, gradient = self.loss_and_gradient(weights, self.rows)
        return loss + self.penalty(weights), gradient

    @torch.enable_grad()
    def curvature(self, weights: Tensor, direction: Tensor) -> Tensor:
        """The objective's second derivative along a direction, exactly."""
        result = 2 * self.penalty(direction)
        for part in self._chunks(self.rows):
            distance = torch.zeros_like(result, requires_grad=True)
            losses = self._loss(weights + distance * direction, part)
            (slope,) = torch.autograd.grad(losses.sum(), distance, create_graph=True)
            result = result + torch.autograd.grad(slope.sum(), distance)[0]
        return result

    def gauss_newton(self, weights: Tensor) -> tuple[Tensor, Tensor]:
        """The gradient and the Gauss-Newton matrix. The absolute error is met by reweighting."""
        gradient = 2 * self.model.decay * weights * self.model.free
        matrix = torch.diag_embed(2 * self.model.decay)
        for x, y, shares in self._chunks(self.rows):
            predicted, jacobian = self.model.linearise(weights, x)
            errors = predicted - y
            size = 0.5 if self.squared else (errors.square() + self.smoothing.square()).sqrt()
            roots, errors = (shares / size).sqrt(), errors + self.tilts * size
            jacobian = (jacobian * roots[..., None]).flatten(1, 2) * self.model.free[:, None]
            gradient = gradient + ((roots * errors).flatten(1)[:, None] @ jacobian)[:, 0]
            matrix = torch.baddbmm(matrix, jacobian.mT, jacobian)
        return gradient, matrix
