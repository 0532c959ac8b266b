"""What both engines read off a job, and how both report it, so that they mean the same."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from neuroevo.arrays import FloatArray
from neuroevo.errors import NeuroevoError
from neuroevo.networks.architecture import Architecture
from neuroevo.networks.recurrent import RecurrentArchitecture
from neuroevo.training.job import CROSS_ENTROPY, Job, Trained

# "mae" is sqrt(error^2 + s^2) - s, where s is this share of the targets' mean absolute deviation.
# "pinball" is twice the usual one: that, tilted by (1 - 2 level) error, and with its least at 0.
_SMOOTHING = 0.02
_CURVE_POINTS = 200
_RECORDED_EPOCHS = 10_000
_MOST_LM_UNKNOWNS = 8000  # the matrix of so many takes half a gigabyte


class Schedule(NamedTuple):
    """How long a job runs. The last three are for trainers that take batches."""

    epochs: int
    patience: int
    tolerance: float
    spacing: int  # between the epochs whose losses are recorded
    batch_size: int
    batches: int  # in an epoch
    steps: int

    def point(self, epoch: int) -> int:
        """Where in the curves an epoch is recorded."""
        return -(-epoch // self.spacing)


def schedule_of(job: Job) -> Schedule:
    trainer, rows = job.trainer, len(job.x)
    batch_size = min(trainer.batch_size or rows, rows)
    batches = math.ceil(rows / batch_size)
    steps = (
        job.steps if trainer.takes_batches and job.steps is not None else trainer.epochs * batches
    )
    epochs = math.ceil(steps / batches)
    patience = trainer.patience or epochs + 1
    # A loss over batches is too noisy to stop on.
    tolerance = 0.0 if trainer.takes_batches else trainer.tolerance
    spacing = epochs // _RECORDED_EPOCHS + 1
    return Schedule(epochs, patience, tolerance, spacing, batch_size, batches, steps)


def first_weights(job: Job) -> FloatArray:
    if job.weights is None:
        return job.architecture.initial_weights(job.seed)
    return job.architecture.masked(job.weights)


def unsigned_seed(job: Job) -> int:
    return int(job.seed) % 2**63


def decay_of(job: Job) -> FloatArray:
    """Each weight's coefficient in the penalty."""
    shape, trainer = job.architecture, job.trainer
    if isinstance(shape, RecurrentArchitecture):
        matrices = [len(each) > 1 for each in shape.shapes]
        return trainer.weight_decay * np.repeat(matrices, np.diff(shape.starts))
    inner, direct = _decaying(shape.widths, shape.skip)
    skip_decay = trainer.weight_decay if trainer.skip_decay is None else trainer.skip_decay
    return trainer.weight_decay * inner + skip_decay * direct


@lru_cache(maxsize=512)
def _decaying(widths: tuple[int, ...], skip: bool) -> tuple[FloatArray, FloatArray]:
    """Ones at the weights of the layers, and ones at those of the skip."""
    shape = Architecture(widths[0], widths[1:-1], widths[-1], skip=skip)
    inner, direct = np.zeros(shape.size), np.zeros(shape.size)
    for matrix, _ in shape.unpack(direct if skip and not shape.hidden else inner).layers:
        matrix[:] = 1.0
    if shape.has_skip_matrix:
        direct[-shape.inputs * shape.outputs :] = 1.0
    return inner, direct


def cell_share(y: FloatArray, importance: FloatArray | None) -> float:
    """The factor that turns a weighted sum of losses into their mean."""
    total = float(y.size if importance is None else importance.sum())
    return 1.0 / total if total else 0.0


def smoothing_of(job: Job) -> float:
    """The width over which "mae" is rounded off; 0 for a loss without a corner."""
    if job.loss in ("mse", CROSS_ENTROPY):
        return 0.0
    y = job.y.ravel("K") if job.importance is None else job.y[job.importance > 0]
    deviation = float(np.abs(y - y.sum() / y.size).sum()) / y.size if y.size else 0.0
    return _SMOOTHING * (deviation if deviation > 1e-12 else 1.0)


def tilts_of(job: Job) -> FloatArray:
    """For each output, how much more an error upward costs than the absolute error."""
    return 1 - 2 * np.array(job.levels) if job.levels else np.zeros(job.architecture.outputs)


def check_lm_size(unknowns: int) -> None:
    if unknowns > _MOST_LM_UNKNOWNS:
        raise NeuroevoError(
            f"trainer=lm would solve for {unknowns} weights at once, and its limit is "
            f"{_MOST_LM_UNKNOWNS}. Use trainer=scg or trainer=adam, or smaller networks."
        )


def outcome(
    job: Job, weights: FloatArray, losses: FloatArray, epochs: int, best_epoch: int, diverged: bool
) -> Trained:
    """`losses` has a row of training and a row of validation losses, up to the last epoch."""
    if losses.shape[1] > _CURVE_POINTS:
        losses = losses[:, np.linspace(0, losses.shape[1] - 1, _CURVE_POINTS).round().astype(int)]
    weights = np.array(weights, dtype=np.float64)
    if not np.isfinite(weights).all():
        weights, diverged = np.zeros_like(weights), True
    # An infinite input can hide in a saturated neuron, where it spoils only the gradient.
    diverged = diverged or (epochs == 0 and not math.isfinite(job.x.sum()))
    validation_curve = np.empty(0) if job.validation is None else losses[1].copy()
    return Trained(weights, epochs, best_epoch, losses[0].copy(), validation_curve, diverged)
