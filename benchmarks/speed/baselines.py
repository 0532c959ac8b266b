"""Iterations on a plain `torch.nn` module, as its user would write them."""

from collections.abc import Callable
from itertools import pairwise

import torch
from torch import nn
from torch.nn.utils import prune

from neuroevo.training.job import Job

# SCG takes one gradient for the curvature and one at the trial point. Only these are timed.
SCG_GRADIENTS = 2


def iteration_of(job: Job) -> Callable[[], None]:
    dtype = torch.float64 if job.precise else torch.float32
    module = _module(job).to(dtype)
    x, y = (torch.tensor(array, dtype=dtype).contiguous() for array in (job.x, job.y))
    if job.trainer.name == "lm":
        return _lm(module, x, y)

    def gradient(x: torch.Tensor, y: torch.Tensor) -> None:
        module.zero_grad()
        nn.functional.mse_loss(module(x), y).backward()

    def scg() -> None:
        for _ in range(SCG_GRADIENTS):
            gradient(x, y)

    optimizer = torch.optim.Adam(module.parameters(), job.trainer.learning_rate, fused=True)

    def adam() -> None:
        batch = torch.randint(len(x), (job.trainer.batch_size,))
        gradient(x[batch], y[batch])
        optimizer.step()

    return scg if job.trainer.name == "scg" else adam


def _module(job: Job) -> nn.Module:
    shape = job.architecture
    layers = [nn.Linear(*pair) for pair in pairwise(shape.widths)]
    if shape.mask is not None:
        for layer, (mask, _) in zip(layers, shape.unpack(shape.mask).layers, strict=True):
            prune.custom_from_mask(layer, "weight", torch.tensor(mask))
    activation = {"tanh": nn.Tanh, "relu": nn.ReLU}[shape.activation]
    return nn.Sequential(*[part for layer in layers for part in (layer, activation())][:-1])


def _lm(module: nn.Module, x: torch.Tensor, y: torch.Tensor) -> Callable[[], None]:
    """A Jacobian by per-row gradients, one solve and one trial's forward pass."""
    parameters = {name: value.detach() for name, value in module.named_parameters()}

    def predict(parameters: dict[str, torch.Tensor], rows: torch.Tensor) -> torch.Tensor:
        return torch.func.functional_call(module, parameters, rows)[..., 0]

    by_row = torch.func.vmap(torch.func.grad_and_value(predict), in_dims=(None, 0))

    def step() -> None:
        gradients, predicted = by_row(parameters, x)
        jacobian = torch.cat([gradient.flatten(1) for gradient in gradients.values()], dim=1)
        factor = torch.linalg.cholesky(jacobian.T @ jacobian + torch.eye(jacobian.shape[1]))
        torch.cholesky_solve(jacobian.T @ (predicted[:, None] - y), factor)
        predict(parameters, x)

    return step
