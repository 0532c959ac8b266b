"""Recurrent networks: the cells against torch's own, and the kernels against autograd."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from neuroevo.errors import NeuroevoError
from neuroevo.networks.cells import CELLS
from neuroevo.networks.recurrent import Recurrence, RecurrentArchitecture
from neuroevo.networks.recurrent_module import Recurrent
from neuroevo.training.engines import make_engine
from neuroevo.training.fused.entries import trace
from neuroevo.training.job import Job, Trainer

FUSED, TORCH = make_engine("fused", "cpu"), make_engine("torch", "cpu")


def random_job(cell, seed, trainer):
    rng = np.random.default_rng(seed)
    hidden = tuple(rng.integers(1, 7, 1 + seed % 3))
    shape = RecurrentArchitecture(int(rng.integers(1, 5)), hidden, cell=cell, positive=seed % 2 > 0)
    steps = int(rng.choice([5, 16, 21]))

    def rows(count):
        y = rng.normal(size=(count, steps - 3))
        importance = rng.random(y.shape) * (rng.random(y.shape) < 0.8)
        x = rng.normal(size=(count, steps * shape.inputs))
        return x, np.where(importance > 0, y, np.nan), importance

    x, y, importance = rows(int(rng.choice([3, 16, 37])))
    weights = shape.initial_weights(seed) + rng.normal(0, 0.2, shape.size)
    more = {"validation": rows(9), "loss": "mae"} if seed % 3 == 1 else {}
    return Job(shape, x, y, trainer, seed, weights, importance, **more)


@pytest.mark.parametrize("cell", ["lstm", "gru"])
def test_a_cell_is_torchs_own(cell):
    rng, width = np.random.default_rng(0), 5
    shape = RecurrentArchitecture(3, (width,), cell=cell)
    weights, x = rng.normal(0, 0.5, shape.size), rng.normal(size=(4, 30, 3))
    fed, recurrent, biases, head, bias = map(torch.tensor, shape.pieces(weights))
    theirs = getattr(torch.nn, cell.upper())(3, width, batch_first=True).double()
    own = [fed, recurrent, biases, torch.zeros_like(biases)]
    if cell == "gru":  # Its new value comes last, with a bias on each side of the reset gate.
        later = torch.cat([torch.zeros(2 * width), biases[3 * width :]])
        own = [fed.roll(-width, 0), recurrent, biases[: 3 * width].roll(-width), later]
    theirs.load_state_dict(dict(zip(theirs.state_dict(), own, strict=True)))
    inputs = torch.tensor(x)
    expected = (torch.cat([inputs, theirs(inputs)[0]], 2) @ head.T + bias)[..., 0]
    assert_allclose(Recurrent(shape, weights)(inputs).detach(), expected.detach(), atol=1e-12)


def test_a_store_holds_snow_until_it_thaws():
    shape = RecurrentArchitecture(2, (1,), cell="store")
    weights = np.zeros(shape.size)
    fed, _, biases, head, _ = shape.pieces(weights)
    fed[:] = [[1, 0], [0, 0], [0, 10]]  # snowfall is the supply, and warmth opens the outlet
    biases[:], head[0, 2] = [0, 40, 0, 0], 1
    snowfall, warmth = np.array([1000, 2000, -1e6, -1e6, -1e6]), np.array([-9, -9, -9, 0, 9])
    melt = Recurrence(shape, shape.pieces(weights)).run(np.c_[snowfall, warmth][None])[1]
    assert_allclose(melt[0], [0, 0, 0, 1500, 1500], atol=1e-3)


def test_a_leaky_store_is_a_running_mean():
    shape = RecurrentArchitecture(1, (1,), cell="leaky")
    weights = np.zeros(shape.size)
    fed, _, biases, head, _ = shape.pieces(weights)
    fed[:], biases[1], head[0, 1] = 1, np.log(0.1 / 0.9), 1
    made = Recurrence(shape, shape.pieces(weights)).run(np.full((1, 20, 1), 1e4))[1]
    assert_allclose(made[0], 1e4 * (1 - 0.9 ** np.arange(1, 21)), rtol=1e-7)


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("seed", range(3))
def test_the_kernel_gives_numpys_outputs_and_states(cell, seed):
    job = random_job(cell, seed, Trainer())
    shape = job.architecture
    x, lines = job.x.reshape(len(job.x), -1, shape.inputs), np.arange(len(job.x))
    recurrence = Recurrence(shape, shape.pieces(job.weights))
    outputs, states = trace(shape, job.weights, x, lines, lines * 0 + 2)
    assert_allclose(outputs, recurrence.run(x)[1], atol=1e-12)
    assert_allclose(recurrence.run(x[:, 3:], states)[1], outputs[:, 3:], atol=1e-12)


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize(("seed", "name"), list(enumerate(["sgd", "adam", "scg", "adam", "scg"])))
def test_the_engines_take_the_same_steps(cell, seed, name):
    trainer = Trainer(name, 3, weight_decay=0.01, learning_rate=0.05, batch_size=20, final_rate=0.5)
    job = replace(random_job(cell, seed, trainer), steepest=0.1 * (seed == 3))
    (fused,), (reference,) = FUSED.train([job]), TORCH.train([job])
    assert np.abs(fused.weights - job.weights).max() > 1e-3
    assert_allclose(fused.weights, reference.weights, atol=1e-6)
    assert_allclose(fused.curve, reference.curve, rtol=1e-6)
    assert_allclose(fused.validation_curve, reference.validation_curve, rtol=1e-6)


@pytest.mark.parametrize("cell", CELLS)
def test_single_precision_stays_close(cell):
    job = random_job(cell, 2, Trainer("sgd", 3, learning_rate=0.05))
    double, single = FUSED.train([job, replace(job, precise=False)])
    assert_allclose(single.weights, double.weights, atol=1e-5)


def test_a_steep_gradient_is_shortened(engine):
    job = replace(random_job("store", 0, Trainer("sgd", 1, learning_rate=1.0)), steepest=0.01)
    assert np.linalg.norm(engine.train([job])[0].weights - job.weights) == pytest.approx(0.01)


def test_lm_and_rows_of_part_of_a_step_are_refused():
    job = random_job("gru", 0, Trainer())
    with pytest.raises(NeuroevoError, match="Use scg or adam"):
        replace(job, trainer=Trainer("lm"))
    with pytest.raises(NeuroevoError, match="shapes"):
        replace(job, x=job.x[:, 1:])
