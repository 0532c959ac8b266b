import copy
import io

import numpy as np
import pytest
import torch
from torch import nn
from torch.testing import assert_close

from neuroevo.errors import NeuroevoError
from neuroevo.optim import LM, SCG
from neuroevo.optim.lm import jacobian_of


def normal(*shape, seed=0):
    return torch.tensor(np.random.default_rng(seed).normal(size=shape))


def closure_for(optimizer, residuals):
    """Each optimizer's own kind of closure for a least-squares problem."""

    def closure():
        optimizer.zero_grad()
        loss = residuals().square().mean()
        loss.backward()
        return loss

    return residuals if isinstance(optimizer, LM) else closure


def minimise(optimizer, residuals, steps):
    return [optimizer.step(closure_for(optimizer, residuals)).item() for _ in range(steps)]


def regression(dtype=torch.float64, device="cpu"):
    model = nn.Sequential(nn.Linear(2, 6), nn.Tanh(), nn.Linear(6, 1)).to(device, dtype)
    nn.utils.vector_to_parameters(0.5 * normal(25).to(device, dtype), model.parameters())
    x = normal(60, 2, seed=1).to(device, dtype)
    return model, lambda: model(x) - torch.sin(x[:, :1]) + 0.3 * x[:, 1:] ** 2


@pytest.mark.parametrize("size", [1, 4, 10])
def test_scg_solves_a_quadratic_in_as_many_steps_as_it_has_unknowns(size):
    matrix, target = normal(3 * size, size), normal(3 * size, seed=1)
    point = torch.zeros(size, dtype=torch.float64, requires_grad=True)
    minimise(SCG([point]), lambda: matrix @ point - target, size)
    assert_close(point.detach(), torch.linalg.lstsq(matrix, target).solution, atol=1e-6, rtol=0)


@pytest.mark.parametrize(("kind", "steps"), [(SCG, 150), (LM, 40)])
def test_rosenbrock_is_solved_without_a_step_uphill(kind, steps):
    point = torch.tensor([-1.2, 1.0], dtype=torch.float64, requires_grad=True)
    losses = minimise(
        kind([point]), lambda: torch.stack([10 * (point[1] - point[0] ** 2), 1 - point[0]]), steps
    )
    assert_close(point.detach(), torch.ones(2, dtype=torch.float64), atol=1e-6, rtol=0)
    assert losses == sorted(losses, reverse=True)


@pytest.mark.parametrize(("kind", "steps"), [(SCG, 150), (LM, 20)])
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_a_network_is_fitted(kind, steps, dtype):
    model, residuals = regression(dtype)
    losses = minimise(kind(model.parameters()), residuals, steps)
    assert losses[-1] < 2e-3 * losses[0]


@pytest.mark.parametrize("kind", [SCG, LM])
def test_a_saved_state_goes_on_exactly(kind):
    (model, residuals), (twin, twin_residuals) = regression(), regression()
    optimizer, resumed, file = kind(model.parameters()), kind(twin.parameters()), io.BytesIO()
    minimise(optimizer, residuals, 5)
    torch.save(optimizer.state_dict(), file)
    file.seek(0)
    twin.load_state_dict(copy.deepcopy(model.state_dict()))
    resumed.load_state_dict(torch.load(file, weights_only=True))
    assert minimise(resumed, twin_residuals, 5) == minimise(optimizer, residuals, 5)


def test_a_rejected_step_leaves_the_weights_as_they_were():
    # Far out the loss is nearly flat, so the first step overshoots into a region of NaN.
    point = torch.tensor([30.0], dtype=torch.float64, requires_grad=True)
    optimizer = SCG([point])
    optimizer.step(lambda: (point - point.log()).sum())
    assert point.item() == 30.0
    for _ in range(40):
        optimizer.step(lambda: (point - point.log()).sum())
    assert point.item() == pytest.approx(1.0, abs=1e-6)


