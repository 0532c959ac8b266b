"""The memory that the kernels work in. Python allocates all of it; they allocate none.

Rows are taken in blocks that stay in cache. A block is a matrix with a column for each row of data
and a line for each quantity, so that every inner loop is a vector operation whatever a layer's
width. Its lines are: the value of every unit (inputs, hidden, outputs), a line of ones, the delta
of every neuron, and for each output its target, its importance, and the loss's second derivative.
"""

import math
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from numba import types

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.training.fused.activations import CODES
from neuroevo.training.fused.vectors import NARROW_BYTES, PACK_BYTES
from neuroevo.training.fused.views import Matrix, matrix_type
from neuroevo.training.job import CROSS_ENTROPY, Job
from neuroevo.training.objective import cell_share, decay_of, smoothing_of, tilts_of

CACHE_LINE = 64
BLOCK_BYTES = 2048  # of one line of a block
# Up to this size all the blocks are kept. Beyond it one is reused, so memory does not grow.
RESIDENT_BYTES = 16 * 2**20

# The columns of `Net.layers`, which has a row for the inputs and then one for each layer.
WIDTH, VALUES, DELTAS, WEIGHTS = range(4)
# The lines of `Net.coefficients`.
DECAY, FREE, TILT = range(3)


class Net(NamedTuple):
    layers: IntArray  # each one's width, first line of values and of deltas, and first weight
    depth: int  # the output layer's row
    activation: int
    skip: int  # the first weight of the skip matrix, or 0
    ones: int  # this and the next three are lines of a block
    targets: int
    importance: int
    bends: int
    height: int  # of a block
    smoothing: float  # 0 for the squared error
    softmax: bool  # the loss is the cross-entropy
    coefficients: Matrix  # each weight's decay; 1 where it is not masked; each output's tilt


class Rows(NamedTuple):
    x: FloatArray
    y: FloatArray
    importance: FloatArray
    share: float
    blocks: Matrix  # one under another
    resident: bool  # whether every row has its own place in `blocks`
    order: IntArray  # in which the rows are gathered; empty for their own


def net_type(matrix: Any) -> Any:
    fields = [types.int64[:, ::1], *[types.intp] * 8, types.float64, types.boolean, matrix]
    return types.NamedTuple(fields, Net)


def rows_type(blocks: Any) -> Any:
    source = matrix_type(types.float64)
    fields = [source, source, source, types.float64, blocks, types.boolean, types.int64[::1]]
    return types.NamedTuple(fields, Rows)


def padded(count: int, dtype: np.dtype[Any]) -> int:
    pack = PACK_BYTES // dtype.itemsize
    return -(-count // pack) * pack


def allocate(height: int, width: int, dtype: np.dtype[Any], gap: int = CACHE_LINE) -> Matrix:
    """An uninitialised matrix, widened to whole packs, whose lines start on cache lines."""
    width = padded(width, dtype) if gap else width
    # The gap keeps the stride from a power of two, at which lines would evict each other. Without
    # one, each line is a narrow pack.
    stride = width * dtype.itemsize + gap
    memory = np.empty(height * stride + CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE
    return np.ndarray((height, width), dtype, memory, start, (stride, dtype.itemsize))


@lru_cache(maxsize=512)
def layer_table(widths: tuple[int, ...]) -> IntArray:
    values = [0, *accumulate(widths)]
    deltas = [start - widths[0] + values[-1] + 1 for start in values]
    weights = [0, 0, *accumulate((before + 1) * after for before, after in pairwise(widths))]
    return np.array(list(zip(widths, values, deltas, weights, strict=False)), dtype=np.int64)


def make_net(job: Job, dtype: np.dtype[Any], widths: tuple[int, ...] = ()) -> Net:
    """`widths` are those that a block is laid out for, if not the network's own."""
    shape, widths = job.architecture, widths or job.architecture.widths
    inputs, outputs, ones = widths[0], widths[-1], sum(widths)
    targets = 2 * ones + 1 - inputs
    coefficients = np.zeros((3, padded(max(shape.size, outputs), dtype)), dtype)
    coefficients[DECAY, : shape.size] = decay_of(job)
    coefficients[FREE, : shape.size] = 1.0 if shape.mask is None else shape.mask
    if job.levels:
        coefficients[TILT, :outputs] = tilts_of(job)
    return Net(
        layers=layer_table(widths),
        depth=len(widths) - 1,
        activation=CODES[shape.activation],
        skip=shape.size - inputs * outputs if shape.has_skip_matrix else 0,
        ones=ones,
        targets=targets,
        importance=targets + outputs,
        bends=targets + 2 * outputs,
        height=targets + 3 * outputs,
        smoothing=smoothing_of(job),
        softmax=job.loss == CROSS_ENTROPY,
        coefficients=coefficients,
    )


def make_rows(
    net: Any, x: FloatArray, y: FloatArray, importance: FloatArray | None, batch_size: int = 0
) -> Rows:
    """With a batch size, the rows are to be gathered anew for each batch."""
    dtype = net.coefficients.dtype
    line = BLOCK_BYTES if isinstance(net, Net) else NARROW_BYTES  # sequences go a pack at a time
    width = min(line // dtype.itemsize, batch_size or max(len(x), 1))
    count = math.ceil(len(x) / width)
    resident = not batch_size and count * net.height * line <= RESIDENT_BYTES
    x, y = np.asarray(x, np.float64), np.asarray(y, np.float64)
    share = cell_share(y, importance)
    if importance is None:
        importance = np.ndarray(y.shape, np.float64, np.ones(1), 0, (0, 0))
    layout = (width, dtype) if isinstance(net, Net) else (line // dtype.itemsize, dtype, 0)
    blocks = allocate(net.height * (count if resident else 1), *layout)
    order = np.arange(len(x) if batch_size else 0, dtype=np.int64)
    return Rows(x, y, np.asarray(importance, np.float64), share, blocks, resident, order)
