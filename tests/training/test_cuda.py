"""Every branch that only a GPU reaches, run on a simulated one.

Each call still goes to torch, which checks its arguments. Only the driver is stood in for.
"""

import ctypes.util
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from torch.overrides import TorchFunctionMode
from torch.utils._pytree import tree_leaves, tree_map

from benchmarks import gpu as benchmark
from neuroevo.networks.architecture import Architecture
from neuroevo.networks.recurrent import RecurrentArchitecture
from neuroevo.training import cuda, engines
from neuroevo.training.batched import engine as batched
from neuroevo.training.engines import make_engine
from neuroevo.training.job import METHODS, Job, Trainer

pytestmark = pytest.mark.skipif(torch.cuda.is_available(), reason="a real GPU is at hand")

SMALL = Architecture(3, (4,))
MEMORY = 2**30
CUDA = torch.device("cuda", 0)
EVERY_TRAINER = [*(Trainer(name, 3) for name in METHODS), benchmark.PluginAdam(epochs=3)]


def place_of(tensor):
    """It is noted on the storage, which views and parameters share."""
    return getattr(tensor.untyped_storage(), "place", "host")


def tensors_in(tree):
    return [leaf for leaf in tree_leaves(tree) if isinstance(leaf, torch.Tensor)]


def names_gpu(value):
    return isinstance(value, str | torch.device) and str(value).startswith("cuda")


class SimulatedGpu(TorchFunctionMode):
    """Tensors sent to "cuda" stay on the host, but say they are on a GPU and obey its rules."""

    def __init__(self):
        super().__init__()
        self.cached, self.uploads = 0, []

    def __torch_function__(self, func, types, args=(), kwargs=None):
        kwargs, name = kwargs or {}, func.__name__
        given = tensors_in((args, kwargs))
        there = any(place_of(tensor) == "gpu" for tensor in given)
        if name == "__get__" and there:
            answers = {"device": CUDA, "is_cuda": True, "is_cpu": False}
            if (attribute := getattr(func.__self__, "__name__", None)) in answers:
                return answers[attribute]
        if name in (
            "device",
            "_parse_to",
            "__get__",
            "__set__",
            "_has_compatible_shallow_copy_type",
        ):
            return func(*args, **kwargs)
        if name == "pin_memory":
            return self._pin(func, *args, **kwargs)
        if there and name in ("numpy", "__array__"):
            raise TypeError("can't convert a cuda tensor to numpy")
        if there and name != "to" and any(place_of(t) != "gpu" and t.ndim for t in given):
            raise RuntimeError(f"{name} expected all tensors to be on the same device")

        sent = any(map(names_gpu, tree_leaves((args, kwargs))))
        if sent:
            args, kwargs = tree_map(lambda v: "cpu" if names_gpu(v) else v, (args, kwargs))
        result = func(*args, **kwargs)
        if name == "cpu":
            return result.clone()
        if name == "to" and (sent or there) and place_of(args[0]) != "gpu":
            result = result.clone()
            if kwargs.get("non_blocking"):
                self.uploads.append(place_of(args[0]))
        if sent or there:
            for tensor in tensors_in(result):
                tensor.untyped_storage().place = "gpu"
        return result

    def _pin(self, func, tensor, *args, **kwargs):
        assert place_of(tensor) != "gpu", "only the host's memory can be pinned"
        with suppress(RuntimeError):  # for want of a driver; wrong arguments raise TypeError
            func(tensor, *args, **kwargs)
        pinned = tensor.clone()
        pinned.untyped_storage().place = "pinned"
        return pinned

    def cudaMemGetInfo(self, index):
        assert index == 0
        return MEMORY - self.cached, MEMORY


@pytest.fixture
def gpu(monkeypatch):
    simulated, run = SimulatedGpu(), threading.Thread.run

    def run_simulated(thread):  # a mode holds in one thread only
        with simulated:
            run(thread)

    torch.optim.Adam([torch.zeros(1)])  # the first optimizer imports code that probes the driver
    monkeypatch.setattr(threading.Thread, "run", run_simulated)
    monkeypatch.setattr(cuda, "version", lambda package: "2.6.0+cu126")
    monkeypatch.setattr(ctypes.util, "find_library", lambda name: name == "cuda")
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "is_current_stream_capturing", lambda: False)
    monkeypatch.setattr(torch.cuda, "current_device", lambda: 0)
    monkeypatch.setattr(torch.cuda, "cudart", lambda: simulated)
    monkeypatch.setattr(torch.cuda, "empty_cache", lambda: setattr(simulated, "cached", 0))
    monkeypatch.setattr(torch.cuda, "get_device_properties", lambda _: SimpleNamespace(name="Sim"))
    cuda.has_gpu.cache_clear()
    with simulated:
        yield simulated
    cuda.has_gpu.cache_clear()


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda there: torch.tensor(np.ones(2), pin_memory=True), "pin tensor constructed from"),
        (lambda there: torch.ones(2).pin_memory(non_blocking=True), "non_blocking"),
        (lambda there: torch.ones(2).to("cuda", pin_memory=True), "invalid combination"),
        (lambda there: torch.cuda.mem_get_info("cpu"), "Expected a cuda device"),
        (lambda there: (2 * there)[:2] + torch.ones(2), "same device"),
        (lambda there: there.numpy(), "numpy"),
    ],
)
def test_the_simulation_refuses_what_a_gpu_would(gpu, misuse, message):
    there = torch.ones(3).to("cuda")
    with pytest.raises((RuntimeError, TypeError, ValueError), match=message):
        misuse(there)


