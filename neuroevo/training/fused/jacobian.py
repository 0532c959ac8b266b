"""The Jacobian of a block's outputs, with a line for each weight that is not masked."""

from functools import lru_cache

import numpy as np

from neuroevo.arrays import IntArray
from neuroevo.networks.architecture import Architecture
from neuroevo.training.fused.algebra import fill
from neuroevo.training.fused.compiling import kernel
from neuroevo.training.fused.passes import backward, deltas_of, values_of
from neuroevo.training.fused.transfers import load, store
from neuroevo.training.fused.vectors import lanes, sqrt
from neuroevo.training.fused.views import Matrix, at
from neuroevo.training.fused.workspace import DELTAS, TILT, VALUES, Net, layer_table

# The columns of the table of unknowns. A weight's derivative is the delta of the neuron it enters
# times the value of the unit it leaves. Its owner is 0 if it is hidden, else its output plus 1.
PLACE, DELTA, VALUE, OWNER = range(4)


@lru_cache(maxsize=512)
def _all_unknowns(widths: tuple[int, ...], skip: bool) -> IntArray:
    shape = Architecture(widths[0], widths[1:-1], widths[-1], skip=skip)
    layers, ones = layer_table(widths), sum(widths)
    table = np.zeros((shape.size, 4), dtype=np.int64)
    table[:, PLACE] = np.arange(shape.size)
    deltas, values = shape.unpack(table[:, DELTA]), shape.unpack(table[:, VALUE])
    for layer in range(1, len(widths)):
        neurons = layers[layer, DELTAS] + np.arange(widths[layer])
        deltas.layers[layer - 1][0][:] = neurons[:, None]
        deltas.layers[layer - 1][1][:] = neurons
        values.layers[layer - 1][0][:] = layers[layer - 1, VALUES] + np.arange(widths[layer - 1])
        values.layers[layer - 1][1][:] = ones
    if deltas.skip is not None and values.skip is not None:
        deltas.skip[:] = neurons[:, None]
        values.skip[:] = np.arange(shape.inputs)
    table[:, OWNER] = np.maximum(table[:, DELTA] - layers[-1, DELTAS] + 1, 0)
    return table[np.argsort(table[:, OWNER], kind="stable")]


def unknowns_of(shape: Architecture) -> tuple[IntArray, IntArray]:
    """The table of the unmasked weights, sorted by owner, and where each owner's rows end."""
    table = _all_unknowns(shape.widths, shape.skip)
    if shape.mask is not None:
        table = table[shape.mask[table[:, PLACE]]]
    ends = table[:, OWNER].searchsorted(np.arange(shape.outputs + 1), "right")
    return table, ends.astype(np.int64, copy=False)


@kernel
def differentiate(
    net: Net, weights: Matrix, block: Matrix, share: float, output: int, errors: Matrix
) -> None:
    """Leave in the block the deltas of one output, and in `errors` its errors.

    Both are scaled by the root of each row's weight in the least-squares problem. For the absolute
    error that weight falls with the row's error, which makes the steps those of reweighting.
    """
    outputs, deltas = values_of(net, block, net.depth), deltas_of(net, block, net.depth)
    fill(deltas, 0.0)
    for column in range(0, block.shape[1], lanes(block)):
        error = load(outputs, output, column) - load(block, net.targets + output, column)
        weight = 2.0 * share * load(block, net.importance + output, column)
        if net.smoothing:
            size = sqrt(error * error + net.smoothing * net.smoothing)
            weight /= 2.0 * size
            error += at(net.coefficients, TILT, output) * size
        root = sqrt(weight)
        store(deltas, output, column, root)
        store(errors, 0, column, root * error)
    backward(net, weights, block)


@kernel
def fill_jacobian(out: Matrix, block: Matrix, unknowns: IntArray, first: int) -> None:
    """Write the derivatives by the unknowns from `first` on, after `differentiate`."""
    for line in range(out.shape[0]):
        delta, value = at(unknowns, first + line, DELTA), at(unknowns, first + line, VALUE)
        for column in range(0, block.shape[1], lanes(block)):
            store(out, line, column, load(block, delta, column) * load(block, value, column))
