"""Modules and optimizers that come from outside, trained through autograd."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal
from torch import nn

from neuroevo.errors import NeuroevoError
from neuroevo.networks.architecture import Architecture, Network
from neuroevo.training.engines import make_engine
from neuroevo.training.job import METHODS, Trainer

SMALL = Architecture(3, (4,))
ENGINE = make_engine(device="cpu")


@dataclass(frozen=True)
class Borrowed(Trainer):
    name: str = "borrowed"
    kind: type = torch.optim.Adam

    def optimizer(self, parameters):
        return self.kind(parameters, lr=self.learning_rate)


class Recurrent(nn.Module):
    def __init__(self):
        super().__init__()
        self.cell, self.dropout = nn.GRU(1, 3, batch_first=True), nn.Dropout()
        self.head, self.unused = nn.Linear(3, 1), nn.Parameter(torch.ones(2))
        self.head.bias.requires_grad_(False)

    def forward(self, x):
        return self.head(self.dropout(self.cell(x[..., None])[0][:, -1]))


def test_a_plugin_trainer_gets_the_batches_rates_and_mask_of_a_built_in_one(random_job):
    options = {"epochs": 4, "batch_size": 20, "final_rate": 0.2, "weight_decay": 1e-3}
    job = random_job(9, Trainer("adam", **options), rows=70)
    own, borrowed = ENGINE.train([job, replace(job, trainer=Borrowed(**options))])
    assert job.architecture.mask is not None
    assert_allclose(borrowed.weights, own.weights, atol=1e-10)
    assert_allclose(borrowed.curve, own.curve, rtol=1e-10)


def test_a_plugin_optimizer_may_call_its_closure_many_times(make_job):
    trainer = Borrowed(epochs=3, kind=torch.optim.LBFGS, learning_rate=0.5, batch_size=None)
    (trained,) = ENGINE.train([make_job(SMALL, trainer)])
    assert trained.curve[-1] < 0.05 * trained.curve[0]


@pytest.mark.parametrize("method", METHODS)
def test_a_module_of_the_same_network_trains_the_same(make_job, method):
    job = make_job(SMALL, Trainer(method, 3, weight_decay=1e-3))
    network = Network(SMALL, SMALL.initial_weights(job.seed))
    own, plugin = ENGINE.train([job, replace(job, module=network.module)])
    assert_allclose(plugin.weights, own.weights, atol=1e-3 if method == "scg" else 1e-9)


@pytest.mark.parametrize("trainer", [*(Trainer(name, 4) for name in METHODS), Borrowed(epochs=4)])
def test_any_module_trains_repeatably_and_leaves_the_global_generator(make_job, trainer):
    job, before = make_job(SMALL, trainer, rows=64, module=Recurrent), torch.get_rng_state()
    trained, again, start = ENGINE.train([job, job, replace(job, trainer=Trainer(epochs=0))])
    assert torch.equal(torch.get_rng_state(), before)
    assert_array_equal(trained.weights, again.weights)
    assert trained.weights[-1] == pytest.approx(start.weights[-1], abs=0)  # it is frozen

    module = Recurrent().double().eval()
    nn.utils.vector_to_parameters(torch.tensor(trained.weights), module.parameters())
    error = np.mean((module(torch.tensor(job.x)).detach().numpy() - job.y) ** 2)
    assert error < start.curve[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"module": nn.Tanh}, "no parameters"),
        ({"module": lambda: nn.Linear(3, 2)}, "1 for each row"),
        ({"module": lambda: nn.Linear(3, 1), "weights": np.ones(9)}, "has 4 parameters"),
        ({"trainer": Borrowed(kind=lambda *_, **__: None)}, "must return a torch.optim"),
    ],
)
def test_a_faulty_plugin_is_told_what_is_wrong(make_job, changes, message):
    with pytest.raises(NeuroevoError, match=message):
        ENGINE.train([replace(make_job(SMALL, Trainer()), **changes)])