@pytest.mark.parametrize("kind", [SCG, LM])
def test_a_solved_problem_stays_solved_and_a_new_one_is_taken_up(kind):
    point = torch.zeros(3, dtype=torch.float64, requires_grad=True)
    optimizer = kind([point])
    assert minimise(optimizer, lambda: point, 3) == [0, 0, 0]
    for target in (2.0, -5.0):
        minimise(optimizer, lambda target=target: point - target, 25)
        assert_close(point.detach(), torch.full_like(point, target))


@pytest.mark.parametrize("kind", [SCG, LM])
def test_groups_may_be_added_and_hold_frozen_or_unused_parameters(kind):
    first, second, unused = (torch.zeros(2, dtype=torch.float64, requires_grad=True) for _ in "abc")
    frozen = torch.ones(2, dtype=torch.float64)
    optimizer = kind([frozen, first, unused])

    def residuals():
        return torch.cat([first - frozen, second - 3]).repeat(3)

    minimise(optimizer, residuals, 2)
    optimizer.add_param_group({"params": [second]})
    minimise(optimizer, residuals, 10)
    found = torch.cat([frozen, first, unused, second]).tolist()
    assert found == pytest.approx([1, 1, 1, 1, 0, 0, 3, 3])


def test_lm_with_weight_decay_is_ridge_regression():
    x, y, model = normal(40, 3), normal(40, 1, seed=1), nn.Linear(3, 1).double()
    optimizer = LM([{"params": [model.weight], "weight_decay": 0.2}, {"params": [model.bias]}])
    minimise(optimizer, lambda: model(x) - y, 8)
    centred = x - x.mean(0)
    ridge = torch.linalg.solve(centred.T @ centred + 40 * 0.2 * torch.eye(3), centred.T @ y)
    assert_close(model.weight.detach().T, ridge)


class SquareOnce(torch.autograd.Function):
    @staticmethod
    def forward(context, x):
        context.save_for_backward(x)
        return x * x

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(context, gradient):
        return 2 * context.saved_tensors[0] * gradient


@pytest.mark.parametrize("rows", [2, 70])
@pytest.mark.parametrize("square", [torch.square, SquareOnce.apply])
def test_the_jacobian_is_right_by_rows_and_by_columns(rows, square):
    matrix, point = normal(rows, 3), normal(3, seed=1).requires_grad_()
    found = jacobian_of(matrix @ (square(point) + point), [point])
    assert_close(found, matrix * (2 * point.detach() + 1))


@pytest.mark.parametrize("kind", [SCG, LM])
def test_a_closure_that_fails_leaves_the_weights_as_they_were(kind):
    model, residuals = regression()
    before, calls = copy.deepcopy(model.state_dict()), iter([residuals])
    with pytest.raises(StopIteration):
        optimizer = kind(model.parameters())
        optimizer.step(closure_for(optimizer, lambda: next(calls)()))
    assert_close(model.state_dict(), before, atol=0, rtol=0)


def test_scg_runs_on_a_device_that_holds_no_values():
    model, residuals = regression(device="meta")
    optimizer = SCG(model.parameters())
    for _ in range(2):
        assert optimizer.step(closure_for(optimizer, residuals)).is_meta
    assert all(value.is_meta for value in optimizer.state_dict()["state"][0].values())


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA GPU")
@pytest.mark.parametrize("kind", [SCG, LM])
def test_a_gpu_takes_the_same_steps(kind):
    problems = regression(), regression(device="cuda")
    on_cpu, on_gpu = (minimise(kind(model.parameters()), errors, 5) for model, errors in problems)
    assert on_gpu == pytest.approx(on_cpu, rel=1e-6)


def test_misuse_is_explained():
    model, residuals = regression()
    for kind in (SCG, LM):
        with pytest.raises(NeuroevoError, match=r"step\(closure\)"):
            kind(model.parameters()).step()
    with pytest.raises(NeuroevoError, match="Return the residuals"):
        LM(model.parameters()).step(lambda: residuals().square().mean())
    with pytest.raises(NeuroevoError, match="sigma"):
        SCG(model.parameters(), sigma=0)
    with pytest.raises(NeuroevoError, match="weight_decay"):
        LM(model.parameters(), weight_decay=-1)
