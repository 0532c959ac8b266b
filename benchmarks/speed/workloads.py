"""Whole fits, and generated data of any size to run them on."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from neuroevo.arrays import State
from neuroevo.data.frames import table_from_frame
from neuroevo.problems.forecast.fit.pipeline import Fitting
from neuroevo.problems.forecast.problem import load_table
from neuroevo.search.events import Observer
from neuroevo.settings import make_settings


def fit(
    frame: pd.DataFrame | None = None, observers: Sequence[Observer] = (), **keys: Any
) -> State:
    """The metrics of a fit on a frame's column "y", or on the data that the settings name."""
    settings = make_settings(**({"device": "cpu", "workers": 1} | keys))
    if frame is None:
        table = load_table(settings.data)
    else:
        settings = settings.override({"data.target": "y"})
        table = table_from_frame(frame, settings.data.read_options())
    return Fitting(table, settings, observers).run().metrics


def river(days: int) -> pd.DataFrame:
    """Seasonal rain, and a flow that answers it more strongly when the ground is wet."""
    rng, season = np.random.default_rng(0), np.sin(2 * np.pi * np.arange(days) / 365.25)
    rain = rng.gamma(0.4, 5 + 3 * season)
    wetness = lfilter([0.03], [1, -0.97], rain)
    flow = lfilter([0, 0.1, 0.05], [1, -0.8], rain * wetness) * rng.lognormal(0, 0.05, days)
    return pd.DataFrame({"y": flow + 1, "rain": rain}, pd.date_range("1900-01-01", periods=days))


def monthly_sales(series: int, months: int = 120) -> pd.DataFrame:
    rng, steps = np.random.default_rng(0), np.arange(months)
    seasons = rng.random((series, 1)) * np.sin(2 * np.pi * steps / 12 + 6 * rng.random((series, 1)))
    levels = rng.normal(0.003, 0.02, (series, months)).cumsum(axis=1)
    values = 100 * np.exp(0.3 * seasons + levels + rng.normal(0, 0.05, (series, months)))
    return pd.DataFrame(
        {
            "unique_id": np.repeat([f"shop {index}" for index in range(series)], months),
            "ds": np.tile(pd.date_range("2000-01-01", periods=months, freq="MS"), series),
            "y": values.ravel(),
        }
    )


def signal(rows: int) -> pd.DataFrame:
    """A noisy oscillation on a plain index."""
    return pd.DataFrame(
        {"y": lfilter([1], [1, -1.6, 0.8], np.random.default_rng(0).normal(size=rows))}
    )
