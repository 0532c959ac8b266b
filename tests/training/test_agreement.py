"""The kernels against autograd on a plain module, and the two engines against each other."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from neuroevo.networks.architecture import Architecture, Network
from neuroevo.training.engines import make_engine
from neuroevo.training.fused import scg, workspace
from neuroevo.training.job import METHODS, Job, Trainer
from neuroevo.training.objective import smoothing_of

FUSED, TORCH = make_engine("fused", "cpu"), make_engine("torch", "cpu")


def objective_of(module, job):
    importance = np.ones_like(job.y) if job.importance is None else job.importance
    errors = module(torch.tensor(job.x)) - torch.tensor(np.nan_to_num(job.y))
    width = smoothing_of(job)
    losses = errors**2 if job.loss == "mse" else torch.sqrt(errors**2 + width**2) - width
    if job.loss == "pinball":
        levels = torch.tensor(job.levels, dtype=torch.float64)
        losses += (1 - 2 * levels) * errors + width * (1 - 2 * (levels * (1 - levels)).sqrt())
    total = (losses * torch.tensor(importance)).sum() / importance.sum()
    linear = job.architecture.skip and not job.architecture.hidden
    for name, parameter in module.named_parameters():
        if name.endswith("weight"):
            direct = linear or name.startswith("skip")
            decay = job.trainer.skip_decay if direct else job.trainer.weight_decay
            total = total + decay * parameter.square().sum()
    return total


def flat(tensors):
    return torch.cat([tensor.detach().reshape(-1) for tensor in tensors]).numpy()


@pytest.mark.parametrize("seed", range(32))
def test_loss_and_gradient_are_those_of_autograd(engine, random_job, seed):
    # One step of rate 1 on all the rows subtracts the gradient.
    trainer = Trainer("sgd", 1, learning_rate=1, batch_size=None, weight_decay=0.01, skip_decay=0.1)
    job = random_job(seed, trainer, validated=False)
    start = Network(job.architecture, job.weights)
    module = start.module()
    objective = objective_of(module, job)
    objective.backward()

    (trained,) = engine.train([job])

    assert_allclose(trained.curve[0], objective.item(), rtol=1e-12)
    gradient = flat(parameter.grad for parameter in module.parameters())
    assert_allclose(start.weights - trained.weights, gradient, rtol=0, atol=1e-12)


@pytest.mark.parametrize("seed", range(16))
def test_the_first_scg_step_uses_the_exact_curvature(random_job, seed):
    trainer = Trainer("scg", 1, weight_decay=1.0, skip_decay=2.0)
    job = random_job(seed, trainer, validated=False, loss="mse")
    start = Network(job.architecture, job.weights)
    module = start.module()
    parameters = list(module.parameters())
    gradients = torch.autograd.grad(objective_of(module, job), parameters, create_graph=True)
    products = torch.autograd.grad(gradients, parameters, [g.detach() for g in gradients])
    gradient, product = flat(gradients), flat(products)
    length = gradient @ gradient
    expected = start.weights - length / (gradient @ product + 5e-7 * length) * gradient

    assert_allclose(FUSED.train([job])[0].weights, expected, rtol=0, atol=1e-10)


def test_adam_takes_the_steps_of_torch_optim(engine, random_job):
    job = random_job(6, Trainer("adam", 20, batch_size=None, skip_decay=0.0), validated=False)
    module = Network(job.architecture, job.weights).module()
    optimizer = torch.optim.Adam(module.parameters(), lr=job.trainer.learning_rate)
    for _ in range(20):
        optimizer.zero_grad()
        objective_of(module, job).backward()
        optimizer.step()

    assert_allclose(engine.train([job])[0].weights, flat(module.parameters()), atol=1e-10)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(16))
def test_the_engines_take_the_same_steps(random_job, method, seed):
    trainer = Trainer(method, 4, patience=2, weight_decay=1e-3, batch_size=50, final_rate=0.1)
    job = random_job(seed, trainer)
    (ours,), (reference,) = FUSED.train([job]), TORCH.train([job])

    assert_allclose(ours.weights, reference.weights, atol=1e-7)
    shared = min(ours.epochs, reference.epochs) + 1  # rounding decides when a solved job stops
    assert_allclose(ours.curve[:shared], reference.curve[:shared], rtol=1e-8)
    assert_allclose(ours.validation_curve[:shared], reference.validation_curve[:shared], rtol=1e-7)


@pytest.mark.parametrize("rows", [31, 32, 128, 150, 290])
def test_lm_takes_the_same_steps_with_fewer_rows_than_weights(make_job, rows):
    job = make_job(Architecture(20, (17,), skip=True), Trainer("lm", 4, weight_decay=1e-3), rows)
    assert_allclose(FUSED.train([job])[0].weights, TORCH.train([job])[0].weights, atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_rows_too_many_to_keep_give_the_same_result(random_job, monkeypatch, method):
    job = random_job(2, Trainer(method, 5), rows=700, validated=True)
    (kept,) = FUSED.train([job])
    monkeypatch.setattr(workspace, "RESIDENT_BYTES", 0)
    assert_allclose(FUSED.train([job])[0].weights, kept.weights, rtol=0, atol=1e-11)


def test_scg_reaches_least_squares_with_the_curvature_of_a_sample():
    rng, rows = np.random.default_rng(0), 3 * scg.CURVATURE_ROWS + 100
    x = rng.standard_t(4, (rows, 5)) * np.linspace(0.2, 3, rows)[:, None] + rng.normal(
        size=(rows, 1)
    )
    y = x @ rng.normal(size=(5, 1)) + rng.normal(size=(rows, 1))
    shape = Architecture(5, (), activation="linear")
    (trained,) = FUSED.train([Job(shape, x, y, Trainer("scg", 20), 0)])
    exact = np.linalg.lstsq(np.column_stack([x, np.ones(rows)]), y)[0]
    assert_allclose(trained.weights, exact[:, 0], atol=1e-5)


@pytest.mark.parametrize("activation", ["tanh", "logistic", "relu"])
def test_float32_stays_close_to_float64(engine, make_job, activation):
    shape = Architecture(6, (9, 5), 3, activation, skip=True)
    job = make_job(shape, Trainer("adam", batch_size=300), rows=700, steps=10)
    exact, quick = engine.train([job, replace(job, precise=False)])
    assert 0 < np.abs(exact.weights - quick.weights).max() < 1e-4


@pytest.mark.parametrize("activation", ["tanh", "logistic"])
def test_the_activation_is_right_to_the_last_bits_over_its_whole_range(activation):
    sizes = np.concatenate([np.linspace(0, 45, 20_000), np.logspace(-300, 300, 601)])
    x = np.concatenate([sizes, -sizes])[:, None]
    network = Network(Architecture(1, (1,), activation=activation), np.array([1.0, 0, 1, 0]))
    job = Job(network.architecture, x, network(x), Trainer("scg", 0), 0, network.weights)
    assert FUSED.train([job])[0].curve[0] < 2e-16**2
