"""The passes of a network over one block of rows: forward, backward and along a direction."""

import math

from neuroevo.training.fused.activations import activate, exp, pass_tangents, scale_by_slope
from neuroevo.training.fused.algebra import (
    BIASES,
    add_product,
    correlate,
    dot,
    multiply,
    set_product,
)
from neuroevo.training.fused.compiling import inlined, kernel
from neuroevo.training.fused.transfers import load, store
from neuroevo.training.fused.vectors import at_least, lanes, log, sqrt, total, zeros
from neuroevo.training.fused.views import Matrix, at, folded, lines, transposed
from neuroevo.training.fused.workspace import DELTAS, TILT, VALUES, WEIGHTS, WIDTH, Net


@inlined
def values_of(net: Net, block: Matrix, layer: int) -> Matrix:
    return lines(block, at(net.layers, layer, VALUES), at(net.layers, layer, WIDTH))


@inlined
def deltas_of(net: Net, block: Matrix, layer: int) -> Matrix:
    return lines(block, at(net.layers, layer, DELTAS), at(net.layers, layer, WIDTH))


@inlined
def _matrix(net: Net, weights: Matrix, layer: int) -> Matrix:
    before, after = at(net.layers, layer - 1, WIDTH), at(net.layers, layer, WIDTH)
    return folded(weights, at(net.layers, layer, WEIGHTS), after, before)


@inlined
def _biases(net: Net, weights: Matrix, layer: int) -> Matrix:
    before, after = at(net.layers, layer - 1, WIDTH), at(net.layers, layer, WIDTH)
    return folded(weights, at(net.layers, layer, WEIGHTS) + before * after, after, 1)


@inlined
def _skip(net: Net, weights: Matrix) -> Matrix:
    return folded(weights, net.skip, at(net.layers, net.depth, WIDTH), at(net.layers, 0, WIDTH))


@kernel
def forward(net: Net, weights: Matrix, block: Matrix) -> None:
    for layer in range(1, net.depth + 1):
        values, before = values_of(net, block, layer), values_of(net, block, layer - 1)
        multiply(values, _matrix(net, weights, layer), before, BIASES, _biases(net, weights, layer))
        if layer < net.depth:
            activate(values, net.activation)
        elif net.skip:
            add_product(values, _skip(net, weights), values_of(net, block, 0))


@kernel
def measure(net: Net, block: Matrix, share: float) -> float:
    """The block's part of the mean loss. Leaves the loss's two derivatives at each output."""
    outputs, deltas = values_of(net, block, net.depth), deltas_of(net, block, net.depth)
    if net.softmax:
        return _cross_entropy(net, block, share)
    sums = zeros(block)
    for line in range(outputs.shape[0]):
        tilt = at(net.coefficients, TILT, line)
        least = net.smoothing * math.sqrt(1.0 - tilt * tilt)
        for column in range(0, block.shape[1], lanes(block)):
            error = load(outputs, line, column) - load(block, net.targets + line, column)
            weight = share * load(block, net.importance + line, column)
            if net.smoothing:
                size = sqrt(error * error + net.smoothing * net.smoothing)
                sums += weight * (size - least + tilt * error)
                slope = weight / size
                bend = slope * (net.smoothing * net.smoothing) / (size * size)
            else:
                sums += weight * error * error
                slope = bend = 2.0 * weight
            store(deltas, line, column, slope * error + tilt * weight)
            store(block, net.bends + line, column, bend)
    return total(sums)


@kernel
def _cross_entropy(net: Net, block: Matrix, share: float) -> float:
    """As `measure`. A row's Hessian is diag(b) - b b' / sum(b), where b are its bends."""
    outputs, deltas = values_of(net, block, net.depth), deltas_of(net, block, net.depth)
    sums, classes = zeros(block), outputs.shape[0]
    for column in range(0, block.shape[1], lanes(block)):
        top, scale, mass = load(outputs, 0, column), zeros(block), zeros(block)
        for line in range(1, classes):
            top = at_least(load(outputs, line, column), top)
        for line in range(classes):
            logit = load(outputs, line, column) - top
            wanted = classes * share * load(block, net.importance + line, column)
            wanted *= load(block, net.targets + line, column)
            odds = exp(logit)
            store(deltas, line, column, wanted)
            store(block, net.bends + line, column, odds)
            scale += odds
            mass += wanted
            sums -= wanted * logit
        sums += mass * log(scale)
        mass /= scale
        for line in range(classes):
            bend = mass * load(block, net.bends + line, column)
            store(deltas, line, column, bend - load(deltas, line, column))
            store(block, net.bends + line, column, bend)
    return total(sums)


@kernel
def backward(net: Net, weights: Matrix, block: Matrix) -> None:
    """Carry the outputs' deltas back to every hidden neuron."""
    for layer in range(net.depth - 1, 0, -1):
        deltas, after = deltas_of(net, block, layer), deltas_of(net, block, layer + 1)
        set_product(deltas, transposed(_matrix(net, weights, layer + 1)), after)
        scale_by_slope(deltas, values_of(net, block, layer), net.activation)


@kernel
def add_gradient(net: Net, gradient: Matrix, block: Matrix) -> None:
    for layer in range(1, net.depth + 1):
        deltas = deltas_of(net, block, layer)
        correlate(_matrix(net, gradient, layer), deltas, values_of(net, block, layer - 1))
        correlate(transposed(_biases(net, gradient, layer)), lines(block, net.ones, 1), deltas)
        if layer == net.depth and net.skip:
            correlate(_skip(net, gradient), deltas, values_of(net, block, 0))


@kernel
def curvature(net: Net, weights: Matrix, direction: Matrix, block: Matrix, spare: Matrix) -> float:
    """The block's part of p'Hp for the direction p, exactly.

    The values and deltas of the last gradient are reused, so that this takes one forward pass of
    tangents, which go in `spare`, and no backward pass.
    """
    result = 0.0
    for layer in range(1, net.depth + 1):
        tangents, deltas = values_of(net, spare, layer), deltas_of(net, block, layer)
        change, before = _matrix(net, direction, layer), values_of(net, block, layer - 1)
        incoming = values_of(net, spare, layer - 1)
        if layer > 1:  # the inputs do not move
            set_product(tangents, change, incoming)
            result += 2.0 * dot(tangents, deltas)
        multiply(tangents, change, before, BIASES, _biases(net, direction, layer))
        if layer > 1:
            add_product(tangents, _matrix(net, weights, layer), incoming)
        if layer < net.depth:
            result += pass_tangents(tangents, values_of(net, block, layer), deltas, net.activation)
    tangents = values_of(net, spare, net.depth)
    if net.skip:
        add_product(tangents, _skip(net, direction), values_of(net, block, 0))
    sums = zeros(block)
    for column in range(0, block.shape[1], lanes(block)):
        mass, mean = zeros(block), zeros(block)
        for line in range(tangents.shape[0]):
            tangent, bend = load(tangents, line, column), load(block, net.bends + line, column)
            sums += bend * tangent * tangent
            mass += bend
            mean += bend * tangent
        if net.softmax:
            sums -= mean * mean / at_least(mass, 1e-30)  # spare columns have none
    return result + total(sums)
