"""The path that a GPU takes: whole populations, on the CPU, on the meta device, and on a GPU."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from neuroevo.errors import NeuroevoError
from neuroevo.networks.architecture import Architecture
from neuroevo.training.batched import engine as batched
from neuroevo.training.batched.loops import iterate
from neuroevo.training.engines import StopFlag, make_engine
from neuroevo.training.job import METHODS, Trainer

GIGABYTE = 2**30
needs_gpu = pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA GPU")


@pytest.fixture(params=METHODS)
def population(request, random_job):
    """Jobs of one batch that differ in widths, masks, rows, rates, decay and patience."""
    fixed = {"depth": 2, "outputs": 2, "activation": "logistic", "skip": True, "loss": "mae"}
    jobs = [
        random_job(
            seed,
            Trainer(
                request.param,
                epochs=6,
                patience=1 + seed % 3,
                weight_decay=1e-3 * (1 + seed),
                learning_rate=0.01 * (1 + seed),
                batch_size=40,
            ),
            rows=85 + 2 * seed,
            validated=True,
            **fixed,
        )
        for seed in range(12)
    ]
    largest = max(batched.group_jobs(jobs), key=len)
    assert len(largest) >= 5
    return [jobs[index] for index in largest]


@pytest.fixture
def batch_sizes(monkeypatch):
    sizes, prepare = [], batched.prepare

    def noting(jobs, *rest):
        sizes.append(len(jobs))
        return prepare(jobs, *rest)

    monkeypatch.setattr(batched, "prepare", noting)
    return sizes


def assert_as_fused(jobs, results):
    for result, alone in zip(results, make_engine("fused").train(jobs), strict=True):
        assert (result.epochs, result.best_epoch) == (alone.epochs, alone.best_epoch)
        assert_allclose(result.weights, alone.weights, atol=1e-7)
        assert_allclose(result.curve, alone.curve, rtol=1e-7)


class Watch(TorchDispatchMode):
    """Notes the operations that touch the host's memory, and counts the reads of a value."""

    def __init__(self):
        super().__init__()
        self.operations, self.reads, self.on_host = 0, 0, []

    def __torch_dispatch__(self, func, types, args=(), kwargs=None):
        result = func(*args, **(kwargs or {}))
        self.operations += 1
        name = func.overloadpacket.__name__
        self.reads += name in ("_local_scalar_dense", "nonzero", "_linalg_check_errors")
        tensors = [leaf for leaf in tree_leaves((args, result)) if isinstance(leaf, torch.Tensor)]
        if any(tensor.device.type == "cpu" and tensor.ndim for tensor in tensors):
            self.on_host.append(name)
        return result


def test_a_padded_batch_trains_each_individual_as_if_alone(population, batch_sizes):
    assert_as_fused(population, batched.train_population(population, "cpu", StopFlag()))
    assert batch_sizes == [len(population)]


def test_a_mixed_population_is_grouped_and_comes_back_in_order(random_job):
    jobs = [random_job(seed % 5, Trainer(METHODS[seed % 2], 2)) for seed in range(20)]
    assert len(batched.group_jobs(jobs)) == 10
    assert_as_fused(jobs, batched.train_population(jobs, "cpu", StopFlag()))


def test_networks_of_very_different_size_are_not_padded_together(make_job):
    jobs = [make_job(Architecture(4, (width,)), Trainer()) for width in (200, 4, 180, 5)]
    assert batched.group_jobs(jobs) == [[1, 3], [2, 0]]


def test_one_diverging_individual_spares_the_rest(population):
    broken = replace(population[0], x=np.full_like(population[0].x, np.nan))
    first, *rest = batched.train_population([broken, *population[1:]], "cpu", StopFlag())
    assert first.diverged
    assert_as_fused(population[1:], rest)


def test_batches_and_then_rows_are_cut_to_fit_memory(population, batch_sizes):
    jobs, memory = population[:2], 100_000
    assert_as_fused(jobs, batched.train_population(jobs, "cpu", StopFlag(), memory))
    assert batch_sizes == [1, 1]
    assert batched.prepare(jobs[:1], "cpu", memory)[0].chunk < len(jobs[0].x)


def test_running_out_of_memory_halves_the_batch(make_job, monkeypatch):
    jobs = [make_job(Architecture(3, (4,)), Trainer("scg", 3), seed=seed) for seed in range(5)]
    prepare, room = batched.prepare, 2

    def cramped(jobs, *rest):
        if len(jobs) > room:
            raise torch.OutOfMemoryError
        return prepare(jobs, *rest)

    monkeypatch.setattr(batched, "prepare", cramped)
    assert_as_fused(jobs, batched.train_population(jobs, "cpu", StopFlag()))
    room = 0
    with pytest.raises(NeuroevoError, match="device=cpu"):
        batched.train_population(jobs, "cpu", StopFlag())


def test_an_iteration_stays_on_the_device_and_reads_nothing_back(population):
    # Meta tensors hold no values, so any read would raise; the watch finds stray host tensors.
    problem, progress = batched.prepare(population, "meta", GIGABYTE)
    loop = iterate(population, problem, progress)
    next(loop)
    with Watch() as watch:
        next(loop)
        next(loop)
    assert watch.operations > 50
    assert (watch.reads, watch.on_host) == (0, [])
    list(islice(loop, 2))  # through the end of an epoch of batches
    assert progress.best.is_meta
    assert progress.losses.is_meta


@pytest.mark.parametrize("method", METHODS)
def test_the_host_waits_once_in_sixteen_iterations(make_job, method):
    trainer = Trainer(method, 32, batch_size=None)
    jobs = [make_job(Architecture(3, (4,)), trainer, seed=seed) for seed in range(3)]
    problem, progress = batched.prepare(jobs, "cpu", GIGABYTE)
    iterations = []
    loop = (iterations.append(None) for _ in iterate(jobs, problem, progress))
    with Watch() as watch:
        batched.drive(loop, progress, StopFlag(), batched.CHECK_EVERY)
    assert len(iterations) >= 32
    assert watch.reads == -(-len(iterations) // 16)


@needs_gpu
def test_a_gpu_trains_as_the_kernels_do(population):
    engine = make_engine(device="cuda")
    assert engine.batched
    assert_as_fused(population, engine.train(population))


@needs_gpu
def test_a_gpu_iteration_does_not_synchronise(population):
    problem, progress = batched.prepare(population, "cuda", GIGABYTE)
    loop = iterate(population, problem, progress)
    list(islice(loop, 2))
    torch.cuda.set_sync_debug_mode("error")
    try:
        list(islice(loop, 4))
    finally:
        torch.cuda.set_sync_debug_mode("default")
    assert progress.best.is_cuda
