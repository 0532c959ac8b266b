"""The calls from Python into the kernels: lay a job out in memory, and run its loop."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import from_dtype, types

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.networks.recurrent import RecurrentArchitecture
from neuroevo.training.fused import descent, lm, recurrence, scg
from neuroevo.training.fused.compiling import Entry
from neuroevo.training.fused.progress import make_progress, progress_type, read_progress
from neuroevo.training.fused.recurrence import make_sequential, sequential_type
from neuroevo.training.fused.views import matrix_type
from neuroevo.training.fused.workspace import allocate, make_net, make_rows, net_type, rows_type
from neuroevo.training.job import Job, Trained, Trainer
from neuroevo.training.objective import first_weights, schedule_of, unsigned_seed
from neuroevo.training.stopping import StopFlag

DOUBLE, SINGLE = np.dtype(np.float64), np.dtype(np.float32)
# Inputs up to this size are copied into the memory order that suits the trainer.
COPIED_BYTES = 128 * 2**20
VECTORS = max(scg.VECTORS, lm.VECTORS, descent.VECTORS)
NO_ROWS = np.empty((0, 0)), np.empty((0, 0)), None


class Loops:
    """Those of one kind of network. Each is compiled when it is first needed."""

    def __init__(self, kind: Callable[[Any], Any], narrow: bool) -> None:
        def loop(function: Callable[..., None], matrix: Any, *own: Any) -> Entry:
            rows = rows_type(matrix)
            return Entry(function, kind(matrix), rows, rows, progress_type(matrix), matrix, *own)

        matrices = {it: matrix_type(from_dtype(it), narrow) for it in (DOUBLE, SINGLE)}
        double, of_descent = (
            matrices[DOUBLE],
            (types.boolean, *[types.float64] * 3, *[types.intp] * 3),
        )
        self.scg = loop(scg.train, double, double, types.intp, types.intp)
        self.lm = loop(lm.train, double, lm.EQUATIONS_TYPE)
        self.descent = {it: loop(descent.train, own, *of_descent) for it, own in matrices.items()}
        self.forward = Entry(recurrence.run, kind(double), double, double)


FEED_FORWARD, RECURRENT = Loops(net_type, narrow=False), Loops(sequential_type, narrow=True)
SHUFFLE = Entry(descent.shuffle, types.int64[::1], types.intp, types.intp)
LOOPS = (FEED_FORWARD.scg, FEED_FORWARD.lm, *FEED_FORWARD.descent.values())
RECURRENT_LOOPS = (RECURRENT.descent[SINGLE], RECURRENT.forward)  # those that the defaults need


def train(job: Job, stop: StopFlag) -> Trained:
    trainer, schedule = job.trainer, schedule_of(job)
    in_batches = trainer.takes_batches
    dtype = SINGLE if in_batches and not job.precise else DOUBLE
    loops = RECURRENT if job.recurrent else FEED_FORWARD
    net = make_sequential(job, dtype) if job.recurrent else make_net(job, dtype)
    rows = make_rows(net, job.x, job.y, job.importance, schedule.batch_size if in_batches else 0)
    if not rows.resident and rows.x.nbytes <= COPIED_BYTES:
        # Batches pick whole rows from anywhere; sweeps read each column in turn.
        rows = rows._replace(x=np.asarray(rows.x, order="C" if in_batches else "F"))
    held_out = make_rows(net, *(job.validation or NO_ROWS))
    vectors = allocate(VECTORS, job.architecture.size, dtype)
    vectors[0] = 0.0
    vectors[0, : job.architecture.size] = first_weights(job)
    progress = make_progress(schedule, vectors[:1], stop)
    common = net, rows, held_out, progress, vectors
    if in_batches:
        rates = trainer.learning_rate, trainer.final_rate, job.steepest
        batches = schedule.batch_size, schedule.steps, unsigned_seed(job)
        loops.descent[dtype](*common, trainer.name == "adam", *rates, *batches)
    elif trainer.name == "lm":
        loops.lm(*common, lm.make_equations(job, rows))
    else:
        shape = (2, vectors.shape[1]) if job.recurrent else (net.ones, rows.blocks.shape[1])
        spare = allocate(*shape, dtype)
        spacing = max(len(job.x) // scg.CURVATURE_ROWS, 1)
        loops.scg(*common, spare, max(job.architecture.connections, 1), spacing)
    return read_progress(job, schedule, progress)


def trace(
    shape: RecurrentArchitecture,
    weights: FloatArray,
    x: FloatArray,
    lines: IntArray,
    steps: IntArray,
) -> tuple[FloatArray, FloatArray]:
    """The outputs for sequences, and the state of each of those in `lines` after its step."""
    outputs, states = np.empty(x.shape[:2]), np.empty((len(lines), shape.state_size))
    if not outputs.size:
        return outputs, states
    rows = x.reshape(len(x), -1)
    net = make_sequential(Job(shape, rows, outputs, Trainer(), 0), DOUBLE)
    pack, vector = net.slots.shape[1], np.array([weights], dtype=DOUBLE)
    block, own = np.zeros((net.ones, pack)), recurrence.state_lines(net)
    for first in range(0, len(x), pack):
        count = min(pack, len(x) - first)
        block[: rows.shape[1], :count] = rows[first : first + pack].T
        RECURRENT.forward(net, vector, block)
        outputs[first : first + pack] = block[rows.shape[1] :, :count].T
        wanted = np.flatnonzero((first <= lines) & (lines < first + pack))
        slots = (steps[wanted, None] + 1) * len(net.tile)
        states[wanted] = net.slots[slots + own, lines[wanted, None] - first]
    return outputs, states
