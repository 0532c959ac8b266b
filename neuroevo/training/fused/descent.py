"""Adam and plain gradient descent, on batches of shuffled rows."""

import math

import numpy as np

from neuroevo.arrays import IntArray
from neuroevo.optim.constants import ADAM_EPSILON, ADAM_MEAN_DECAY, ADAM_SQUARE_DECAY
from neuroevo.training.fused.algebra import combine, dot, fill
from neuroevo.training.fused.compiling import kernel
from neuroevo.training.fused.progress import Progress, record
from neuroevo.training.fused.sweeps import add_block, finish_gradient, gather, penalty, settle
from neuroevo.training.fused.transfers import load, store
from neuroevo.training.fused.vectors import lanes, sqrt
from neuroevo.training.fused.views import Matrix, lines
from neuroevo.training.fused.workspace import FREE, Net, Rows

VECTORS = 4
WEIGHTS, GRADIENT, MEAN, SQUARE = range(VECTORS)
# Keeps the moments of a dead neuron from sinking into subnormal numbers, which are slow.
FLOOR = 1e-30


@kernel
def shuffle(order: IntArray, seed: int, epoch: int) -> None:
    """Fisher and Yates's shuffle, drawing from SplitMix64. The torch engine calls it too."""
    state = np.uint64(seed) + (np.uint64(epoch) << np.uint64(32))
    for last in range(len(order) - 1, 0, -1):
        state += np.uint64(0x9E3779B97F4A7C15)
        bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        other = ((bits >> np.uint64(32)) * np.uint64(last + 1)) >> np.uint64(32)
        order[last], order[other] = order[other], order[last]


@kernel
def _batch_gradient(net: Net, rows: Rows, vectors: Matrix, first: int, end: int) -> float:
    """Estimate the gradient from a batch. Returns the estimate of the mean loss."""
    weights, gradient = lines(vectors, WEIGHTS, 1), lines(vectors, GRADIENT, 1)
    share = rows.share * len(rows.x) / (end - first)
    fill(gradient, 0.0)
    loss = 0.0
    for start in range(first, end, rows.blocks.shape[1]):
        loss += add_block(net, weights, gradient, gather(net, rows, start, end), share)
    finish_gradient(net, weights, gradient)
    return loss


@kernel
def _adam_step(net: Net, vectors: Matrix, rate: float, step: float) -> None:
    rate /= 1.0 - ADAM_MEAN_DECAY**step
    unbias = 1.0 / math.sqrt(1.0 - ADAM_SQUARE_DECAY**step)
    for column in range(0, vectors.shape[1], lanes(vectors)):
        gradient = load(vectors, GRADIENT, column)
        mean = ADAM_MEAN_DECAY * load(vectors, MEAN, column) + FLOOR
        mean += (1.0 - ADAM_MEAN_DECAY) * gradient
        square = ADAM_SQUARE_DECAY * load(vectors, SQUARE, column) + FLOOR
        square += (1.0 - ADAM_SQUARE_DECAY) * gradient * gradient
        store(vectors, MEAN, column, mean)
        store(vectors, SQUARE, column, square)
        change = rate * mean / (sqrt(square) * unbias + ADAM_EPSILON)
        change *= load(net.coefficients, FREE, column)
        store(vectors, WEIGHTS, column, load(vectors, WEIGHTS, column) - change)


def train(
    net: Net,
    rows: Rows,
    held_out: Rows,
    progress: Progress,
    vectors: Matrix,
    adam: bool,
    learning_rate: float,
    final_rate: float,
    steepest: float,
    batch_size: int,
    steps: int,
    seed: int,
) -> None:
    weights, gradient = lines(vectors, WEIGHTS, 1), lines(vectors, GRADIENT, 1)
    settle(net, held_out)
    fill(lines(vectors, MEAN, 2), 0.0)
    loss = _batch_gradient(net, rows, vectors, 0, batch_size)
    step = epoch = 0
    while record(progress, net, held_out, weights, loss + penalty(net, weights)):
        shuffle(rows.order, seed, epoch)
        epoch += 1
        loss, end = 0.0, 0
        while end < len(rows.x) and step < steps and not (end and progress.stop[0]):
            first, end = end, min(end + batch_size, len(rows.x))
            loss += (end - first) * _batch_gradient(net, rows, vectors, first, end)
            remaining = 0.5 + 0.5 * math.cos(math.pi * step / steps)
            rate = learning_rate * (final_rate + (1.0 - final_rate) * remaining)
            step += 1
            if steepest:
                share = steepest / max(math.sqrt(dot(gradient, gradient)), steepest)
                combine(gradient, share, gradient, 0.0, gradient)
            if adam:
                _adam_step(net, vectors, rate, float(step))
            else:
                combine(weights, 1.0, weights, -rate, gradient)
        loss /= end
