"""Sweeps over all the blocks of a set of rows: the loss, and the objective with its gradient."""

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.training.fused.algebra import fill, whole_packs
from neuroevo.training.fused.compiling import inlined, kernel
from neuroevo.training.fused.passes import add_gradient, backward, forward, measure
from neuroevo.training.fused.transfers import load, load_for, prefetch, store
from neuroevo.training.fused.vectors import lanes, total, where_positive, zeros
from neuroevo.training.fused.views import Matrix, at, lines, part, transposed
from neuroevo.training.fused.workspace import CACHE_LINE, DECAY, FREE, Net, Rows


@inlined
def _place(net: Net, rows: Rows, start: int, end: int) -> Matrix:
    """The block for the rows from `start`, no wider than they need."""
    width = rows.blocks.shape[1]
    top = start // width * net.height if rows.resident else 0
    return part(rows.blocks, top, 0, net.height, whole_packs(min(width, end - start), rows.blocks))


@kernel
def _gather_line(
    out: Matrix, source: FloatArray, column: int, order: IntArray, start: int, count: int
) -> None:
    if len(order):
        for index in range(count):
            # An unsigned index is not tested for counting from the end.
            out[0, np.uintp(index)] = at(source, order[np.uintp(start + index)], column)
        return
    packed = count & -lanes(out) if source.strides[0] == source.itemsize else 0
    for index in range(0, packed, lanes(out)):
        store(out, 0, index, load_for(out, transposed(source), column, start + index))
        for ahead in range(0, lanes(out), CACHE_LINE // source.itemsize):  # the next block's
            prefetch(transposed(source), column, start + count + index + ahead)
    for index in range(packed, count):
        out[0, np.uintp(index)] = at(source, start + index, column)


@kernel
def gather(net: Net, rows: Rows, start: int, end: int) -> Matrix:
    """Copy rows into their block, up to `end`. The spare columns get no importance."""
    block = _place(net, rows, start, end)
    count, inputs, outputs = min(block.shape[1], end - start), rows.x.shape[1], rows.y.shape[1]
    if count < block.shape[1]:
        fill(part(block, 0, block.shape[1] - lanes(block), net.height, lanes(block)), 0.0)
    fill(lines(block, net.ones, 1), 1.0)
    for line in range(inputs):
        _gather_line(lines(block, line, 1), rows.x, line, rows.order, start, count)
    for line in range(outputs):
        targets, importance = net.targets + line, net.importance + line
        if line and not (rows.y.strides[1] or rows.importance.strides[1]):
            # Quantiles share their target.
            for column in range(0, block.shape[1], lanes(block)):
                store(block, targets, column, load(block, net.targets, column))
                store(block, importance, column, load(block, net.importance, column))
            continue
        _gather_line(lines(block, targets, 1), rows.y, line, rows.order, start, count)
        _gather_line(lines(block, importance, 1), rows.importance, line, rows.order, start, count)
        for column in range(0, block.shape[1], lanes(block)):
            counted = where_positive(load(block, targets, column), load(block, importance, column))
            store(block, targets, column, counted)
    return block


@kernel
def settle(net: Net, rows: Rows) -> None:
    """Fill resident blocks, once."""
    if rows.resident:
        for start in range(0, len(rows.x), rows.blocks.shape[1]):
            gather(net, rows, start, len(rows.x))


@kernel
def block_at(net: Net, rows: Rows, start: int) -> Matrix:
    if rows.resident:
        return _place(net, rows, start, len(rows.x))
    return gather(net, rows, start, len(rows.x))


@kernel
def mean_loss(net: Net, rows: Rows, weights: Matrix) -> float:
    loss = 0.0
    for start in range(0, len(rows.x), rows.blocks.shape[1]):
        block = block_at(net, rows, start)
        forward(net, weights, block)
        loss += measure(net, block, rows.share)
    return loss


@kernel
def penalty(net: Net, weights: Matrix) -> float:
    sums = zeros(weights)
    for column in range(0, weights.shape[1], lanes(weights)):
        values = load(weights, 0, column)
        sums += load(net.coefficients, DECAY, column) * values * values
    return total(sums)


@kernel
def finish_gradient(net: Net, weights: Matrix, gradient: Matrix) -> None:
    """Add the penalty's gradient and apply the mask."""
    for column in range(0, weights.shape[1], lanes(weights)):
        pull = 2.0 * load(net.coefficients, DECAY, column) * load(weights, 0, column)
        free = load(net.coefficients, FREE, column)
        store(gradient, 0, column, (load(gradient, 0, column) + pull) * free)


@inlined
def add_block(net: Net, weights: Matrix, gradient: Matrix, block: Matrix, share: float) -> float:
    """Add a block's part of the gradient, and return its part of the loss."""
    forward(net, weights, block)
    loss = measure(net, block, share)
    backward(net, weights, block)
    add_gradient(net, gradient, block)
    return loss


@kernel
def objective_and_gradient(net: Net, rows: Rows, weights: Matrix, gradient: Matrix) -> float:
    fill(gradient, 0.0)
    loss = 0.0
    for start in range(0, len(rows.x), rows.blocks.shape[1]):
        loss += add_block(net, weights, gradient, block_at(net, rows, start), rows.share)
    finish_gradient(net, weights, gradient)
    return loss + penalty(net, weights)