@pytest.mark.parametrize("module", [None, benchmark.Recurrent], ids=["network", "module"])
@pytest.mark.parametrize("trainer", EVERY_TRAINER, ids=lambda trainer: trainer.name)
def test_every_trainer_runs_on_the_gpu_as_on_the_cpu(gpu, make_job, trainer, module):
    job = make_job(SMALL, replace(trainer, final_rate=0.5), module=module)
    (first,) = make_engine(device="cpu").train([job])
    warm = replace(job, weights=first.weights, validation=(job.x[:9], job.y[:9], None))
    jobs = [job, replace(warm, precise=False)]
    found, expected = (make_engine(device=device).train(jobs) for device in ("cuda", "cpu"))
    for one, other in zip(found, expected, strict=True):
        assert (one.epochs, one.best_epoch) == (other.epochs, other.best_epoch)
        assert_allclose(one.weights, other.weights, atol=1e-5)
    # A copy from memory that is not pinned would make the host wait.
    assert set(gpu.uploads) == ({"pinned"} if trainer.takes_batches else set())


@pytest.mark.parametrize("name", ["scg", "adam"])
def test_a_recurrent_network_trains_as_on_the_cpu(gpu, name):
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(5, 6 * 2)), rng.normal(size=(5, 4))
    job = Job(RecurrentArchitecture(2, (3,), cell="store"), x, y, Trainer(name, 3), 0, steepest=0.1)
    (found,), (expected,) = (make_engine(device=device).train([job]) for device in ("cuda", "cpu"))
    assert_allclose(found.weights, expected.weights, atol=1e-6)


def test_cudnn_is_off_in_both_passes_of_a_module_and_then_restored(gpu, make_job):
    seen = {}

    def note(which):
        return lambda *_: seen.setdefault(which, set()).add(torch.backends.cudnn.enabled)

    class Spy(torch.nn.Linear):
        def forward(self, x):
            result = super().forward(x)
            note("forward")()
            if result.requires_grad:
                result.register_hook(note("backward"))
            return result

    make_engine(device="cuda").train([make_job(SMALL, Trainer("scg", 1), module=lambda: Spy(3, 1))])
    assert seen == {"forward": {False}, "backward": {False}}
    assert torch.backends.cudnn.enabled


def test_threads_that_hand_over_large_jobs_share_one_budget(gpu, make_job, monkeypatch):
    threads, train_batch = 3, batched._train_batch
    together, held, totals = threading.Barrier(threads), [], []

    def noting(jobs, device, stop, memory):
        assert device == "cuda"
        held.append(memory)
        with suppress(threading.BrokenBarrierError):
            together.wait(0.3)  # every thread that can get this far does
        totals.append(sum(held))
        try:
            return train_batch(jobs, device, stop, memory)
        finally:
            held.remove(memory)

    monkeypatch.setattr(batched, "_train_batch", noting)
    monkeypatch.setattr(engines, "_GPU_WORK", 0)
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(make_engine().train, [[make_job(SMALL, Trainer("scg", 1))]] * threads))
    assert totals == [MEMORY // 2] * threads


def test_a_training_gives_the_gpu_back_even_when_it_fails(gpu, make_job, monkeypatch):
    budgets = []

    def failing(jobs, device, stop, memory):
        budgets.append(memory)
        gpu.cached += memory  # torch keeps what it frees, and the driver counts that as used
        raise KeyError

    monkeypatch.setattr(batched, "_train_batch", failing)
    for _ in range(2):
        with pytest.raises(KeyError):
            make_engine(device="cuda").train([make_job(SMALL, Trainer())])
    assert budgets == [MEMORY // 2] * 2


def test_a_whole_fit_on_the_gpu_passes_the_benchmark(gpu, capsys, monkeypatch):
    last = list(benchmark.cases(1, 40, 1))[-1]
    assert last.name == "Forecaster, adam"
    monkeypatch.setattr(benchmark, "cases", lambda *_: [last])
    assert benchmark.main([]) == 0
    assert "on Sim" in capsys.readouterr().out
    assert gpu.uploads


@pytest.mark.parametrize(
    ("owner", "name", "answer"),
    [
        (cuda, "version", "2.6.0+cpu"),
        (ctypes.util, "find_library", None),
        (torch.cuda, "is_available", False),
    ],
)
def test_a_gpu_needs_a_build_a_driver_and_a_device(gpu, monkeypatch, owner, name, answer):
    assert cuda.has_gpu.__wrapped__()
    monkeypatch.setattr(owner, name, lambda *_: answer)
    assert not cuda.has_gpu.__wrapped__()
