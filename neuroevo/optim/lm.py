"""Levenberg-Marquardt with Nielsen's damping, for a batch of problems and as a torch optimizer."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import torch
from torch import Tensor
from torch.optim.optimizer import ParamsT

from neuroevo.errors import NeuroevoError
from neuroevo.optim.constants import (
    LM_FASTEST_EASING,
    LM_FIRST_DAMPING,
    LM_LEAST_DAMPING,
    LM_MOST_DAMPING,
    RESOLUTION,
)
from neuroevo.optim.flat import FlatOptimizer, flatten, inner

# Enough for the damping to grow by a factor of 1e36.
_MOST_TRIALS = 15
# The rows or columns of a Jacobian that one backward pass finds.
_PASS_WIDTH = 64


class Descent(NamedTuple):
    """Vectors are (..., weights) and scalars (..., 1), so that each problem has its own state."""

    weights: Tensor
    objective: Tensor
    damping: Tensor
    growth: Tensor  # of the damping, should the next trial fail


def start_descent(weights: Tensor, objective: Tensor) -> Descent:
    damping = (LM_FIRST_DAMPING * objective).clamp(min=LM_LEAST_DAMPING)
    return Descent(weights, objective, damping, torch.full_like(objective, 2.0))


def lm_trial(
    descent: Descent, gradient: Tensor, matrix: Tensor, evaluate: Callable[[Tensor], Tensor]
) -> tuple[Descent, Tensor, Tensor]:
    """Try one damped step on the Gauss-Newton matrix. Nothing is read back from the device.

    Returns the new state, which problems moved, and which have converged.
    """
    weights, objective, damping, growth = descent
    factor, failure = torch.linalg.cholesky_ex(
        matrix + torch.diag_embed(damping.expand_as(weights))
    )
    half = torch.linalg.solve_triangular(factor, -gradient[..., None], upper=False)
    step = torch.linalg.solve_triangular(factor.mT, half, upper=True)[..., 0]
    promised = 0.5 * inner(step, damping * step - gradient)
    solved = (failure[..., None] == 0) & (promised >= 0)
    converged = (solved & (promised <= RESOLUTION * objective)) | (damping > LM_MOST_DAMPING)

    trial = torch.where(solved, weights + step, weights)
    trial_objective = evaluate(trial)
    moved = solved & ~converged & (trial_objective < objective)
    fit = 2 * (objective - trial_objective) / promised - 1
    eased = (damping * (1 - fit**3).clamp(min=LM_FASTEST_EASING)).clamp(min=LM_LEAST_DAMPING)
    after = Descent(
        weights=torch.where(moved, trial, weights),
        objective=torch.where(moved, trial_objective, objective),
        damping=torch.where(moved, eased, damping * growth),
        growth=torch.where(moved, 2.0, 2 * growth),
    )
    return after, moved, converged


def jacobian_of(values: Tensor, parameters: Sequence[Tensor]) -> Tensor:
    """The derivatives of a vector by the flattened parameters: a row for each of its values."""
    with torch.enable_grad():
        if len(values) > sum(parameter.numel() for parameter in parameters):
            with suppress(RuntimeError):
                return _columns(values, parameters)
        return _rows(values, parameters)


def _columns(values: Tensor, parameters: Sequence[Tensor]) -> Tensor:
    """J'u is linear in u, so its derivatives by u are the columns of J."""
    probe = torch.linspace(1, 2, len(values)).to(values).requires_grad_()
    pulled = flatten(
        torch.autograd.grad(values, parameters, probe, create_graph=True, materialize_grads=True)
    )
    jacobian = _rows(pulled, [probe]).T
    # An operation with no second derivative may raise, or may silently drop out of the graph.
    allowed = torch.finfo(values.dtype).eps ** 0.5 * (probe @ jacobian.abs())
    if ((probe @ jacobian - pulled).abs() > allowed).any():
        raise RuntimeError("the model cannot be differentiated twice")
    return jacobian


def _rows(values: Tensor, parameters: Sequence[Tensor]) -> Tensor:
    indices, found = torch.arange(len(values), device=values.device), []
    for chosen in indices.split(_PASS_WIDTH):
        seeds = (chosen[:, None] == indices).to(values.dtype)
        gradients = torch.autograd.grad(
            values, parameters, seeds, retain_graph=True, is_grads_batched=True, allow_unused=True
        )
        pieces = [
            p.new_zeros(len(chosen), p.numel()) if g is None else g.reshape(len(chosen), -1)
            for p, g in zip(parameters, gradients, strict=True)
        ]
        found.append(torch.cat(pieces, dim=1))
    return torch.cat(found)


class LM(FlatOptimizer):
    """Levenberg-Marquardt, for least squares on models of up to a few thousand parameters.

    The closure of `step` returns the residuals, of any shape, and does not call `backward`. The
    objective is their mean square plus each group's `weight_decay` times its squared parameters.
    A step raises the damping until the objective falls; if it never does, nothing changes.
    """

    def __init__(self, params: ParamsT, weight_decay: float = 0.0) -> None:
        if not weight_decay >= 0:
            raise NeuroevoError(f"weight_decay is {weight_decay}. Give a number of 0 or more.")
        super().__init__(params, {"weight_decay": weight_decay})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        """Take one step, and return the objective from before it."""
        self._require(closure, "the residuals")
        parameters, memory, decay = self._trainable(), self._memory, self._decay()

        def objective_of(residuals: Tensor, weights: Tensor) -> Tensor:
            return residuals.square().mean() + inner(decay * weights, weights)

        def evaluate(weights: Tensor) -> Tensor:
            self._assign(weights)
            return objective_of(closure(), weights)

        with torch.enable_grad():
            residuals = closure()
            if residuals.ndim == 0:
                raise NeuroevoError(
                    "LM's closure returned one number. Return the residuals, such as "
                    "model(x) - y, and do not call backward."
                )
            residuals = residuals.reshape(-1)
        weights, jacobian = flatten(parameters), jacobian_of(residuals, parameters)
        gradient = 2 * (residuals @ jacobian / len(residuals) + decay * weights)
        matrix = 2 * (jacobian.T @ jacobian / len(residuals) + torch.diag(decay))
        descent = start_descent(weights, objective_of(residuals, weights))._replace(**memory)
        before = descent.objective[0]
        try:
            for _ in range(_MOST_TRIALS):
                descent, moved, converged = lm_trial(descent, gradient, matrix, evaluate)
                if moved:
                    memory["damping"] = descent.damping
                if moved or converged:
                    break
        finally:
            self._assign(descent.weights)
        return before

    def _decay(self) -> Tensor:
        return flatten(
            [
                torch.full_like(parameter, group["weight_decay"])
                for group in self.param_groups
                for parameter in group["params"]
                if parameter.requires_grad
            ]
        )
