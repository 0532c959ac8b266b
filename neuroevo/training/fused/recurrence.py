"""The passes of a recurrent network over one block, in place of a feed-forward network's.

A row is a whole sequence, and a block is one pack wide. Each step has a slot: the inputs, each
layer's outputs, a line of ones, the output's delta, and then each layer's state and gates.
"""

import math
from typing import Any, NamedTuple, cast

import numpy as np
from numba import types

from neuroevo.arrays import IntArray
from neuroevo.networks.cells import CELLS
from neuroevo.networks.recurrent import RecurrentArchitecture
from neuroevo.optim.constants import SCG_SIGMA
from neuroevo.training.fused import passes, scg, sweeps
from neuroevo.training.fused.algebra import (
    BIASES,
    add_product,
    combine,
    correlate,
    dot,
    fill,
    multiply,
    set_product,
)
from neuroevo.training.fused.cells import CODES, ramp, ramp_slope, step, step_back
from neuroevo.training.fused.compiling import inlined, instead_of, kernel
from neuroevo.training.fused.transfers import load, store
from neuroevo.training.fused.vectors import NARROW_BYTES, lanes
from neuroevo.training.fused.views import Matrix, at, folded, lines, part, transposed
from neuroevo.training.fused.workspace import Net, Rows, allocate, make_net, net_type
from neuroevo.training.job import Job

# The columns of `Sequential.table`, which has a row for each layer and one for the output.
CELLS_WIDE, BELOW, STATE, FED, RECURRENT, BIAS = range(6)
# The gradient is summed over so many steps at once, as its dot products are slow when short.
TILED_STEPS = 16


class Sequential(NamedTuple):
    """To the loops it is a `Net` with no hidden layer, from sequences to their last steps."""

    layers: IntArray
    depth: int
    activation: int
    skip: int
    ones: int
    targets: int
    importance: int
    bends: int
    height: int
    smoothing: float
    softmax: bool
    coefficients: Matrix
    table: IntArray  # each one's width, lines read, first line of state, and first weights
    cell: int
    gates: int
    fed: int
    first_recurrent: int
    recurrent: int
    positive: int
    steps: int
    slots: Matrix  # an empty one, one for each step, and one for the derivatives
    tile: Matrix  # a slot's lines for several steps side by side


def sequential_type(matrix: Any) -> Any:
    fields = [*net_type(matrix).types, types.int64[:, ::1], *[types.intp] * 7, matrix, matrix]
    return types.NamedTuple(fields, Sequential)


def make_sequential(job: Job, dtype: np.dtype[Any]) -> Sequential:
    shape = cast(RecurrentArchitecture, job.architecture)
    cell, pack, steps = (
        CELLS[shape.cell],
        NARROW_BYTES // dtype.itemsize,
        job.x.shape[1] // shape.inputs,
    )
    table, below, line = [], shape.inputs, sum(shape.widths[:-1]) + 2
    for layer, width in enumerate(shape.hidden):
        table.append([width, below, line, *shape.starts[3 * layer : 3 * layer + 3]])
        below, line = below + width, line + (2 + cell.gates) * width
    table.append([1, below, line, shape.starts[-3], 0, shape.starts[-2]])
    slots = allocate((steps + 2) * line, pack, dtype, gap=0)
    slots[:line] = 0.0
    return Sequential(
        *make_net(job, dtype, (job.x.shape[1], job.y.shape[1])),
        *(np.array(table), CODES[shape.cell], cell.gates, cell.fed),
        *(cell.recurrent.start, len(cell.recurrent), int(shape.positive), steps),
        *(slots, allocate(line, TILED_STEPS * pack, dtype)),
    )


@inlined
def _slot(net: Sequential, number: int) -> Matrix:
    return lines(net.slots, number * net.tile.shape[0], net.tile.shape[0])


@inlined
def _fed(net: Sequential, weights: Matrix, layer: int, gates: int) -> Matrix:
    width = gates * at(net.table, layer, CELLS_WIDE)
    return folded(weights, at(net.table, layer, FED), width, at(net.table, layer, BELOW))


@inlined
def _recurrent(net: Sequential, weights: Matrix, layer: int) -> Matrix:
    width = at(net.table, layer, CELLS_WIDE)
    return folded(weights, at(net.table, layer, RECURRENT), net.recurrent * width, width)


@inlined
def _biases(net: Sequential, weights: Matrix, layer: int, gates: int) -> Matrix:
    return folded(weights, at(net.table, layer, BIAS), gates * at(net.table, layer, CELLS_WIDE), 1)


@inlined
def _part(net: Sequential, slot: Matrix, layer: int, first: int, count: int) -> Matrix:
    """A layer's lines, in parts of its width: what it feeds back, what it holds, and its gates."""
    width = at(net.table, layer, CELLS_WIDE)
    return lines(slot, at(net.table, layer, STATE) + first * width, count * width)


@inlined
def _copy(out: Matrix, source: Matrix) -> None:
    for line in range(out.shape[0]):
        store(out, line, 0, load(source, line, 0))


