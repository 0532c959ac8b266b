"""The parameters, by SCE-UA, for the best sum of two NSEs: of the flows and of their roots.

On the flows alone, a few floods decide, and a dry river is then simulated badly in other years.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.metrics import mse
from neuroevo.problems.forecast.comparators.gr4j.evaporation import Evaporation, is_northern
from neuroevo.problems.forecast.comparators.gr4j.stores import EVAPORATION, TEMPERATURE, Catchment
from neuroevo.problems.forecast.comparators.sce import minimise

_NO_SNOW_ABOVE = 3.0  # °C, on all but one day in 100
_COMPLEXES = 2


class _Range(NamedTuple):
    low: float
    high: float
    # To the scale on which the search is even, and back.
    warp: Callable[[float], float] = float
    unwarp: Callable[[float], float] = float


def _logs(low: float, high: float) -> _Range:
    return _Range(low, high, math.log, math.exp)


_RUNOFF = {
    "x1": _logs(10, 4000),
    "x2": _Range(-40, 10, math.asinh, math.sinh),
    "x3": _logs(2, 2000),
    "x4": _logs(0.5, 15),
    "factor": _logs(0.4, 2.5),
}
_SNOW = {
    "melt": _logs(0.5, 15),
    "inertia": _Range(0, 0.98),
    "freezing": _Range(-5, 5),
    "spread": _Range(0, 10),
    "cover": _logs(5, 2000),
}
_SEASON = {"factor": _logs(0.2, 4), "amplitude": _Range(0, 1), "peak": _Range(-90, 275)}


def calibrate(
    flow: FloatArray,
    weather: FloatArray,
    dates: IntArray,
    source: str,
    has_temperature: bool,
    evaluations: int,
    seed: int,
) -> tuple[Catchment, Evaporation]:
    """`flow` is NaN on the days that are not to count. `source` is that of the evaporation."""
    ranges, temperature = dict(_RUNOFF), weather[:, TEMPERATURE]
    if has_temperature and np.quantile(temperature, 0.01) < _NO_SNOW_ABOVE:
        ranges |= _SNOW
    if source == "temperature":
        ranges["latitude"] = _Range(0, 66) if is_northern(temperature, dates) else _Range(-66, 0)
    elif source == "season":
        ranges |= _SEASON
    scored = np.flatnonzero(~np.isnan(flow))
    observed, trial = flow[scored], weather.copy()
    roots = np.sqrt(np.maximum(observed, 0))
    weight = float(observed.var() / (roots.var() or 1))

    def decoded(point: FloatArray) -> tuple[Catchment, Evaporation]:
        values = {name: ranges[name].unwarp(at) for name, at in zip(ranges, point, strict=True)}
        own = {name: values.pop(name) for name in Evaporation._fields if name in values}
        return Catchment(**values), Evaporation(source, **own)

    def error(point: FloatArray) -> float:
        catchment, evaporation = decoded(point)
        trial[:, EVAPORATION] = evaporation.of(weather, dates)
        depths = catchment.flows(trial[None], catchment.start()[None])[0, scored]
        simulated = flow_per_mm(observed, depths) * depths
        return mse(observed, simulated) + weight * mse(roots, np.sqrt(simulated))

    lower, upper = np.array([[it.warp(it.low), it.warp(it.high)] for it in ranges.values()]).T
    rng = np.random.default_rng(seed)
    return decoded(minimise(error, lower, upper, evaluations * len(ranges), rng, _COMPLEXES)[0])


def flow_per_mm(observed: FloatArray, depths: FloatArray) -> float:
    """By least squares. It stands for the catchment's area and the flow's unit."""
    return max(float(observed @ depths / (depths @ depths + 1e-300)), 0.0)
