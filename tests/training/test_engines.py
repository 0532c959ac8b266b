"""What a job means, on both engines."""

import os
import pickle
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal

from neuroevo.errors import NeuroevoError
from neuroevo.networks.architecture import Architecture, Network
from neuroevo.training import engines
from neuroevo.training.engines import StopFlag, make_engine
from neuroevo.training.job import METHODS, Job, Trainer

SMALL = Architecture(3, (6,))
ENDLESS = 10**9


def error_of(trained, architecture, x, y):
    return np.mean((Network(architecture, trained.weights)(x) - y) ** 2)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_learns(engine, make_job, method):
    job = make_job(
        SMALL, Trainer(method, 40, learning_rate=0.2 if method == "sgd" else 0.05, batch_size=10)
    )
    (trained,) = engine.train([job])
    assert error_of(trained, SMALL, job.x, job.y) < 0.2 * job.y.var()
    assert (trained.epochs, trained.best_epoch, trained.diverged) == (40, 40, False)
    assert (len(trained.curve), len(trained.validation_curve)) == (41, 0)


@pytest.mark.parametrize("method", ["scg", "lm"])
def test_a_linear_model_ends_at_weighted_ridge_regression_and_stops(engine, make_job, method):
    job = make_job(Architecture(5, ()), Trainer(method, 1000, weight_decay=0.1))
    importance = np.random.default_rng(1).random(job.y.shape)
    design, shares = np.c_[job.x, np.ones(len(job.x))], importance / importance.sum()
    matrix = design.T @ (shares * design) + np.diag([0.1] * 5 + [0])

    (trained,) = engine.train([replace(job, importance=importance)])

    expected = np.linalg.solve(matrix, design.T @ (shares * job.y))
    assert_allclose(trained.weights, expected[:, 0], atol=1e-7)
    assert trained.epochs < 50


@pytest.mark.parametrize("method", ["scg", "lm"])
def test_the_absolute_error_finds_the_median(engine, method):
    y = np.random.default_rng(0).lognormal(size=(401, 1))
    job = Job(Architecture(1, ()), np.zeros_like(y), y, Trainer(method, 60), 0, loss="mae")
    assert engine.train([job])[0].weights[-1] == pytest.approx(np.median(y), abs=0.02)


@pytest.mark.parametrize("method", ["scg", "lm", "adam"])
def test_the_pinball_loss_finds_each_quantile(engine, method):
    y, levels = np.random.default_rng(0).lognormal(size=(401, 1)), (0.1, 0.5, 0.8)
    same = np.lib.stride_tricks.as_strided(y, (len(y), 3), (8, 0))
    trainer = Trainer(method, 150, learning_rate=0.1, batch_size=None, final_rate=0.01)
    job = Job(Architecture(1, (), 3), 0 * y, same, trainer, 0, loss="pinball", levels=levels)
    assert_allclose(engine.train([job])[0].weights[-3:], np.quantile(y, levels), atol=0.04)


@pytest.mark.parametrize("method", METHODS)
def test_an_absent_connection_stays_absent(engine, make_job, method):
    mask = ~np.isin(np.arange(SMALL.size), [0, 4, 5, 19, 30])
    job = make_job(replace(SMALL, mask=mask), Trainer(method, 5), weights=np.full(SMALL.size, 0.3))
    (trained,) = engine.train([job])
    assert not trained.weights[~mask].any()
    assert (trained.weights[mask] != 0.3).all()


@pytest.mark.parametrize("method", METHODS)
def test_early_stopping_returns_the_best_epoch(engine, method):
    rng = np.random.default_rng(3)
    x = rng.normal(size=(80, 3))
    y = 2 * x[:, :1] + rng.normal(size=(80, 1))
    trainer = Trainer(method, 2000, patience=4, learning_rate=0.1)
    job = Job(SMALL, x[:20], y[:20], trainer, 0, validation=(x[20:], y[20:], None))

    (trained,) = engine.train([job])

    assert trained.epochs == trained.best_epoch + 4
    assert trained.best_epoch == trained.validation_curve.argmin() > 0
    lowest = trained.validation_curve.min()
    assert error_of(trained, SMALL, x[20:], y[20:]) == pytest.approx(lowest, rel=1e-10)


