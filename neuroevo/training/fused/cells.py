"""One step of a recurrent layer's cells, and its derivatives. `networks.cells` defines them.

A slot holds one step of a pack of sequences, a line for each quantity. A step replaces the gates'
sums by their values, which are all that the derivatives need.
"""

from neuroevo.networks.cells import CELLS, ROUNDING
from neuroevo.training.fused.activations import logistic, tanh
from neuroevo.training.fused.compiling import inlined, kernel
from neuroevo.training.fused.transfers import load, store
from neuroevo.training.fused.vectors import Pack, sqrt
from neuroevo.training.fused.views import Matrix

CODES = {name: code for code, name in enumerate(CELLS)}
LEAKY, STORE, GRU = (CODES[name] for name in ("leaky", "store", "gru"))
# Keeps what fades over many steps from sinking into subnormal numbers, which are slow.
FLOOR = 1e-18


@inlined
def ramp(z: Pack) -> Pack:
    return 0.5 * (z + sqrt(z * z + 4 * ROUNDING**2))


@inlined
def ramp_slope(value: Pack) -> Pack:
    return value * value / (value * value + ROUNDING**2)


@kernel
def step(cell: int, now: Matrix, before: Matrix, width: int, outputs: int, first: int) -> None:
    """From the line `first` on come what the cells feed back, what they hold, and their gates."""
    for unit in range(width):
        line = first + unit + width
        a, b, c, d = line + width, line + 2 * width, line + 3 * width, line + 4 * width
        held, second = load(before, line, 0), logistic(load(now, b, 0))
        store(now, b, 0, second)
        if cell == LEAKY:
            back = held = held + second * (load(now, a, 0) - held)
            output = ramp(held)
        elif cell == STORE:
            supply = ramp(load(now, a, 0))
            outlet, scale = logistic(load(now, c, 0)), logistic(load(now, d, 0))
            store(now, a, 0, supply)
            store(now, c, 0, outlet)
            store(now, d, 0, scale)
            held += second * supply
            output = outlet * held
            held -= output
            back = scale * held / (1.0 + scale * held)
        elif cell == GRU:
            new = tanh(load(now, a, 0) + second * load(now, d, 0))
            keep = logistic(load(now, c, 0))
            store(now, a, 0, new)
            store(now, c, 0, keep)
            output = back = held = new + keep * (held - new)
        else:
            inlet, value = logistic(load(now, a, 0)), tanh(load(now, c, 0))
            outlet = logistic(load(now, d, 0))
            store(now, a, 0, inlet)
            store(now, c, 0, value)
            store(now, d, 0, outlet)
            held = second * held + inlet * value
            output = back = outlet * tanh(held)
        store(now, outputs + unit, 0, output)
        store(now, line - width, 0, back)
        store(now, line, 0, held)


@kernel
def step_back(
    cell: int,
    now: Matrix,
    before: Matrix,
    carried: Matrix,
    deltas: Matrix,
    width: int,
    outputs: int,
    first: int,
) -> None:
    """From the derivatives `carried` for the outputs and the state, to the gates' `deltas`.

    That for what the cells hold is moved on to the step before.
    """
    for unit in range(width):
        line = first + unit + width
        a, b, c, d = line + width, line + 2 * width, line + 3 * width, line + 4 * width
        old, value, second = load(before, line, 0), load(now, a, 0), load(now, b, 0)
        by_output, by_held = load(carried, outputs + unit, 0), load(carried, line, 0)
        by_back = load(carried, line - width, 0)
        if cell == LEAKY:
            by_held += by_output * ramp_slope(load(now, outputs + unit, 0))
            store(deltas, a, 0, by_held * second)
            by_second = by_held * (value - old)
            by_held *= 1.0 - second
        elif cell == STORE:
            outlet, scale = load(now, c, 0), load(now, d, 0)
            room = 1.0 - load(now, line - width, 0)
            by_level = by_back * room * room * scale
            by_held += by_level
            store(deltas, d, 0, by_level * load(now, line, 0) * (1.0 - scale))
            by_outflow = (by_output - by_held) * outlet
            store(deltas, c, 0, by_outflow * load(now, line, 0))
            by_held += by_outflow
            store(deltas, a, 0, by_held * second * ramp_slope(value))
            by_second = by_held * value
        elif cell == GRU:
            keep = load(now, c, 0)
            by_held += by_output + by_back
            by_new = by_held * (1.0 - keep) * (1.0 - value * value)
            store(deltas, a, 0, by_new)
            store(deltas, c, 0, by_held * (old - value) * keep * (1.0 - keep))
            store(deltas, d, 0, by_new * second)
            by_second = by_new * load(now, d, 0)
            by_held *= keep
        else:
            new, outlet, shown = load(now, c, 0), load(now, d, 0), tanh(load(now, line, 0))
            by_output = (by_output + by_back) * outlet
            store(deltas, d, 0, by_output * shown * (1.0 - outlet))
            by_held += by_output * (1.0 - shown * shown)
            store(deltas, a, 0, by_held * new * value * (1.0 - value))
            store(deltas, c, 0, by_held * value * (1.0 - new * new))
            by_second = by_held * old
            by_held *= second
        store(deltas, b, 0, by_second * second * (1.0 - second))
        store(carried, line, 0, by_held + FLOOR)
