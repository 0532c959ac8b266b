"""Forecasts as tables, a row for each origin and step."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.table import Series
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import targets
from neuroevo.problems.forecast.model.intervals import COLUMNS
from neuroevo.problems.forecast.settings import quantile_column


def value_columns(levels: Sequence[float]) -> list[str]:
    return ["forecast", *COLUMNS, *map(quantile_column, levels)]


class Ahead(NamedTuple):
    series: Series
    origin: int  # an ordinal
    values: FloatArray  # a row a step, a column for each of `value_columns`


def forecast_frame(parts: Sequence[Ahead], task: Task, levels: Sequence[float]) -> pd.DataFrame:
    names = value_columns(levels)
    if not parts:
        return pd.DataFrame(columns=["series", "time", "step", *names])
    steps = len(parts[0].values)
    keys = {
        "series": np.repeat([part.series.name for part in parts], steps),
        "time": _times([(p.series, p.origin + task.offsets(steps)) for p in parts]),
        "step": np.tile(np.arange(1, steps + 1), len(parts)),
    }
    values = np.concatenate([part.values for part in parts])
    return pd.DataFrame(keys | dict(zip(names, values.T, strict=True)))


class Grid:
    """The steps that have an observation, from some origins of each series, before a last row."""

    def __init__(self, parts: Sequence[tuple[Series, IntArray, int]], task: Task) -> None:
        offsets = task.offsets()
        observed = [targets(one.values[:stop, 0], rows, offsets) for one, rows, stop in parts]
        self._known = [~np.isnan(values) for values in observed]
        self.counts = [int(known.sum()) for known in self._known]
        places = [np.nonzero(known) for known in self._known]
        origins = [
            (one, one.start + rows[at])
            for (one, rows, _), (at, _) in zip(parts, places, strict=True)
        ]
        times = [(one, at + offsets[s]) for (one, at), (_, s) in zip(origins, places, strict=True)]
        names = pd.array([one.name for one, _, _ in parts], dtype="str")
        self._keys = pd.DataFrame(
            {
                "series": names.repeat(self.counts),
                "origin": _times(origins),
                "time": _times(times),
                "step": np.concatenate([steps + 1 for _, steps in places]),
                "observed": self._flat(observed),
            }
        )

    def frame(self, forecasts: Sequence[FloatArray], levels: Sequence[float]) -> pd.DataFrame:
        """Each series' forecasts by origin and step, with or without a last axis of values."""
        values = self._flat(forecasts)
        columns = values.T if values.ndim == 2 else [values]
        return self._keys.assign(**dict(zip(value_columns(levels), columns, strict=False)))

    def _flat(self, arrays: Sequence[FloatArray]) -> FloatArray:
        return np.concatenate([a[known] for a, known in zip(arrays, self._known, strict=True)])


def _times(parts: Sequence[tuple[Series, IntArray]]) -> pd.Index:
    frequency = parts[0][0].frequency
    if all(series.frequency == frequency for series, _ in parts):
        return frequency.times(np.concatenate([ordinals for _, ordinals in parts]))
    first, *rest = (series.frequency.times(ordinals) for series, ordinals in parts)
    return first.append(rest)
