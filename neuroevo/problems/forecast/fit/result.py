"""All that a finished fit hands back."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from neuroevo.arrays import FloatArray, State
from neuroevo.data.table import Table
from neuroevo.networks.architecture import Network
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.settings import ForecastSettings
from neuroevo.search.events import Generation

if TYPE_CHECKING:
    from neuroevo.problems.forecast.model.fitted import FittedModel

Metrics = dict[str, float | None]


def headline_metric(table: Table, task: Task) -> str:
    """Pooled over series of different sizes, an RMSE would speak for the largest alone.

    But for counts, sMAPE would favour a forecast of 0 over the mean.
    """
    return "smape" if len(table.series) > 1 and not task.counts else "rmse"


@dataclass(frozen=True)
class Scored:
    """One model's record.

    The frames hold series, origin, time, step, observed and forecast; `test` also holds the
    interval columns. `train` is in sample, from at most a few thousand origins a series.
    """

    name: str
    description: str = ""
    train: pd.DataFrame = field(default_factory=pd.DataFrame)
    test: pd.DataFrame = field(default_factory=pd.DataFrame)  # empty without a test period
    train_metrics: Metrics = field(default_factory=dict)
    test_metrics: Metrics = field(default_factory=dict)
    error: str | None = None  # why it failed; then it has no figures


@dataclass(frozen=True)
class Champion:
    """The best single network of the search; with many series, of the shared one's."""

    network: Network | None  # None for a plugin's own module
    inputs: tuple[str, ...]  # a label for each input: "flow(t-1)"
    outputs: tuple[str, ...]  # likewise; empty where they are the steps
    hidden: tuple[int, ...]
    connections: int
    preparation: str  # in words
    curve: FloatArray  # training loss
    validation_curve: FloatArray  # empty without early stopping


@dataclass(frozen=True)
class Result:
    settings: ForecastSettings
    table: Table  # the task's columns, the target first; its notes say how the file was read
    task: Task
    model: "FittedModel"  # refitted on all the data
    # series, time, step, forecast, lower_80, upper_80, lower_95, upper_95, and any quantiles
    forecast: pd.DataFrame
    scored: Scored  # the model's own record
    baselines: dict[str, Scored]
    # metrics.json less format_version and status: stop_reason, generations, evaluations,
    # failures, search_seconds, fitness (metric, period, value), selected_on_test, network
    # (inputs, hidden, connections), ensemble_size, train, validation, test, test_by_step,
    # mase_lag (series -> rows), coverage ("80", "95"), baselines (name -> test metrics, or
    # {"error": ...}), beaten_by, fallbacks (series -> reason), iterated where asked for, and for a
    # river, river (test, baselines, by_series); totals (level -> scores) where asked for.
    metrics: State
    series_metrics: pd.DataFrame  # series, fallback, test metrics, then naive_rmse
    history: list[Generation]
    champion: Champion | None  # None for a comparator or a constant series
    pareto: pd.DataFrame  # connections, fitness, hidden, inputs: the front, smallest first
    importance: pd.DataFrame  # column, lag, span, input, importance: shares, largest first
    notes: tuple[str, ...]  # what the fit did that the user should know
    totals: pd.DataFrame = field(default_factory=pd.DataFrame)  # as `forecast`; empty unless asked

    @property
    def forecast_with_totals(self) -> pd.DataFrame:
        if self.totals.empty:
            return self.forecast
        return pd.concat([self.forecast, self.totals], ignore_index=True)
