"""The origins that a search learns from or is judged on, prepared in each way once."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.table import Series
from neuroevo.problems.forecast.features.calendar.estimation import find_effects
from neuroevo.problems.forecast.features.design import Design
from neuroevo.problems.forecast.features.prepared import PreparedSeries
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.transforms import Preparation, Scaler
from neuroevo.problems.forecast.features.windows import lookback, targets, usable_origins

_CACHED_CELLS = 20_000_000


def thinned(origins: IntArray, most: int | None) -> IntArray:
    """At most `most` origins, the last among them, spread so as to favour no point of a season."""
    if most is None or len(origins) <= most:
        return origins
    edges = np.linspace(0, len(origins), most + 1).astype(np.int64)
    golden = np.arange(most)[::-1] * 0.6180339887498949 % 1
    return origins[edges[1:] - 1 - (golden * np.diff(edges)).astype(np.int64)]


class Dataset:
    """The usable origins of some series, from a first row of each. Threads may share it."""

    def __init__(
        self,
        series: Sequence[Series],
        task: Task,
        reach: int,
        starts: Sequence[int] | None = None,
        most: int | None = None,
    ) -> None:
        """Designs whose windows are within `reach` share their rows. `most` caps the origins."""
        self.series, self.task, self.reach = series, task, reach
        each = None if most is None else max(most // len(series), 1)
        self.origins = [
            thinned(usable_origins(one, task, start), each)
            for one, start in zip(series, starts or [0] * len(series), strict=True)
        ]
        self.size = sum(map(len, self.origins))
        self.cache: dict[Hashable, PreparedSeries] = {}

    def prepared(
        self, design: Design, scalers: Sequence[Scaler], horizon: int = 0
    ) -> PreparedSeries:
        """`scalers` must be the same for each call with this design's preparation."""
        reach = max(self.reach, lookback(design.reads)) if len(self.series) > 1 else 0
        joined = self.cache.get(key := (design.preparation, horizon, reach))
        if joined is None:
            parts = zip(self.series, self.origins, scalers, strict=True)
            joined = PreparedSeries.join(
                [PreparedSeries.of(*part, self.task, horizon) for part in parts], reach
            )
            cells = joined.target.size * len(joined.columns) * 3 + self.size * (4 + 7 * horizon)
            if len(self.cache) * cells > _CACHED_CELLS:
                self.cache.clear()
            self.cache[key] = joined
        return joined

    def observed(self) -> FloatArray:
        parts = zip(self.series, self.origins, strict=True)
        offsets = self.task.offsets()
        return np.concatenate([targets(one.values[:, 0], rows, offsets) for one, rows in parts])

    def latest(self) -> FloatArray:
        """The target at each origin, as a column; 0 in a gap."""
        parts = zip(self.series, self.origins, strict=True)
        return np.nan_to_num(np.concatenate([one.values[rows, :1] for one, rows in parts]))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"cache": {}}


class TrainingSet(Dataset):
    """Training rows. Every scaler is fitted on these alone."""

    def __init__(
        self,
        series: Sequence[Series],
        task: Task,
        reach: int,
        most: int | None = None,
        like: dict[Preparation, Scaler] | None = None,
        effects_of: Series | None = None,
        tasks: Sequence[Task] | None = None,
    ) -> None:
        """`like` holds a lone series' earlier scalers, whose scale is kept.

        It takes the calendar's effects from the rows `effects_of`, if those are given. With
        `tasks`, each series is prepared by its own seasons and calendar.
        """
        super().__init__(series, task, reach, most=most)
        self._like = like or {}
        self._tasks = tasks or [task] * len(series)
        pairs = zip(series, self._tasks, strict=True)
        self.effects = [find_effects(effects_of or one, own.calendar) for one, own in pairs]
        self._scalers: dict[Preparation, list[Scaler]] = {}

    def scalers(self, preparation: Preparation) -> list[Scaler]:
        if preparation not in self._scalers:
            like = self._like.get(preparation)
            self._scalers[preparation] = [
                Scaler.fit(one, task, preparation, effects, like)
                for one, task, effects in zip(self.series, self._tasks, self.effects, strict=True)
            ]
        return self._scalers[preparation]
