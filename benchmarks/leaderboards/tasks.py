"""A task's data, and its cut into what is fitted and the windows that are forecast."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.accuracy.cases import evenly_spaced


@dataclass(frozen=True)
class Task:
    name: str
    frame: pd.DataFrame  # unique_id, ds, y and the future inputs
    benchmark: str
    horizon: int
    windows: int
    mase_season: int
    future_inputs: list[str]
    published: dict[str, dict[str, float]]

    def _steps_left(self) -> pd.Series:
        return self.frame.groupby("unique_id").cumcount(ascending=False)

    @property
    def training(self) -> pd.DataFrame:
        return self.frame[self._steps_left() >= self.windows * self.horizon]

    def cuts(self) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
        """For each window, all that lies before it, and its own rows."""
        left = self._steps_left()
        for end in range(self.windows * self.horizon, 0, -self.horizon):
            yield self.frame[left >= end], self.frame[(left < end) & (left >= end - self.horizon)]

    def for_validation(self) -> "Task":
        """The test moved back by its own length, without the series that leaves too short."""
        frame = self.training
        lengths = frame.groupby("unique_id")["y"].transform("size")
        return replace(self, frame=frame[lengths > self.windows * self.horizon + self.mase_season])

    def subset(self, count: int) -> "Task":
        kept = evenly_spaced(list(self.frame["unique_id"].unique()), count)
        return replace(self, frame=self.frame[self.frame["unique_id"].isin(kept)])

    def best(self, measure: str) -> float:
        return min(figures[measure] for figures in self.published.values())


def descriptions(data: Path) -> dict[str, Any]:
    return dict(json.loads((data / "leaderboards" / "tasks.json").read_text()))


def load(data: Path, name: str, validation: bool = False) -> Task:
    described = descriptions(data)[name]
    del described["task"]
    path = data / "leaderboards" / f"{name}.csv.gz"
    task = Task(name, pd.read_csv(path, dtype={"unique_id": str}, parse_dates=["ds"]), **described)
    return task.for_validation() if validation else task
