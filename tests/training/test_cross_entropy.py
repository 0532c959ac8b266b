"""The cross-entropy in both engines, against torch's own and scikit-learn's."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from sklearn.linear_model import LogisticRegression

from neuroevo import NeuroevoError
from neuroevo.networks.architecture import Architecture, Network
from neuroevo.training.engines import make_engine
from neuroevo.training.job import Job, Trainer


def classes_job(seed, trainer, scale=0.5, rows=77):
    rng = np.random.default_rng(seed)
    shape = Architecture(4, (5, 3)[: seed % 3], 2 + seed % 4, "tanh", skip=bool(seed % 2))
    x, labels = rng.normal(size=(rows, 4)), rng.integers(shape.outputs, size=rows)
    importance = np.repeat(rng.random((rows, 1)), shape.outputs, axis=1)
    weights = rng.normal(scale=scale, size=shape.size)
    y = np.eye(shape.outputs)[labels]
    return Job(shape, x, y, trainer, seed, weights, importance, loss="cross_entropy")


@pytest.mark.parametrize("scale", [0.5, 200.0])  # the second would overflow a plain softmax
@pytest.mark.parametrize("seed", range(6))
def test_loss_and_gradient_are_those_of_torch(engine, seed, scale):
    job = classes_job(seed, Trainer("sgd", 1, learning_rate=1, batch_size=None), scale)
    module, shares = Network(job.architecture, job.weights).module(), job.importance[:, 0]
    logits, labels = module(torch.tensor(job.x)), torch.tensor(job.y.argmax(axis=1))
    losses = torch.nn.functional.cross_entropy(logits, labels, reduction="none")
    loss = losses @ torch.tensor(shares / shares.sum())
    gradients = torch.autograd.grad(loss, list(module.parameters()))

    (trained,) = engine.train([job])

    assert_allclose(trained.curve[0], loss.item(), rtol=1e-12)
    expected = torch.cat([each.reshape(-1) for each in gradients]).numpy()
    assert_allclose(job.weights - trained.weights, expected, atol=1e-9 * scale)


@pytest.mark.parametrize("method", ["scg", "adam"])
@pytest.mark.parametrize("seed", range(6))
def test_the_engines_take_the_same_steps(method, seed):
    """SCG's steps hold the kernel's curvature to autograd's."""
    job = classes_job(seed, Trainer(method, 4, weight_decay=1e-3, batch_size=50), rows=300)
    job = replace(job, validation=(job.x[:20], job.y[:20], None))
    ours, reference = (make_engine(name, "cpu").train([job])[0] for name in ("fused", "torch"))
    assert_allclose(ours.curve, reference.curve, rtol=1e-8)
    assert_allclose(ours.validation_curve, reference.validation_curve, rtol=1e-8)
    assert_allclose(ours.weights, reference.weights, atol=1e-7)


def test_single_precision_agrees():
    job = classes_job(1, Trainer("adam", 3))
    fine, rough = make_engine("fused", "cpu").train([job, replace(job, precise=False)])
    assert_allclose(rough.weights, fine.weights, atol=1e-4)


def test_without_hidden_layers_it_is_logistic_regression(engine):
    job = replace(classes_job(6, Trainer("scg", 200, weight_decay=0.5 / 77)), importance=None)
    logits = Network(job.architecture, engine.train([job])[0].weights)(job.x)
    expected = LogisticRegression(C=1, tol=1e-10).fit(job.x, job.y.argmax(axis=1))
    assert_allclose(torch.tensor(logits).softmax(1), expected.predict_proba(job.x), atol=1e-6)


def test_lm_is_refused():
    with pytest.raises(NeuroevoError, match="scg or adam"):
        classes_job(0, Trainer("lm"))
