"""The bookkeeping that every training loop shares: curves, the best weights, and when to stop."""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from neuroevo.arrays import FloatArray
from neuroevo.optim.constants import DIVERGED, STALLS
from neuroevo.training.fused.algebra import copy
from neuroevo.training.fused.compiling import kernel
from neuroevo.training.fused.sweeps import mean_loss
from neuroevo.training.fused.views import Matrix
from neuroevo.training.fused.workspace import Net, Rows
from neuroevo.training.job import Job, Trained
from neuroevo.training.objective import Schedule, outcome
from neuroevo.training.stopping import StopFlag

# The cells of `Progress.tally`.
EPOCH, BEST_EPOCH, BEST_LOSS, LAST_OBJECTIVE, STALLED, HAS_DIVERGED = range(6)


class Progress(NamedTuple):
    epochs: int
    spacing: int
    patience: int
    tolerance: float
    stop: NDArray[np.uint8]
    tally: FloatArray
    losses: FloatArray
    best: Matrix


def progress_type(matrix: Any) -> Any:
    arrays = [types.uint8[::1], types.float64[::1], types.float64[:, ::1]]
    fields = [*[types.intp] * 3, types.float64, *arrays, matrix]
    return types.NamedTuple(fields, Progress)


def make_progress(schedule: Schedule, weights: Matrix, stop: StopFlag) -> Progress:
    return Progress(
        epochs=schedule.epochs,
        spacing=schedule.spacing,
        patience=schedule.patience,
        tolerance=schedule.tolerance,
        stop=stop.cell,
        tally=np.array([-1.0, 0.0, np.inf, np.inf, 0.0, 0.0]),
        losses=np.empty((2, schedule.point(schedule.epochs) + 1)),
        best=weights.copy(),
    )


def read_progress(job: Job, schedule: Schedule, progress: Progress) -> Trained:
    tally = progress.tally.tolist()
    epochs = int(tally[EPOCH])
    points = schedule.point(epochs) + 1
    weights, losses = progress.best[0, : job.architecture.size], progress.losses[:, :points]
    return outcome(job, weights, losses, epochs, int(tally[BEST_EPOCH]), bool(tally[HAS_DIVERGED]))


@kernel
def record(progress: Progress, net: Net, held_out: Rows, weights: Matrix, objective: float) -> bool:
    """Note the end of an epoch, the first call being for the start. Returns whether to go on."""
    tally = progress.tally
    tally[EPOCH] += 1.0
    epoch = int(tally[EPOCH])
    loss = mean_loss(net, held_out, weights)
    point = (epoch + progress.spacing - 1) // progress.spacing
    progress.losses[0, point] = objective
    progress.losses[1, point] = loss
    if not objective < DIVERGED:
        tally[HAS_DIVERGED] = 1.0
        return False
    if loss < tally[BEST_LOSS] or len(held_out.x) == 0:
        tally[BEST_LOSS], tally[BEST_EPOCH] = loss, epoch
        copy(progress.best, weights)
    gain = tally[LAST_OBJECTIVE] - objective
    if gain > 0.0:
        tally[STALLED] = tally[STALLED] + 1.0 if gain < progress.tolerance * objective else 0.0
    tally[LAST_OBJECTIVE] = objective
    patient = epoch - tally[BEST_EPOCH] < progress.patience
    return (epoch < progress.epochs) & patient & (tally[STALLED] < STALLS) & (progress.stop[0] == 0)
