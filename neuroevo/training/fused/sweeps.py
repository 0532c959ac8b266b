"""Sweeps over all the blocks of a set of rows: the loss, and the objective with its gradient."""

from neuroevo.training.fused.algebra import fill, whole_packs
from neuroevo.training.fused.compiling import inlined, kernel
from neuroevo.training.fused.passes import add_gradient, backward, forward, measure
from neuroevo.training.fused.vectors import lanes, load, store, total, zeros
from neuroevo.training.fused.views import Matrix, at, lines, part
from neuroevo.training.fused.workspace import DECAY, FREE, Net, Rows


@inlined
def _place(net: Net, rows: Rows, start: int, end: int) -> Matrix:
    """The block for the rows from `start`, no wider than they need."""
    width = rows.blocks.shape[1]
    top = start // width * net.height if rows.resident else 0
    return part(rows.blocks, top, 0, net.height, whole_packs(min(width, end - start), rows.blocks))


@kernel
def gather(net: Net, rows: Rows, start: int, end: int) -> Matrix:
    """Copy rows into their block, up to `end`. The spare columns get no importance."""
    block = _place(net, rows, start, end)
    count, inputs, outputs = min(block.shape[1], end - start), rows.x.shape[1], rows.y.shape[1]
    if count < block.shape[1]:
        fill(part(block, 0, block.shape[1] - lanes(block), net.height, lanes(block)), 0.0)
    fill(lines(block, net.ones, 1), 1.0)
    for column in range(count):
        row = rows.order[start + column] if len(rows.order) else start + column
        for line in range(inputs):
            block[line, column] = at(rows.x, row, line)
        for line in range(outputs):
            importance = at(rows.importance, row, line)
            block[net.importance + line, column] = importance
            block[net.targets + line, column] = at(rows.y, row, line) if importance else 0.0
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
