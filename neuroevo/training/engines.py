"""The two engines behind one interface, and the choice between them."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from threading import current_thread, main_thread

from neuroevo.checks import check_choice
from neuroevo.errors import NeuroevoError
from neuroevo.networks.activations import ACTIVATIONS
from neuroevo.training.cuda import has_gpu
from neuroevo.training.job import Job, Trained
from neuroevo.training.objective import schedule_of
from neuroevo.training.stopping import StopFlag

__all__ = ["Engine", "StopFlag", "make_engine", "warm_up"]

_ENGINES = ("auto", "fused", "torch")
_DEVICES = ("auto", "cpu", "cuda")
# Multiply-adds, from milliseconds to a second's worth by the network's shape.
_BRIEF_WORK = 1e8
# The multiply-adds in an iteration from which a GPU should be faster: some 20 ms on a core, against
# a few for a GPU's hundreds of launches. This is an estimate, not a measurement.
_GPU_WORK = 5e8


@dataclass(frozen=True)
class Engine:
    """Trains jobs. It holds no state, so threads may share it and processes may be sent it."""

    name: str = "fused"
    device: str = "cpu"  # "auto" is the CPU, and a GPU for the jobs that are large enough

    @property
    def batched(self) -> bool:
        """Whether it is best given a whole population at once, rather than a job a thread."""
        return self.device == "cuda"

    def train(self, jobs: Sequence[Job], stop: StopFlag | None = None) -> list[Trained]:
        """Train in the calling thread. On the CPU a job's result never depends on the others."""
        stop = stop or StopFlag()
        if self.batched:
            return _train_in_torch(jobs, self.device, stop)
        return [self._train_alone(job, stop) for job in jobs]

    def _train_alone(self, job: Job, stop: StopFlag) -> Trained:
        # A sequence's steps come one after another, which leaves a GPU idle.
        large = not job.recurrent and _iteration_work(job) > _GPU_WORK
        if self.device == "auto" and large and has_gpu():
            return _train_in_torch([job], "cuda", stop)[0]
        # The kernels know only their own networks and methods; plugins need autograd.
        known = job.module is None and job.architecture.activation in ACTIVATIONS
        if self.name == "fused" and known and job.trainer.built_in:
            return _train_fused(job, stop)
        return _train_in_torch([job], "cpu", stop)[0]


def _train_in_torch(jobs: Sequence[Job], device: str, stop: StopFlag) -> list[Trained]:
    from neuroevo.training.batched.engine import train_population

    return train_population(jobs, device, stop)


def _train_fused(job: Job, stop: StopFlag) -> Trained:
    from neuroevo.training.fused.entries import train

    if current_thread() is not main_thread() or _work(job) < _BRIEF_WORK:
        return train(job, stop)
    # Python handles Ctrl-C only in the main thread, and only between calls into a kernel.
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(train, job, stop)
        try:
            return running.result()
        finally:
            if not running.done():
                stop.set()


def _iteration_work(job: Job) -> float:
    trainer, size, rows = job.trainer, job.architecture.size, len(job.x)
    size *= job.x.shape[1] // job.architecture.inputs  # the steps of a sequence
    if trainer.takes_batches:
        return 3 * size * min(trainer.batch_size or rows, rows)
    if trainer.name == "lm":
        return rows * job.architecture.outputs * size * min(size, rows) / 2
    return 4 * size * rows


def _work(job: Job) -> float:
    schedule = schedule_of(job)
    return _iteration_work(job) * (schedule.steps if job.trainer.takes_batches else schedule.epochs)


def make_engine(engine: str = "auto", device: str = "auto") -> Engine:
    """With both on `auto`, jobs go to the fused kernels, but very large ones to a GPU if any."""
    check_choice("engine", engine, _ENGINES)
    check_choice("device", device, _DEVICES)
    if device == "cuda" and not has_gpu():
        raise NeuroevoError(
            "device=cuda needs a CUDA GPU and a build of torch for it, and torch finds none here. "
            "Use device=cpu."
        )
    if device == "cuda" and engine == "fused":
        raise NeuroevoError("engine=fused runs only on the CPU. Use engine=torch or device=cpu.")
    if device == "cuda" or (device == "auto" and engine == "torch" and has_gpu()):
        return Engine("torch", "cuda")
    if engine == "auto":
        return Engine("fused", device)
    return Engine(engine, "cpu")


def warm_up(announce: Callable[[str], None], recurrent: bool = False) -> None:
    """Load the kernels. If they must first be compiled, say so through `announce`, once."""
    from neuroevo.training.fused.entries import LOOPS, RECURRENT_LOOPS

    kind = "recurrent" if recurrent else "training"
    messages = [f"Compiling the {kind} kernels for this processor. This is done once (about 10 s)."]
    for loop in RECURRENT_LOOPS if recurrent else LOOPS:
        loop.load(lambda: announce(messages.pop()) if messages else None)