@pytest.mark.parametrize("method", ["scg", "lm"])
def test_the_tolerance_stops_a_run_that_gains_little(engine, make_job, method):
    job = make_job(SMALL, Trainer(method, 500, weight_decay=1e-2, tolerance=1e-2))
    (trained,) = engine.train([job])
    gains = -np.diff(np.unique(trained.curve)[::-1]) / np.unique(trained.curve)[-2::-1]
    small = (gains < 1e-2).tolist()
    assert small[-2:] == [True, True]
    assert not any(a and b for a, b in pairwise(small[:-1]))


def test_steps_replace_epochs(engine, make_job):
    job = make_job(SMALL, Trainer("adam", 3, batch_size=30))
    whole, same, longer = engine.train([job, replace(job, steps=9), replace(job, steps=10)])
    assert_array_equal(whole.weights, same.weights)
    assert longer.epochs == 4
    assert 0 < np.abs(longer.weights - whole.weights).max() < 0.011


@pytest.mark.parametrize("precise", [True, False])
def test_divergence_is_reported_with_finite_weights(engine, make_job, precise):
    job = make_job(SMALL, Trainer("sgd", 200, learning_rate=1e3, batch_size=8), precise=precise)
    (trained,) = engine.train([job])
    assert trained.diverged
    assert trained.epochs < 200
    assert np.isfinite(trained.weights).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("field", ["x", "y", "weights"])
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_values_that_are_not_finite_count_as_divergence(engine, make_job, method, field, value):
    job = make_job(SMALL, Trainer(method, 5), weights=SMALL.initial_weights(0))
    getattr(job, field).flat[-1] = value
    (trained,) = engine.train([job])
    assert trained.diverged
    assert np.isfinite(trained.weights).all()


@pytest.mark.parametrize("method", METHODS)
def test_jobs_with_nothing_to_learn_end_cleanly(engine, make_job, method):
    job = make_job(SMALL, Trainer(method, 5))
    start = SMALL.initial_weights(job.seed)
    unweighted, no_epochs, all_masked, one_row = engine.train(
        [
            replace(job, importance=np.zeros_like(job.y), loss="mae"),
            replace(job, trainer=Trainer(method, 0)),
            replace(job, architecture=replace(SMALL, mask=np.zeros(SMALL.size, bool))),
            replace(job, x=job.x[:1], y=job.y[:1], loss="mae"),
        ]
    )
    assert_allclose(unweighted.weights, start, atol=1e-15)
    assert_array_equal(no_epochs.weights, start)
    assert not all_masked.weights.any()
    assert one_row.curve[-1] < one_row.curve[0]
    assert not any(result.diverged for result in (unweighted, no_epochs, all_masked, one_row))


@pytest.mark.parametrize("method", METHODS)
def test_memory_order_and_type_do_not_matter(engine, make_job, method):
    job = make_job(SMALL, Trainer(method, 3))
    x = np.round(4 * job.x)
    frozen = np.asfortranarray(x)
    frozen.flags.writeable = False
    strided = np.repeat(x, 2, axis=1)[::-1].copy()[::-1, ::2]
    forms = [x, frozen, strided, x.astype(np.float32), x.astype(int)]
    first, *others = engine.train([replace(job, x=form) for form in forms])
    for other in others:
        assert_array_equal(other.weights, first.weights)


def test_results_depend_on_neither_company_nor_thread(engine, random_job):
    jobs = [random_job(seed, Trainer(METHODS[seed % 4], 4)) for seed in range(8)]
    together = engine.train(jobs)
    sent = pickle.loads(pickle.dumps(engine))
    with ThreadPoolExecutor(2) as pool:
        apart = list(pool.map(lambda job: sent.train([job])[0], jobs))
    for one, other in zip(together, apart, strict=True):
        assert_array_equal(one.weights, other.weights)


