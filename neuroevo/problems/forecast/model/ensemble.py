"""The evolved model of one series: its own networks, and any that it shares with others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from neuroevo.arrays import FloatArray, IntArray, State
from neuroevo.data.table import Series
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.features.calendar.effects import Effects
from neuroevo.problems.forecast.features.calendar.estimation import find_effects
from neuroevo.problems.forecast.features.design import Design, can_feed_back
from neuroevo.problems.forecast.features.gaps import bridged
from neuroevo.problems.forecast.features.prepared import PreparedSeries
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.transforms import Preparation, Scaler
from neuroevo.problems.forecast.model.blend import Blends, Prediction
from neuroevo.problems.forecast.model.candidate import Candidate, ModuleFinder

_CELLS_AT_ONCE = 100_000


class Group(NamedTuple):
    """Networks whose forecasts are pooled, with a scaler for each preparation among them."""

    candidates: tuple[Candidate, ...] = ()
    scalers: dict[Preparation, Scaler] = {}  # noqa: RUF012 (never changed in place)

    @classmethod
    def on(
        cls,
        candidates: Sequence[Candidate],
        series: Series,
        task: Task,
        effects_of: Series | None = None,
    ) -> "Group":
        preparations = dict.fromkeys(candidate.preparation for candidate in candidates)
        effects = find_effects(effects_of or series, task.calendar) if candidates else None
        scalers = {each: Scaler.fit(series, task, each, effects) for each in preparations}
        return cls(tuple(candidates), scalers)

    @property
    def stepwise(self) -> bool:
        """Then its forecasts have a last axis of knots."""
        return bool(self.candidates) and self.candidates[0].design.stepwise

    @property
    def recurrent(self) -> bool:
        return bool(self.candidates) and self.candidates[0].design.recurrent

    def suited(self, task: Task) -> list[int]:
        """The places of those that count. One that expects the season to be taken out does not, for
        a series too short to show it.
        """
        every = range(len(self.candidates))
        if task.seasons or not self.stepwise:
            return list(every)
        return [at for at in every if self.candidates[at].preparation.seasonal == "none"] or [
            *every
        ]

    def only(self, kept: Sequence[Candidate]) -> "Group":
        return Group(tuple(kept), {it.preparation: self.scalers[it.preparation] for it in kept})

    def forecast(self, series: Series, origins: IntArray, task: Task, horizon: int) -> FloatArray:
        prepared = {
            preparation: PreparedSeries.of(series, origins, scaler, task, horizon)
            for preparation, scaler in self.scalers.items()
        }
        with np.errstate(over="ignore"):
            return pooled(
                [
                    c.features.forecast(c.network, prepared[c.preparation], horizon)
                    for c in map(self.candidates.__getitem__, self.suited(task))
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
    blends: Blends = Blends()  # noqa: RUF009 (where the shared networks are stepwise)

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        return (*self.local.candidates, *self.shared.candidates)

    @cached_property
    def groups(self) -> list[Group]:
        """Those that have networks. Shared recurrent ones come last, and make one of their own."""
        shared = self.shared
        cut = sum(not it.design.recurrent for it in shared.candidates)
        parts = map(shared.only, (shared.candidates[:cut], shared.candidates[cut:]))
        return [group for group in (self.local, *parts) if group.candidates]

    @property
    def warm_up(self) -> int:
        """The rows that its recurrent networks need; 0 without any."""
        return max(
            (it.design.needed_rows for it in self.candidates if it.design.recurrent), default=0
        )

    def without_memory(self) -> "Ensemble":
        local, shared = (
            it.only([each for each in it.candidates if not each.design.recurrent])
            for it in (self.local, self.shared)
        )
        return replace(self, local=local, shared=shared)

    @cached_property
    def effects(self) -> Effects | None:
        """The calendar's, as far as most of its networks use them."""
        used = [
            group.scalers[it.preparation].effects
            for group in self.groups
            for it in group.candidates
        ]
        return sorted(used, key=lambda it: len(it.sizes) if it else -1)[len(used) // 2]

    def best(self, count: int) -> "Ensemble":
        """With only so many networks of each group."""
        local, shared = (it.only(it.candidates[:count]) for it in (self.local, self.shared))
        return replace(self, local=local, shared=shared)

    def sharing(self, shared: Sequence[Candidate]) -> "Ensemble":
        """With the same shared networks at another stage of their training."""
        return replace(self, shared=self.shared._replace(candidates=tuple(shared)))

    def pool(
        self, forecasts: Sequence[FloatArray], series: Series, origins: IntArray
    ) -> Prediction:
        """From the forecast of each of `candidates`."""
        made = iter(forecasts)
        groups = [
            pooled([own[at] for at in group.suited(self.task)])
            for group in self.groups
            for own in [[next(made) for _ in group.candidates]]
        ]
        return self.joined(groups, series, origins)

    def joined(self, groups: Sequence[FloatArray], series: Series, origins: IntArray) -> Prediction:
        """From the forecast of each of `groups`."""
        if groups[1:] and self.groups[-1].recurrent and not self.groups[0].recurrent:
            made = self.without_memory().joined(groups[:-1], series, origins)
            return self.blends.with_memory(made, groups[-1])
        if not self.shared.stepwise:
            return Prediction(pooled(groups))
        made = self.blends.of(groups[0] if groups[1:] else None, groups[-1], self.task.horizon)
        # The latest value knows of no holiday or closure.
        if self.blends.skill == 1 or any(it.effects for it in self.shared.scalers.values()):
            return made
        return self.blends.damped(made, bridged(series.values[..., 0])[..., origins][:, None])

    def predict(self, series: Series, origins: IntArray, horizon: int) -> Prediction:
        self.require_reach(horizon)
        return self.joined(self.by_group(series, origins, horizon), series, origins)

    def forecast(self, series: Series, origins: IntArray, horizon: int) -> FloatArray:
        return self.predict(series, origins, horizon).point

    def by_group(self, series: Series, origins: IntArray, horizon: int) -> list[FloatArray]:
        if (parts := -(-origins.size * max(horizon, 4) // _CELLS_AT_ONCE)) > 1 < origins.size:
            pieces = np.array_split(origins, min(parts, origins.size))
            each = [self.by_group(series, piece, horizon) for piece in pieces]
            return [np.concatenate(group) for group in zip(*each, strict=True)]
        return [group.forecast(series, origins, self.task, horizon) for group in self.groups]

    def require_reach(self, horizon: int) -> None:
        def goes_on(design: Design) -> bool:
            past_only = range(1, self.task.first_future_column)
            if design.stepwise or design.recurrent:
                return all(item.column not in past_only for item in design.inputs)
            return can_feed_back(design.reads, self.task)

        if horizon > self.task.horizon and not all(goes_on(it.design) for it in self.candidates):
            raise NeuroevoError(
                f"This model reaches {self.task.horizon} steps ahead, as it needs inputs that it "
                f"cannot forecast. Ask for no more, or fit it again with horizon={horizon}."
            )

    def describe(self) -> str:
        local, shared = len(self.local.candidates), len(self.shared.candidates)
        recurrent = sum(it.design.recurrent for it in self.candidates)
        if local + shared == 1:
            return f"one evolved {'recurrent ' * recurrent}network"
        if recurrent == local + shared:
            return f"an ensemble of {recurrent} evolved recurrent networks"
        many = shared and self.shared.candidates[0].across_series
        roles = {"shared by all series" if many else "for the quantiles": shared - recurrent}
        parts = [
            f"{count} of them {it}"
            for it, count in (roles | {"recurrent": recurrent}).items()
            if count
        ]
        return ", ".join([f"an ensemble of {local + shared} evolved networks", *parts])

    def state(self) -> State:
        """Without the shared networks, which a model of many series stores once."""
        return {
            "task": self.task.state(),
            "local": [candidate.state(curves=False) for candidate in self.local.candidates],
            "local_scalers": [scaler.state() for scaler in self.local.scalers.values()],
            "shared_scalers": [scaler.state() for scaler in self.shared.scalers.values()],
            "blends": self.blends.state(),
        }

    @classmethod
    def from_state(
        cls, state: State, shared: Sequence[Candidate], find_module: ModuleFinder
    ) -> "Ensemble":
        local = [Candidate.from_state(saved, find_module) for saved in state["local"]]
        task = Task.from_state(state["task"])
        return cls(
            task,
            _group(local, state["local_scalers"], task),
            _group(shared if state["shared_scalers"] else (), state["shared_scalers"], task),
            Blends.from_state(state["blends"]) if "blends" in state else Blends(),
        )


def _group(candidates: Sequence[Candidate], scalers: list[State], task: Task) -> Group:
    """Scalers are stored in the order in which the candidates first need them."""
    preparations = dict.fromkeys(candidate.preparation for candidate in candidates)
    fitted = (Scaler.from_state(each, task) for each in scalers)
    return Group(tuple(candidates), dict(zip(preparations, fitted, strict=True)))
