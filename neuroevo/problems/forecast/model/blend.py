"""How a series' own networks and the stepwise ones make one forecast, and one distribution."""

from typing import Any, NamedTuple

import numpy as np

from neuroevo import plugins
from neuroevo.arrays import FloatArray
from neuroevo.problems.forecast.features.knots import MEDIAN, centre


class Prediction(NamedTuple):
    """By origin and step."""

    point: FloatArray
    offsets: FloatArray | None = None  # of the knots from it, where networks give them


def lean_of(metric: object, counts: bool) -> float:
    """1 where the mean is the best forecast, and 0 where the median is."""
    return float(counts or plugins.label(metric) in ("mse", "rmse", "nmse", "nse", "kge", "r"))


class Blend(NamedTuple):
    first: float = 0.5  # the share of the series' own networks at the first step
    last: float = 0.5  # and from the last on. Between, it goes by the log of the step
    lean: float = 0.0  # they stand for the median at 0, and for the mean at 1

    def shift(self, own: FloatArray | None, knots: FloatArray, horizon: int) -> FloatArray:
        """How far the series' own forecast moves the knots."""
        if own is None:
            return knots[..., 0] * 0.0
        steps = np.minimum(np.arange(1, knots.shape[1] + 1), horizon)
        shares = self.first + (self.last - self.first) * np.log(steps) / np.log(max(horizon, 2))
        return (own - centre(knots, self.lean)) * shares


class Blends(NamedTuple):
    point: Blend = Blend()
    knots: Blend = Blend()
    skill: float = 1.0  # the share of the networks' move from the latest value that is made
    memory: float = 0.6  # the share of the recurrent networks, beside all the others

    def with_memory(self, made: Prediction, recurrent: FloatArray) -> Prediction:
        return made._replace(point=made.point + self.memory * (recurrent - made.point))

    def of(self, own: FloatArray | None, knots: FloatArray, horizon: int) -> Prediction:
        point = centre(knots, self.point.lean) + self.point.shift(own, knots, horizon)
        moved = self.knots.shift(own, knots, horizon) - point
        return Prediction(point, knots + moved[..., None])

    def damped(self, made: Prediction, latest: FloatArray) -> Prediction:
        assert made.offsets is not None
        offsets = made.offsets - (1 - self.skill) * made.offsets[..., MEDIAN : MEDIAN + 1]
        return Prediction(latest + self.skill * (made.point - latest), offsets)

    def state(self) -> list[Any]:
        return [list(self.point), list(self.knots), self.skill, self.memory]

    @classmethod
    def from_state(cls, state: list[Any]) -> "Blends":
        return cls(Blend(*state[0]), Blend(*state[1]), *state[2:])
