"""Our forecasts, and GR4J's, in the shapes that `lstm` gives."""

import warnings
from dataclasses import replace
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.rivers.records import HORIZON, Record
from neuroevo import Forecaster

GR4J_SOURCE = files("neuroevo.problems.forecast.comparators.gr4j")
COLUMNS = ["forecast", "lower_80", "upper_80"]


def fit(record: Record, seed: int, **settings: Any) -> Forecaster:
    frame = record.frame.copy()
    frame.loc[frame["basin"].isin(record.ungauged), "flow"] = np.nan
    static = None if record.attributes is None else record.attributes.reset_index()
    model = Forecaster(seed=seed, **{"split.test": str(record.test_start.date())} | settings)
    with warnings.catch_warnings(action="ignore"):
        return model.fit(frame, "flow", series="basin", future_inputs=record.weather, static=static)


def simulate(record: Record, seed: int, **settings: Any) -> np.ndarray:
    """By basin, day and `COLUMNS`."""
    settings |= {"window.autoregressive": False}
    if not record.ungauged:
        return _by_day(fit(record, seed, **settings).test_predictions, record, "time")
    # Only what was known before the test may train the model that simulates it.
    before = record.frame[record.frame["date"] < record.test_start]
    model = fit(replace(record, frame=before), seed, **settings | {"split.test": 0})
    weather = record.frame[record.frame["basin"].isin(record.ungauged)].drop(columns="flow")
    days = weather["date"].nunique() - record.first_test_day
    with warnings.catch_warnings(action="ignore"):
        return _by_day(model.predict(weather, horizon=days), record, "time")


def forecast(record: Record, seed: int, **settings: Any) -> np.ndarray:
    """By basin, origin and step."""
    made = fit(record, seed, horizon=HORIZON, **settings).test_predictions
    steps = [_by_day(rows, record, "origin")[..., 0] for _, rows in made.groupby("step")]
    return np.stack(steps, axis=-1)


def gr4j(record: Record, seed: int) -> np.ndarray:
    settings = {"window.autoregressive": False, "model": "climatology", "baselines": ["gr4j"]}
    made = fit(record, seed, **settings)._fit_result.baselines["gr4j"].test
    return _by_day(made, record, "time")[..., 0]


def _by_day(made: pd.DataFrame, record: Record, day: str) -> np.ndarray:
    made = made.assign(series=record.basins[0]) if len(record.basins) == 1 else made
    wanted = pd.MultiIndex.from_frame(record.frame[["basin", "date"]])
    values = made.set_index(["series", day]).reindex(index=wanted, columns=COLUMNS)
    return values.to_numpy(float).reshape(len(record.basins), -1, len(COLUMNS))
