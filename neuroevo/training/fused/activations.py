"""The activations and their derivatives, on packs. Derivatives are taken from the activations."""

import math

from neuroevo.networks.architecture import ACTIVATIONS
from neuroevo.training.fused.compiling import inlined, kernel
from neuroevo.training.fused.transfers import load, store
from neuroevo.training.fused.vectors import (
    Pack,
    at_least,
    at_most,
    lanes,
    round_and_exp2,
    total,
    where_positive,
    zeros,
)
from neuroevo.training.fused.views import Matrix

CODES = {name: code for code, name in enumerate(ACTIVATIONS)}
TANH, LOGISTIC, RELU, LINEAR = (CODES[name] for name in ("tanh", "logistic", "relu", "linear"))

HALF_LOG_2 = math.log(2.0) / 2
SATURATED = 20.0  # where tanh is 1 to the last bit


@inlined
def tanh(x: Pack) -> Pack:
    """Within 4e-16 of the true value, with one division and no branch.

    x = n log(2)/2 + r. The tanh of the first term is (2^n - 1)/(2^n + 1), that of the small r is
    Lambert's continued fraction, and the addition formula joins them.
    """
    x = at_most(at_least(x, -SATURATED), SATURATED)
    n, power = round_and_exp2(x * (1 / HALF_LOG_2))
    r = x - n * HALF_LOG_2
    square = r * r
    odd = r * ((21.0 * square + 1260.0) * square + 10395.0)
    even = ((square + 210.0) * square + 4725.0) * square + 10395.0
    less, more = power - 1.0, power + 1.0
    return (less * even + more * odd) / (more * even + less * odd)


@kernel
def activate(values: Matrix, activation: int) -> None:
    # The logistic function is a shifted tanh.
    scale, shift = (0.5, 0.5) if activation == LOGISTIC else (1.0, 0.0)
    for line in range(values.shape[0]):
        for column in range(0, values.shape[1], lanes(values)):
            z = load(values, line, column)
            if activation == RELU:
                store(values, line, column, at_least(z, 0.0))
            elif activation != LINEAR:
                store(values, line, column, scale * tanh(scale * z) + shift)


@inlined
def _times_slope(x: Pack, value: Pack, activation: int) -> Pack:
    if activation == TANH:
        return x * (1.0 - value * value)
    if activation == LOGISTIC:
        return x * (value - value * value)
    return where_positive(x, value) if activation == RELU else x


@kernel
def scale_by_slope(deltas: Matrix, values: Matrix, activation: int) -> None:
    for line in range(values.shape[0]):
        for column in range(0, values.shape[1], lanes(values)):
            delta, value = load(deltas, line, column), load(values, line, column)
            store(deltas, line, column, _times_slope(delta, value, activation))


@kernel
def pass_tangents(tangents: Matrix, values: Matrix, deltas: Matrix, activation: int) -> float:
    """Carry tangents through the activation. Returns what its bend adds to the curvature."""
    # The second derivative over the first is a line in the activation's value.
    offset = 1.0 if activation == LOGISTIC else 0.0
    slope = 0.0 if activation in (RELU, LINEAR) else -2.0
    sums = zeros(values)
    for line in range(values.shape[0]):
        for column in range(0, values.shape[1], lanes(values)):
            tangent, value = load(tangents, line, column), load(values, line, column)
            sums += load(deltas, line, column) * (offset + slope * value) * (tangent * tangent)
            store(tangents, line, column, _times_slope(tangent, value, activation))
    return total(sums)
