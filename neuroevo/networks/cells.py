"""The cells of a recurrent layer. Each step runs on arrays, tensors and stand-ins.

A step takes the weighted sums of each gate and what the cells hold. It gives their output, what
they then hold, and what they feed back to the gates.
"""

from collections.abc import Callable
from typing import NamedTuple

from neuroevo.arrays import FloatArray

Step = tuple[FloatArray, FloatArray, FloatArray]
Tanh = Callable[[FloatArray], FloatArray]
ROUNDING = 0.05  # what `ramp` makes of 0


def _share(z: FloatArray, tanh: Tanh) -> FloatArray:
    return 0.5 + 0.5 * tanh(0.5 * z)


def ramp(z: FloatArray) -> FloatArray:
    """The positive part, rounded off, so that no cell dies."""
    return 0.5 * (z + (z * z + 4 * ROUNDING**2) ** 0.5)


def _leaky(sums: list[FloatArray], held: FloatArray, tanh: Tanh) -> Step:
    """A running mean of a mix of the inputs, with a learnt time constant."""
    value, rate = sums
    held = held + _share(rate, tanh) * (value - held)
    return ramp(held), held, held


def _store(sums: list[FloatArray], held: FloatArray, tanh: Tanh) -> Step:
    """A reservoir: what flows in stays until its outlet opens. The gates see how full it is.

    Unlike the next two it does not saturate, so a larger storm than any it knows gives more flow.
    """
    supply, inlet, outlet, scale = sums
    total = held + _share(inlet, tanh) * ramp(supply)
    outflow = _share(outlet, tanh) * total
    level = _share(scale, tanh) * (total - outflow)
    return outflow, total - outflow, level / (1 + level)


def _gru(sums: list[FloatArray], held: FloatArray, tanh: Tanh) -> Step:
    value, reset, keep, recalled = sums
    new = tanh(value + _share(reset, tanh) * recalled)
    held = new + _share(keep, tanh) * (held - new)
    return held, held, held


def _lstm(sums: list[FloatArray], held: FloatArray, tanh: Tanh) -> Step:
    inlet, keep, value, outlet = sums
    held = _share(keep, tanh) * held + _share(inlet, tanh) * tanh(value)
    output = _share(outlet, tanh) * tanh(held)
    return output, held, output


class Cell(NamedTuple):
    step: Callable[[list[FloatArray], FloatArray, Tanh], Step]
    # For each gate, its first bias over the log of the cell's first time constant.
    timing: tuple[float, ...]
    fed: int  # so many gates, from the first, read the layer's inputs
    recurrent: range  # these read what the cells fed back

    @property
    def gates(self) -> int:
        return len(self.timing)


CELLS = {
    "leaky": Cell(_leaky, (0, -1), 1, range(0)),
    "store": Cell(_store, (0, 0, -1, -1), 3, range(3)),
    "gru": Cell(_gru, (0, 0, 1, 0), 3, range(1, 4)),
    "lstm": Cell(_lstm, (0, 1, 0, 0), 4, range(4)),
}
