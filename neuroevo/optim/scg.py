"""Scaled conjugate gradient (Møller 1993), for a batch of problems and as a torch optimizer."""

from collections.abc import Callable
from typing import Any, NamedTuple

import torch
from torch import Tensor
from torch.optim.optimizer import ParamsT

from neuroevo.errors import NeuroevoError
from neuroevo.optim.constants import (
    RESOLUTION,
    SCG_FIRST_DAMPING,
    SCG_LEAST_DAMPING,
    SCG_SIGMA,
    SCG_WORST_RATIO,
)
from neuroevo.optim.flat import FlatOptimizer, flatten, inner

Evaluate = Callable[[Tensor], tuple[Tensor, Tensor]]  # weights -> objective, gradient


class Search(NamedTuple):
    """Vectors are (..., weights) and scalars (..., 1), so that each problem has its own state."""

    weights: Tensor
    objective: Tensor
    gradient: Tensor
    direction: Tensor
    damping: Tensor
    accepted: Tensor  # steps since the start


def start_search(weights: Tensor, evaluate: Evaluate) -> Search:
    objective, gradient = evaluate(weights)
    damping = torch.full_like(objective, SCG_FIRST_DAMPING)
    return Search(weights, objective, gradient, -gradient, damping, torch.zeros_like(objective))


def differenced_curvature(search: Search, evaluate: Evaluate, sigma: float = SCG_SIGMA) -> Tensor:
    """The second derivative along the direction, from the gradient a short way along it."""
    limits = torch.finfo(search.weights.dtype)
    length = inner(search.direction, search.direction).sqrt().clamp(min=limits.tiny**0.5)
    distance = max(sigma, limits.eps**0.5) / length  # any shorter would be lost in rounding
    _, nearby = evaluate(search.weights + distance * search.direction)
    return inner(search.direction, nearby - search.gradient) / distance


def scg_step(
    search: Search, evaluate: Evaluate, curvature: Callable[[Search], Tensor], period: Tensor | int
) -> tuple[Search, Tensor]:
    """One iteration, and which problems have converged. Nothing is read back from the device."""
    weights, objective, gradient, direction, damping, accepted = search
    direction = torch.where(inner(direction, gradient) < 0, direction, -gradient)
    bend = curvature(search._replace(direction=direction))
    length, descent = inner(direction, direction), -inner(direction, gradient)
    damping = torch.where(bend + damping * length <= 0, -2 * bend / length, damping)
    scale = bend + damping * length
    promised = 0.5 * descent * (descent / scale)
    going = promised > RESOLUTION * objective.abs()

    trial = torch.where(going, weights + descent / scale * direction, weights)
    trial_objective, trial_gradient = evaluate(trial)
    ratio = (objective - trial_objective) / promised
    ratio = torch.where(ratio > SCG_WORST_RATIO, ratio, SCG_WORST_RATIO)
    moved = going & (ratio >= 0)

    accepted = accepted + moved
    carry = inner(trial_gradient, trial_gradient - gradient) / descent
    turned = torch.where(accepted % period == 0, 0.0, carry) * direction - trial_gradient
    damping = torch.where(ratio >= 0.75, (damping / 4).clamp(min=SCG_LEAST_DAMPING), damping)
    damping = torch.where(ratio < 0.25, damping + scale * (1 - ratio) / length, damping)
    # A converged search starts afresh, in case its objective changes.
    return Search(
        weights=torch.where(moved, trial, weights),
        objective=torch.where(moved, trial_objective, objective),
        gradient=torch.where(moved, trial_gradient, gradient),
        direction=torch.where(moved, turned, torch.where(going, direction, -gradient)),
        damping=torch.where(going, damping, SCG_FIRST_DAMPING),
        accepted=accepted,
    ), ~going


class SCG(FlatOptimizer):
    """Scaled conjugate gradient: no learning rate and no line search. Best in float64.

    `step(closure)` calls the closure three times. As for `torch.optim.LBFGS`, the closure computes
    the loss on all the data, calls `backward` and returns the loss. A step that would raise the
    loss leaves the parameters as they were.

    `sigma` is the distance over which the curvature is measured.
    """

    def __init__(self, params: ParamsT, sigma: float = SCG_SIGMA) -> None:
        if not sigma > 0:
            raise NeuroevoError(f"sigma is {sigma}. Give a small number above 0.")
        super().__init__(params, {"sigma": sigma})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        """Take one step, and return the loss from before it."""
        self._require(closure, "the loss")
        parameters, memory = self._trainable(), self._memory

        def evaluate(weights: Tensor) -> tuple[Tensor, Tensor]:
            self._assign(weights)
            self.zero_grad()
            with torch.enable_grad():
                loss = torch.as_tensor(closure(), dtype=weights.dtype, device=weights.device)
                if loss.requires_grad and all(p.grad is None for p in parameters):
                    loss.backward()  # the closure left it to us
            found = [torch.zeros_like(p) if p.grad is None else p.grad for p in parameters]
            return loss.detach().reshape(1), flatten([gradient.to_dense() for gradient in found])

        # The closure or the parameters may have changed since the last step, so look again.
        search = start_search(flatten(parameters), evaluate)
        if memory and memory["direction"].shape == search.direction.shape:
            search = search._replace(**memory)
        before, sigma = search.objective[0], self.param_groups[0]["sigma"]
        try:
            search, _ = scg_step(
                search,
                evaluate,
                lambda at: differenced_curvature(at, evaluate, sigma),
                period=len(search.weights),
            )
        finally:
            self._assign(search.weights)
        memory.update(direction=search.direction, damping=search.damping, accepted=search.accepted)
        return before
