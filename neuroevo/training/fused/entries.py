"""The calls from Python into the kernels: lay a job out in memory, and run its loop."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import from_dtype, types

from neuroevo.training.fused import descent, lm, scg
from neuroevo.training.fused.compiling import Entry
from neuroevo.training.fused.progress import make_progress, progress_type, read_progress
from neuroevo.training.fused.views import matrix_type
from neuroevo.training.fused.workspace import allocate, make_net, make_rows, net_type, rows_type
from neuroevo.training.job import Job, Trained
from neuroevo.training.objective import first_weights, schedule_of, unsigned_seed
from neuroevo.training.stopping import StopFlag

DOUBLE, SINGLE = np.dtype(np.float64), np.dtype(np.float32)
# Inputs up to this size are copied into the memory order that suits the trainer.
COPIED_BYTES = 128 * 2**20
VECTORS = max(scg.VECTORS, lm.VECTORS, descent.VECTORS)
NO_ROWS = np.empty((0, 0)), np.empty((0, 0)), None


def _loop(function: Callable[..., None], dtype: Any, *own_types: Any) -> Entry:
    rows, vectors = rows_type(dtype), matrix_type(from_dtype(dtype))
    return Entry(function, net_type(dtype), rows, rows, progress_type(dtype), vectors, *own_types)


_DESCENT_TYPES = (types.boolean, types.float64, types.float64, types.intp, types.intp, types.intp)
SCG = _loop(scg.train, DOUBLE, matrix_type(types.float64), types.intp, types.intp)
LM = _loop(lm.train, DOUBLE, lm.EQUATIONS_TYPE)
DESCENT = {dtype: _loop(descent.train, dtype, *_DESCENT_TYPES) for dtype in (DOUBLE, SINGLE)}
SHUFFLE = Entry(descent.shuffle, types.int64[::1], types.intp, types.intp)
LOOPS = (SCG, LM, *DESCENT.values())


def train(job: Job, stop: StopFlag) -> Trained:
    trainer, schedule = job.trainer, schedule_of(job)
    in_batches = trainer.takes_batches
    dtype = SINGLE if in_batches and not job.precise else DOUBLE
    net = make_net(job, dtype)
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
        rates = trainer.learning_rate, trainer.final_rate
        batches = schedule.batch_size, schedule.steps, unsigned_seed(job)
        DESCENT[dtype](*common, trainer.name == "adam", *rates, *batches)
    elif trainer.name == "lm":
        LM(*common, lm.make_equations(job, rows))
    else:
        spare = allocate(net.ones, rows.blocks.shape[1], dtype)
        spacing = max(len(job.x) // scg.CURVATURE_ROWS, 1)
        SCG(*common, spare, max(job.architecture.connections, 1), spacing)
    return read_progress(job, schedule, progress)