@instead_of(passes.forward, Sequential)
def forward(net: Sequential, weights: Matrix, block: Matrix) -> None:
    top, inputs = len(net.table) - 1, at(net.table, 0, BELOW)
    outputs = passes.values_of(net, block, 1)  # type: ignore[arg-type]
    for time in range(net.steps):
        before, now = _slot(net, time), _slot(net, time + 1)
        _copy(lines(now, 0, inputs), lines(block, time * inputs, inputs))
        for layer in range(top):
            width, below = at(net.table, layer, CELLS_WIDE), at(net.table, layer, BELOW)
            sums, biases = _part(net, now, layer, 2, net.gates), _biases(net, weights, layer, 1)
            multiply(sums, _fed(net, weights, layer, net.fed), now, BIASES, biases)
            for line in range(net.fed * width, sums.shape[0]):
                store(sums, line, 0, at(biases, line, 0))
            sums = _part(net, now, layer, 2 + net.first_recurrent, net.recurrent)
            add_product(sums, _recurrent(net, weights, layer), _part(net, before, layer, 0, 1))
            step(net.cell, now, before, width, below, at(net.table, layer, STATE))
        scored = time - net.steps + outputs.shape[0]
        if scored >= 0:
            output = lines(outputs, scored, 1)
            multiply(output, _fed(net, weights, top, 1), now, BIASES, _biases(net, weights, top, 1))
            if net.positive:
                store(output, 0, 0, ramp(load(output, 0, 0)))


def run(net: Net, weights: Matrix, block: Matrix) -> None:
    passes.forward(net, weights, block)


def state_lines(net: Sequential) -> IntArray:
    """Those of a slot, in the order of `Recurrence.run`."""
    layers = net.table[:-1, [CELLS_WIDE, STATE]]
    return np.concatenate([first + np.roll(np.arange(2 * width), width) for width, first in layers])


@kernel
def _back(net: Sequential, weights: Matrix, time: int, own: Matrix) -> None:
    """One step back, from the output's delta in `own`, which is the step's place in the tile."""
    top, inputs = len(net.table) - 1, at(net.table, 0, BELOW)
    before, now, carried = _slot(net, time), _slot(net, time + 1), _slot(net, net.steps + 1)
    ones, head = at(net.table, top, BELOW), _fed(net, weights, top, 1)
    _copy(lines(own, 0, ones), now)
    for line in range(inputs, ones):
        store(carried, line, 0, at(head, 0, line) * load(own, ones + 1, 0))
    for layer in range(top - 1, -1, -1):
        width, below = at(net.table, layer, CELLS_WIDE), at(net.table, layer, BELOW)
        step_back(net.cell, now, before, carried, own, width, below, at(net.table, layer, STATE))
        _copy(_part(net, own, layer, 0, 1), _part(net, before, layer, 0, 1))
        deltas = _part(net, own, layer, 2 + net.first_recurrent, net.recurrent)
        back = transposed(_recurrent(net, weights, layer))
        set_product(_part(net, carried, layer, 0, 1), back, deltas)
        down = lines(transposed(_fed(net, weights, layer, net.fed)), inputs, below - inputs)
        add_product(lines(carried, inputs, below - inputs), down, _part(net, own, layer, 2, 1))


@kernel
def _add_tile(net: Sequential, gradient: Matrix, tile: Matrix) -> None:
    top = len(net.table) - 1
    ones = lines(tile, at(net.table, top, BELOW), 1)
    for layer in range(top + 1):
        gates, fed, deltas = net.gates, net.fed, _part(net, tile, layer, 2, net.gates)
        if layer == top:
            gates, fed, deltas = 1, 1, lines(tile, at(net.table, top, BELOW) + 1, 1)
        else:
            own = _part(net, tile, layer, 2 + net.first_recurrent, net.recurrent)
            correlate(_recurrent(net, gradient, layer), own, _part(net, tile, layer, 0, 1))
        matrix = _fed(net, gradient, layer, fed)
        correlate(matrix, lines(deltas, 0, matrix.shape[0]), lines(tile, 0, matrix.shape[1]))
        correlate(transposed(_biases(net, gradient, layer, gates)), ones, deltas)


@instead_of(sweeps.add_block, Sequential)
def add_block(
    net: Sequential, weights: Matrix, gradient: Matrix, block: Matrix, share: float
) -> float:
    as_net: Net = net  # type: ignore[assignment]
    passes.forward(as_net, weights, block)
    loss = passes.measure(as_net, block, share)
    outputs, deltas = passes.values_of(as_net, block, 1), passes.deltas_of(as_net, block, 1)
    ones, height = at(net.table, len(net.table) - 1, BELOW), net.tile.shape[0]
    fill(_slot(net, net.steps + 1), 0.0)
    fill(lines(net.tile, ones, 1), 1.0)
    for end in range(net.steps, 0, -TILED_STEPS):
        count = min(TILED_STEPS, end)
        for place in range(count):
            own, time = (
                part(net.tile, 0, place * lanes(block), height, lanes(block)),
                end - 1 - place,
            )
            scored = time - net.steps + outputs.shape[0]
            if scored < 0:
                store(own, ones + 1, 0, 0.0)
            elif net.positive:
                slope = ramp_slope(load(outputs, scored, 0))
                store(own, ones + 1, 0, load(deltas, scored, 0) * slope)
            else:
                store(own, ones + 1, 0, load(deltas, scored, 0))
            _back(net, weights, time, own)
        _add_tile(net, gradient, part(net.tile, 0, 0, height, count * lanes(block)))
    return loss


@instead_of(scg.curvature_along, Sequential)
def curvature_along(
    net: Net,
    rows: Rows,
    weights: Matrix,
    gradient: Matrix,
    direction: Matrix,
    spare: Matrix,
    spacing: int,
) -> float:
    """From the gradient a short way along it, as Møller has it. `spare` holds two vectors."""
    nearby, slopes = lines(spare, 0, 1), lines(spare, 1, 1)
    distance = SCG_SIGMA / math.sqrt(dot(direction, direction))
    combine(nearby, 1.0, weights, distance, direction)
    sweeps.objective_and_gradient(net, rows, nearby, slopes)
    combine(slopes, 1.0, slopes, -1.0, gradient)
    return dot(direction, slopes) / distance
