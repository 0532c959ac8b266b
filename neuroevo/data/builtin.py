"""The series that need no file."""

import importlib

import numpy as np

from neuroevo.arrays import FloatArray
from neuroevo.data.calendar import DAY, Fixed, Frequency, Index, Monthly
from neuroevo.data.table import Series, Table
from neuroevo.errors import NeuroevoError

_BUILTIN_NAMES = ("mackey_glass", "sunspots", "nile", "co2")


def load_builtin(name: str) -> Table:
    """A built-in series. Its one column has the series' name."""
    if name not in _BUILTIN_NAMES:
        raise NeuroevoError(
            f"There is no built-in series {name!r}. Choose from: {', '.join(_BUILTIN_NAMES)}."
        )
    if name == "mackey_glass":
        return Table((name,), (Series("", Index(), 0, mackey_glass()[:, None]),))

    frame = importlib.import_module(f"statsmodels.datasets.{name}").load_pandas().data
    if name == "co2":
        frequency: Frequency = Fixed(7 * DAY, offset=2 * DAY)  # Saturdays
        start = frequency.ordinal_at(frame.index[0])
    else:
        frequency = Monthly(12)
        start = frequency.ordinal_at(int(frame.iloc[0, 0]))
    values = frame.iloc[:, -1:].to_numpy(dtype=np.float64, copy=True)
    return Table((name,), (Series("", frequency, start, values),))


def mackey_glass(last: int = 1200, substeps: int = 10) -> FloatArray:
    """x(0), ..., x(last) of dx/dt = 0.2 x(t-17) / (1 + x(t-17)^10) - 0.1 x(t).

    x(0) = 1.2 and x = 0 before it. Classical Runge-Kutta, with the delayed value at half steps
    from cubic Hermite interpolation, which keeps the fourth order.
    """
    h, delay = 1 / substeps, 17 * substeps
    x = [1.2]
    middles: list[float] = []
    for i in range(last * substeps):
        past = (x[i - delay], middles[i - delay], x[i - delay + 1]) if i >= delay else (0, 0, 0)
        early, middle, late = (0.2 * value / (1 + value**10) for value in past)
        k1 = early - 0.1 * x[i]
        k2 = middle - 0.1 * (x[i] + h / 2 * k1)
        k3 = middle - 0.1 * (x[i] + h / 2 * k2)
        k4 = late - 0.1 * (x[i] + h * k3)
        x.append(x[i] + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4))
        middles.append((x[i] + x[-1]) / 2 + h / 8 * (k1 - (late - 0.1 * x[-1])))
    return np.array(x[::substeps])
