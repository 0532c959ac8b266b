"""The activations and their derivatives, on packs. Derivatives are taken from the activations."""

import math

from neuroevo.networks.activations import ACTIVATIONS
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

UNIT = math.log(2.0) / 2
SATURATED = 58.0  # units, where tanh is 1 to the last bit
# Lambert's continued fraction for tanh(r UNIT), as a ratio of an odd and an even polynomial in r.
ODD_1, ODD_3, ODD_5 = 10395 / UNIT**5, 1260 / UNIT**3, 21 / UNIT
EVEN_0, EVEN_2, EVEN_4 = 10395 / UNIT**6, 4725 / UNIT**4, 210 / UNIT**2


@inlined
def _exp2_as_ratio(units: Pack) -> tuple[Pack, Pack]:
    """Two to the power of `units`, as a numerator and a denominator, with no branch.

    With units = n + r for a whole n, exp(2x) is 2^n (even + odd) / (even - odd).
    """
    units = at_most(at_least(units, -SATURATED), SATURATED)
    n, power = round_and_exp2(units)
    r = units - n
    square = r * r
    odd = r * ((ODD_5 * square + ODD_3) * square + ODD_1)
    even = ((square + EVEN_4) * square + EVEN_2) * square + EVEN_0
    return power * (even + odd), even - odd


@inlined
def _tanh_of_units(units: Pack) -> Pack:
    """Within 4e-16 of the true value, with one division."""
    above, below = _exp2_as_ratio(units)
    return (above - below) / (above + below)


@inlined
def exp(z: Pack) -> Pack:
    """For z up to 0. It stops falling where it no longer counts beside 1."""
    above, below = _exp2_as_ratio(z * (0.5 / UNIT))
    return above / below


@inlined
def tanh(z: Pack) -> Pack:
    return _tanh_of_units(z * (1 / UNIT))


@inlined
def logistic(z: Pack) -> Pack:
    return 0.5 + 0.5 * _tanh_of_units(z * (0.5 / UNIT))


@kernel
def activate(values: Matrix, activation: int) -> None:
    for line in range(values.shape[0]):
        for column in range(0, values.shape[1], lanes(values)):
            z = load(values, line, column)
            if activation == TANH:
                store(values, line, column, tanh(z))
            elif activation == LOGISTIC:
                store(values, line, column, logistic(z))
            elif activation == RELU:
                store(values, line, column, at_least(z, 0.0))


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
