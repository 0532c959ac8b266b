"""Each model as a function that fits a task, and returns another that forecasts a window.

The peers have an environment of their own, so each imports its library only when it is called.
"""

from collections.abc import Callable
from dataclasses import fields
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.leaderboards.scoring import LEVELS, QUANTILES
from benchmarks.leaderboards.tasks import Task

# From all that lies before a window, and its rows without `y`.
Forecast = Callable[[pd.DataFrame, pd.DataFrame], pd.DataFrame]
_KEYS = ["unique_id", "ds"]


def neuroevo(task: Task, settings: dict[str, Any]) -> Forecast:
    from neuroevo import Forecaster

    settings = settings | {"split": settings.get("split", {}) | {"test": 0}}
    if "quantiles" in {key.name for key in fields(Forecaster()._settings)}:
        settings["quantiles"] = list(LEVELS)
    model = Forecaster(horizon=task.horizon, **settings)
    model.fit(task.training, "y", time="ds", series="unique_id", future_inputs=task.future_inputs)

    def forecast(past: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
        known = pd.concat([past, rows]) if task.future_inputs else past
        frame = model.predict(known) if task.windows > 1 else model.predict()
        names = frame["series"] if rows["unique_id"].nunique() > 1 else rows["unique_id"].iloc[0]
        quantiles = frame[QUANTILES] if "quantiles" in settings else _from_interval(frame)
        return quantiles.assign(unique_id=names, ds=frame["time"])

    return forecast


def _from_interval(frame: pd.DataFrame) -> pd.DataFrame:
    """For a release without quantiles: half a normal distribution through each 80% bound."""
    scores = np.array([NormalDist().inv_cdf(level) for level in LEVELS])
    middle, lower, upper = (
        frame[[name]].to_numpy() for name in ("forecast", "lower_80", "upper_80")
    )
    spread = np.where(scores < 0, middle - lower, upper - middle) / scores[-1]
    return pd.DataFrame(middle + spread * scores, frame.index, QUANTILES)


def seasonal_naive(task: Task, settings: dict[str, Any]) -> Forecast:
    def forecast(past: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
        last = _filled(past, task).groupby("unique_id", sort=False)["y"]
        values = [np.resize(y.to_numpy()[-task.mase_season :], task.horizon) for _, y in last]
        return _point(rows.assign(point=np.concatenate(values)))

    return forecast


def ets(task: Task, settings: dict[str, Any]) -> Forecast:
    from statsforecast import StatsForecast
    from statsforecast.models import AutoETS, Naive

    tool = StatsForecast([AutoETS(task.mase_season)], 1, n_jobs=1, fallback_model=Naive())
    # It keeps no model between windows, and takes no inputs.
    return _numbered(task, lambda past, _: tool.forecast(task.horizon, past[[*_KEYS, "y"]]))


def nhits(task: Task, settings: dict[str, Any]) -> Forecast:
    from neuralforecast import NeuralForecast
    from neuralforecast.models import NHITS

    network = NHITS(
        h=task.horizon,
        input_size=max(2 * task.horizon, 7 * task.mase_season),
        futr_exog_list=task.future_inputs or None,
        scaler_type="robust",
        accelerator="cpu",
        logger=False,
        enable_progress_bar=False,
    )
    tool = NeuralForecast([network], freq=1)
    tool.fit(_in_steps(_filled(task.training, task)))
    return _numbered(
        task, lambda past, rows: tool.predict(past, futr_df=rows if task.future_inputs else None)
    )


def lightgbm(task: Task, settings: dict[str, Any]) -> Forecast:
    """Seasonal differences of scaled series, from the latest lags and those of seven seasons."""
    from lightgbm import LGBMRegressor
    from mlforecast import MLForecast
    from mlforecast.lag_transforms import RollingMean
    from mlforecast.target_transforms import Differences, LocalStandardScaler

    season = task.mase_season

    def phase(steps: pd.Index) -> pd.Index:
        return steps % season

    def phase_of_seven(steps: pd.Index) -> pd.Index:
        return steps // season % 7

    tool = MLForecast(
        LGBMRegressor(n_estimators=500, learning_rate=0.05, num_leaves=63, n_jobs=1, verbose=-1),
        freq=1,
        lags=sorted({*range(1, season + 1), *range(season, 8 * season, season)}),
        lag_transforms={1: [RollingMean(season), RollingMean(7 * season)]},
        date_features=[phase, phase_of_seven],
        target_transforms=[Differences([season]), LocalStandardScaler()],
    )
    tool.fit(_in_steps(_filled(task.training, task)), static_features=[])
    return _numbered(
        task,
        lambda past, rows: tool.predict(
            task.horizon,
            new_df=past if task.windows > 1 else None,
            X_df=rows if task.future_inputs else None,
        ),
    )


def _numbered(task: Task, predict: Forecast) -> Forecast:
    """For the tools that count steps, refuse gaps, and put their forecast in the last column."""

    def forecast(past: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
        steps = _in_steps(pd.concat([_filled(past, task), rows], ignore_index=True))
        ahead = steps[len(past) :].drop(columns="y")
        points = ahead[_KEYS].merge(predict(steps[: len(past)], ahead), how="left", on=_KEYS)
        return _point(rows.assign(point=points.iloc[:, -1].to_numpy()))

    return forecast


def _in_steps(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(ds=frame.groupby("unique_id").cumcount())


def _filled(frame: pd.DataFrame, task: Task) -> pd.DataFrame:
    """Each gap takes the value of a season before, or else the next one."""
    phase = frame.groupby("unique_id").cumcount() % task.mase_season
    values = frame.groupby(["unique_id", phase])["y"].ffill()
    return frame.assign(y=values.groupby(frame["unique_id"]).bfill())


def _point(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[_KEYS].assign(**dict.fromkeys(QUANTILES, frame["point"]))


MODELS = {it.__name__: it for it in (neuroevo, seasonal_naive, ets, nhits, lightgbm)}
# What each imports, which is left out of its time.
LIBRARIES = {
    "neuroevo": ["neuroevo.forecaster"],
    "ets": ["statsforecast.models"],
    "nhits": ["neuralforecast.models"],
    "lightgbm": ["lightgbm", "mlforecast"],
}
