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
        prepared = {
            preparation: PreparedSeries.of(series, origins, scaler, task, horizon)
            for preparation, scaler in self.scalers.items()
        }
        with np.errstate(over="ignore"):
            return pooled(
                [
                    c.features.forecast(c.network, prepared[c.preparation], horizon)
                    for c in self.candidates
                ]
            )


def pooled(forecasts: Sequence[FloatArray]) -> FloatArray:
    """The mean of the middle ranks: dropping a sixth at each end ignores a wild member."""
    dropped = (len(forecasts) + 2) // 6
    kept = np.sort(np.stack(forecasts, axis=-1), axis=-1)[..., dropped : len(forecasts) - dropped]
    return np.sum(kept, axis=-1) / (len(forecasts) - 2 * dropped)


@dataclass(frozen=True)
class Ensemble:
    kind: ClassVar[str] = "evolved"
    task: Task
    local: Group
    shared: Group = Group()  # noqa: RUF009 (immutable)

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        return (*self.local.candidates, *self.shared.candidates)

    @property
    def groups(self) -> list[Group]:
        """Those that have networks. They count alike."""
        return [group for group in (self.local, self.shared) if group.candidates]

    def best(self, count: int) -> "Ensemble":
        """With only so many networks of each group."""
        return replace(self, local=self.local.best(count), shared=self.shared.best(count))

    def forecast(self, series: Series, origins: IntArray, horizon: int) -> FloatArray:
        self._require_reach(horizon)
        if (parts := -(-origins.size * max(horizon, 10) // _CELLS_AT_ONCE)) > 1 < origins.size:
            pieces = np.array_split(origins, min(parts, origins.size))
            return np.concatenate([self.forecast(series, piece, horizon) for piece in pieces])
        return pooled(
            [group.forecast(series, origins, self.task, horizon) for group in self.groups]
        )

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
        )


def _group(candidates: Sequence[Candidate], scalers: list[State]) -> Group:
    """Scalers are stored in the order in which the candidates first need them."""
    preparations = dict.fromkeys(candidate.preparation for candidate in candidates)
    fitted = map(Scaler.from_state, scalers)
    return Group(tuple(candidates), dict(zip(preparations, fitted, strict=True)))
