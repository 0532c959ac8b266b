"""A model's record on the test period: against the comparators, over time and by step."""

from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from neuroevo.arrays import FloatArray
from neuroevo.data.table import Series
from neuroevo.metrics import loss_function
from neuroevo.problems.forecast.comparators.comparison import comparison_table
from neuroevo.problems.forecast.fit.flow_scores import duration_curves
from neuroevo.problems.forecast.fit.result import Result, Scored, headline_metric
from neuroevo.problems.forecast.report import charts
from neuroevo.runs.report.canvas import PALETTE
from neuroevo.runs.report.page import metric_label

CLOSE_UP = 120  # steps
MOST_LAGS = 40


@dataclass(frozen=True)
class Row:
    scored: Scored
    colour: str
    gain: float | None  # the share by which our error is under this model's


def comparison(result: Result) -> list[Row]:
    """Our model, then the comparators from best to worst, then those that failed."""
    metric = headline_metric(result.table, result.task)

    def error(scored: Scored) -> float:
        value = scored.test_metrics.get(metric)
        return np.inf if value is None else value

    ours = error(result.scored)
    rows = [Row(result.scored, PALETTE[0], None)]
    others = sorted(result.baselines.values(), key=error)
    for other, colour in zip(others, cycle(PALETTE[1:]), strict=False):
        comparable = ours < np.inf and 0 < error(other) < np.inf
        rows.append(Row(other, colour, 1 - ours / error(other) if comparable else None))
    return rows


def significance_and_range(result: Result, rows: list[Row]) -> list[dict]:
    """For each row, and last for the observations: p_vs_model, lowest and highest."""
    return comparison_table([row.scored for row in rows], result.task.stride).to_dict("records")


def error_by_step(result: Result, rows: list[Row]) -> str | None:
    if result.task.horizon == 1:
        return None
    metric = headline_metric(result.table, result.task)
    lines = [(_by_step(r.scored.test, metric), r.colour) for r in rows if len(r.scored.test)]
    return charts.by_step(lines, metric_label(metric))


def _by_step(test: pd.DataFrame, metric: str) -> pd.Series:
    loss = loss_function(metric)
    observed, forecast = test[["observed", "forecast"]].to_numpy(float).T
    steps = test.groupby("step").indices
    return pd.Series({step: loss(observed[at], forecast[at]) for step, at in steps.items()})


def diagnostics(test: pd.DataFrame, series: Series) -> dict[str, Any] | None:
    """Charts of one series' first-step forecasts, if it has any that were scored."""
    first = test[(test["series"] == series.name) & (test["step"] == 1)].set_index("time")
    if first["observed"].isna().all():
        return None
    # Every step of the calendar gets a row, so that a gap breaks the line and a lag stays a lag.
    times = series.frequency.times(series.start + np.arange(len(series.values)))
    rows = first.reindex(times[(times >= first.index.min()) & (times <= first.index.max())])
    observed, forecast = rows[["observed", "forecast"]].to_numpy(float).T

    long = len(rows) > 2 * CLOSE_UP
    start = int(np.clip(np.nanargmax(observed) - CLOSE_UP // 2, 0, max(len(rows) - CLOSE_UP, 0)))
    residuals = observed - forecast
    correlations = autocorrelations(residuals)
    return {
        "series": series.name,
        "over_time": charts.over_time(rows, not long),
        "close_up": charts.over_time(rows.iloc[start : start + CLOSE_UP], True) if long else None,
        "scatter": charts.scatter(observed, forecast),
        "autocorrelation": charts.autocorrelation(correlations, int(np.isfinite(residuals).sum()))
        if correlations.size
        else None,
    }


def flow_duration(test: pd.DataFrame, series: Series) -> dict[str, Any] | None:
    """Of one series' first-step forecasts, if the river ever flowed; and how often each is dry."""
    first = test[(test["series"] == series.name) & (test["step"] == 1)]
    curves = duration_curves(first["observed"], first["forecast"])
    if not (curves[0] > 0).any():
        return None
    dry = [float(np.mean(flows <= 0)) for flows in curves]
    return {"series": series.name, "chart": charts.flow_duration(*curves), "dry": dry}


def autocorrelations(values: FloatArray) -> FloatArray:
    """From lag 1 on, over the pairs that no gap touches; none for a few or constant values."""
    centred = np.nan_to_num(values - np.nanmean(values))
    total = centred @ centred
    lags = range(1, min(MOST_LAGS, len(values) // 4) + 1) if total else ()
    return np.array([centred[lag:] @ centred[:-lag] / total for lag in lags])
