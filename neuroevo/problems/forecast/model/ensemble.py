"""The evolved model of one series: its own networks, and any that it shares with others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from neuroevo.arrays import FloatArray, IntArray, State
from neuroevo.data.table import Series
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.features.design import can_feed_back
from neuroevo.problems.forecast.features.prepared import PreparedSeries
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.transforms import Preparation, Scaler
from neuroevo.problems.forecast.model.candidate import Candidate, ModuleFinder

_CELLS_AT_ONCE = 500_000


class Group(NamedTuple):
    """Networks whose forecasts are pooled, with a scaler for each preparation among them."""

    candidates: tuple[Candidate, ...] = ()
    scalers: dict[Preparation, Scaler] = {}  # noqa: RUF012 (never changed in place)

    @classmethod
    def on(cls, candidates: Sequence[Candidate], series: Series, task: Task) -> "Group":
        preparations = dict.fromkeys(candidate.preparation for candidate in candidates)
        scalers = {each: Scaler.fit(series, task.seasons, each) for each in preparations}
        return cls(tuple(candidates), scalers)

    def best(self, count: int) -> "Group":
        kept = self.candidates[:count]
        return Group(kept, {each.preparation: self.scalers[each.preparation] for each in kept})

    def forecast(self, series: Series, origins: IntArray, task: Task, horizon: int) -> FloatArray:
        views = {
            preparation: PreparedSeries.of(series, origins, scaler, task, horizon)
            for preparation, scaler in self.scalers.items()
        }
        with np.errstate(over="ignore"):
            forecasts = [
                c.features.forecast(c.network, views[c.preparation]) for c in self.candidates
            ]
        return pooled(np.array(forecasts))


def pooled(forecasts: FloatArray) -> FloatArray:
    return np.sort(forecasts, axis=0)[middle(len(forecasts))].mean(axis=0)


def middle(count: int) -> slice:
    """The ranks that are averaged: dropping a sixth at each end ignores a wild member."""
    dropped = (count + 2) // 6
    return slice(dropped, count - dropped)


@dataclass(frozen=True)
class Ensemble:
    kind: ClassVar[str] = "evolved"
    task: Task
    local: Group
    shared: Group = Group()  # noqa: RUF009 (immutable)
    shared_weight: float = 0.5

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        return (*self.local.candidates, *self.shared.candidates)

    @property
    def weighted_groups(self) -> list[tuple[float, Group]]:
        if self.local.candidates and self.shared.candidates:
            return [(1 - self.shared_weight, self.local), (self.shared_weight, self.shared)]
        return [(1.0, self.local if self.local.candidates else self.shared)]

    def best(self, count: int) -> "Ensemble":
        """With only so many networks of each group."""
        return replace(self, local=self.local.best(count), shared=self.shared.best(count))

    def forecast(self, series: Series, origins: IntArray, horizon: int) -> FloatArray:
        self._require_reach(horizon)
        forecasts = np.zeros((len(origins), horizon))
        size = max(_CELLS_AT_ONCE // max(horizon, 10), 1)
        for first in range(0, len(origins), size):
            part = slice(first, first + size)
            for weight, group in self.weighted_groups:
                forecasts[part] += weight * group.forecast(
                    series, origins[part], self.task, horizon
                )
        return forecasts

    def _require_reach(self, horizon: int) -> None:
        if horizon > self.task.horizon and not all(
            can_feed_back(candidate.design.reads, self.task) for candidate in self.candidates
        ):
            raise NeuroevoError(
                f"This model reaches {self.task.horizon} steps ahead, as it needs inputs that it "
                f"cannot forecast. Ask for no more, or fit it again with horizon={horizon}."
            )

    def describe(self) -> str:
        local, shared = len(self.local.candidates), len(self.shared.candidates)
        if local + shared == 1:
            return "one evolved network"
        own = f"an ensemble of {local + shared} evolved networks"
        return f"{own}, {shared} of them shared by all series" if shared else own

    def state(self) -> State:
        """Without the shared networks, which a model of many series stores once."""
        return {
            "task": self.task.state(),
            "local": [candidate.state(curves=False) for candidate in self.local.candidates],
            "local_scalers": [scaler.state() for scaler in self.local.scalers.values()],
            "shared_scalers": [scaler.state() for scaler in self.shared.scalers.values()],
            "shared_weight": self.shared_weight,
        }

    @classmethod
    def from_state(
        cls, state: State, shared: Sequence[Candidate], find_module: ModuleFinder
    ) -> "Ensemble":
        local = [Candidate.from_state(saved, find_module) for saved in state["local"]]
        return cls(
            Task.from_state(state["task"]),
            _group(local, state["local_scalers"]),
            _group(shared if state["shared_scalers"] else (), state["shared_scalers"]),
            state["shared_weight"],
        )


def _group(candidates: Sequence[Candidate], scalers: list[State]) -> Group:
    """Scalers are stored in the order in which the candidates first need them."""
    preparations = dict.fromkeys(candidate.preparation for candidate in candidates)
    fitted = map(Scaler.from_state, scalers)
    return Group(tuple(candidates), dict(zip(preparations, fitted, strict=True)))
