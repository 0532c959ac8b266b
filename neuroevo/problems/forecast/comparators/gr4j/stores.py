"""The water balance of a day, compiled.

GR4J is that of Perrin, Michel and Andréassian (2003). The snow follows CemaNeige (Valéry,
Andréassian and Perrin 2014), in bands of equal area whose temperatures are evenly spread.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import types

from neuroevo.arrays import FloatArray
from neuroevo.training.fused.compiling import Entry

RAIN, TEMPERATURE, EVAPORATION = range(3)  # the last axis of the weather, in mm and °C
_BANDS = 5
# A state holds both stores, each band's snow and its coldness, then the water under way.
_SOIL, _ROUTING, _SNOW = range(3)
_COLD = _SNOW + _BANDS
LEVELS = _COLD + _BANDS


class Catchment(NamedTuple):
    x1: float  # the production store's capacity, mm
    x2: float  # the exchange with groundwater, mm a day
    x3: float  # the routing store's capacity, mm
    x4: float  # the unit hydrograph's time base, days
    melt: float = 0.0  # mm a degree and day; 0 for no snow store
    inertia: float = 0.0  # the share of its coldness that snow keeps from day to day
    freezing: float = 0.0  # the temperature read when the middle band is at 0 °C
    spread: float = 0.0  # of temperature, from the middle band to the outer ones
    cover: float = 1.0  # the snow, in mm, that covers a whole band

    def start(self, levels: FloatArray | None = None) -> FloatArray:
        """A state with no water under way. Without `levels`, the stores are filled as is usual."""
        state = np.zeros(LEVELS + math.ceil(2 * self.x4))
        if levels is None:
            state[_SOIL], state[_ROUTING] = 0.3 * self.x1, 0.5 * self.x3
        else:
            state[:LEVELS] = levels
        return state

    def flows(self, weather: FloatArray, states: FloatArray) -> FloatArray:
        """In mm, by run and day. Each run has its own weather and its first state."""
        return self._run(weather, states, kept=0)[0]

    def history(self, weather: FloatArray, state: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Of one run: each day's flow, and the state at its end."""
        flows, states = self._run(weather[None], state[None], kept=len(weather))
        return flows[0], states

    def _run(
        self, weather: FloatArray, states: FloatArray, kept: int
    ) -> tuple[FloatArray, FloatArray]:
        flows, trail = np.empty(weather.shape[:2]), np.empty((kept, states.shape[1]))
        # The kernel takes the layout on trust, and overwrites the states.
        weather, states = np.ascontiguousarray(weather, float), np.array(states, float, order="C")
        _advance(np.array(self, float), _unit_hydrographs(self.x4), weather, states, flows, trail)
        return flows, trail


def _unit_hydrographs(x4: float) -> FloatArray:
    """The shares of a day's water that reach the routing store, and the river, each day after."""
    time = np.minimum(np.arange(math.ceil(2 * x4) + 1) / x4, 2)
    routed = np.minimum(time, 1) ** 2.5
    direct = np.where(time < 1, routed / 2, 1 - (2 - time) ** 2.5 / 2)
    return np.diff([0.9 * routed, 0.1 * direct])


def _days(
    catchment: FloatArray,
    shares: FloatArray,
    weather: FloatArray,
    states: FloatArray,
    flows: FloatArray,
    trail: FloatArray,
) -> None:
    x1, x2, x3, _, melt, inertia, freezing, spread, cover = catchment
    per_x1, per_x3, per_cover = 1 / x1, 1 / x3, 1 / cover
    for run in range(len(weather)):
        state = states[run]
        for day in range(weather.shape[1]):
            water = rain = weather[run, day, RAIN]
            for band in range(_BANDS if melt else 0):
                warmth = weather[run, day, TEMPERATURE] - freezing
                warmth += spread * (2 * band / (_BANDS - 1) - 1)
                fallen = rain * min(max((3 - warmth) / 4, 0.0), 1.0)
                snow = state[_SNOW + band] + fallen
                cold = min(inertia * state[_COLD + band] + (1 - inertia) * warmth, 0.0)
                melted = min(melt * max(warmth, 0.0), snow) if cold == 0 else 0.0
                melted *= 0.1 + 0.9 * min(snow * per_cover, 1.0)
                # Left to dwindle for ever, snow would reach the numbers that are slow to compute.
                state[_SNOW + band] = snow - melted if snow > 1e-9 else 0.0
                state[_COLD + band] = cold
                water += (melted - fallen) * (1 / _BANDS)

            net, full = water - weather[run, day, EVAPORATION], state[_SOIL] * per_x1
            pull = math.tanh(abs(net) * per_x1)
            if net > 0:
                taken = x1 * (1 - full * full) * pull / (1 + full * pull)
                soil, released = state[_SOIL] + taken, net - taken
            else:
                dried = state[_SOIL] * (2 - full) * pull / (1 + (1 - full) * pull)
                soil, released = state[_SOIL] - dried, 0.0
            state[_SOIL] = soil / math.sqrt(math.sqrt(1 + (4 / 9 * per_x1 * soil) ** 4))
            released += soil - state[_SOIL]

            routed = direct = 0.0
            for age in range(shares.shape[1]):
                routed += shares[0, age] * released
                direct += shares[1, age] * released
                released, state[LEVELS + age] = state[LEVELS + age], released

            full = state[_ROUTING] * per_x3
            exchange = x2 * full**3 * math.sqrt(full)
            routing = max(state[_ROUTING] + routed + exchange, 0.0)
            state[_ROUTING] = routing / math.sqrt(math.sqrt(1 + (routing * per_x3) ** 4))
            flows[run, day] = routing - state[_ROUTING] + max(direct + exchange, 0.0)
            for place in range(len(state) if len(trail) else 0):
                trail[day, place] = state[place]


_advance = Entry(_days, *(types.Array(types.float64, axes, "C") for axes in (1, 2, 3, 2, 2, 2)))