def test_a_long_curve_is_thinned_and_keeps_its_ends(make_job):
    job = make_job(SMALL, Trainer("sgd", 25_001, batch_size=None), rows=20)
    fused = make_engine("fused")
    (trained,) = fused.train([job])
    assert len(trained.curve) == 200
    assert trained.curve[0] == fused.train([replace(job, steps=0)])[0].curve[0]
    assert trained.curve[-1] == pytest.approx(error_of(trained, SMALL, job.x, job.y), rel=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_a_raised_flag_returns_the_start(engine, make_job, method):
    stop = StopFlag()
    stop.set()
    (trained,) = engine.train([make_job(SMALL, Trainer(method, ENDLESS))], stop)
    assert_array_equal(trained.weights, SMALL.initial_weights(0))


def test_a_deadline_ends_a_running_job_even_in_a_copy_of_the_flag(engine, make_job):
    job = make_job(SMALL, Trainer("adam", ENDLESS))
    engine.train([replace(job, steps=1)])
    stop = pickle.loads(pickle.dumps(StopFlag(time.monotonic() + 0.2)))
    (trained,) = engine.train([job], stop)
    assert trained.epochs < ENDLESS
    assert stop.is_set()
    assert not trained.diverged


def test_ctrl_c_gets_through_a_long_kernel(make_job):
    job, fused = make_job(SMALL, Trainer("adam", ENDLESS)), make_engine("fused")
    fused.train([replace(job, steps=1)])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(0.1, os.kill, [os.getpid(), signal.SIGINT]).start()
            fused.train([job])
    finally:
        signal.signal(signal.SIGINT, previous)


@pytest.mark.skipif(torch.cuda.is_available(), reason="there is a GPU")
def test_without_a_gpu_cuda_is_refused():
    assert not make_engine("torch").batched
    with pytest.raises(NeuroevoError, match="device=cpu"):
        make_engine(device="cuda")


def test_with_a_gpu_auto_sends_it_only_the_large_jobs(make_job, monkeypatch):
    monkeypatch.setattr(engines, "has_gpu", lambda: True)
    monkeypatch.setattr(engines, "_train_fused", lambda job, stop: "fused")
    monkeypatch.setattr(engines, "_train_in_torch", lambda jobs, device, stop: [device] * len(jobs))
    jobs = [make_job(SMALL, Trainer()), make_job(Architecture(3, (500, 500)), Trainer(), 2000)]
    assert make_engine().train(jobs) == ["fused", "cuda"]
    assert (
        make_engine("fused").train(jobs) == make_engine(device="cpu").train(jobs) == ["fused"] * 2
    )
    assert (
        make_engine("torch").train(jobs) == make_engine(device="cuda").train(jobs) == ["cuda"] * 2
    )
    with pytest.raises(NeuroevoError, match="only on the CPU"):
        make_engine("fused", "cuda")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda job: make_engine("jax"), "fused, torch"),
        (lambda job: make_engine(device="tpu"), "cpu, cuda"),
        (lambda job: Trainer(epochs=-1), "trainer.epochs"),
        (lambda job: Trainer(epochs=2.5), "trainer.epochs"),
        (lambda job: Trainer(batch_size=0), "trainer.batch_size"),
        (lambda job: Trainer(learning_rate=0), "trainer.learning_rate"),
        (lambda job: Trainer(weight_decay=np.nan), "trainer.weight_decay"),
        (lambda job: replace(job, x=job.x[:, :2]), "shapes"),
        (lambda job: replace(job, y=job.y[:, 0]), "shapes"),
        (lambda job: replace(job, validation=(job.x[:0], job.y[:0], None)), "no validation rows"),
        (lambda job: replace(job, loss="huber"), "mse, mae"),
        (lambda job: make_engine().train([replace(job, weights=np.ones(3))]), "needs 31 values"),
        (lambda job: make_engine().train([replace(job, trainer=Trainer("x"))]), "Unknown trainer"),
    ],
)
def test_impossible_requests_are_refused(make_job, make, message):
    with pytest.raises(NeuroevoError, match=message):
        make(make_job(SMALL, Trainer()))


def test_lm_refuses_a_matrix_too_large_for_memory(engine, make_job):
    with pytest.raises(NeuroevoError, match="trainer=scg"):
        engine.train([make_job(Architecture(100, (100,), 2), Trainer("lm"))])
