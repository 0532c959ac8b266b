"""A model's record on the test period: against the comparators, over time and by step."""

from dataclasses import dataclass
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
from neuroevo.runs.report.canvas import BLUE, GREY
from neuroevo.runs.report.page import metric_label

CLOSE_UP = 120  # steps
MOST_LAGS = 40
MOST_PATHS = 8
# These read the target's past even where the task forbids it.
READ_THE_PAST = ("naive", "seasonal_naive", "ar", "par", "arma")


@dataclass(frozen=True)
class Row:
    scored: Scored
    colour: str
    gain: float | None  # the share by which our error is under this model's
    fair: bool = True  # False if it reads the target's past, and the run is a simulation


def others(result: Result) -> list[Scored]:
    """With `model=ar` the baseline `ar` is the model itself, which must not be shown twice."""
    return [it for it in result.baselines.values() if it.name != result.scored.name]


def comparison(result: Result) -> list[Row]:
    """Our model, then the comparators from best to worst, then those that failed."""
    metric = headline_metric(result.table, result.task)

    def error(scored: Scored) -> float:
        value = scored.test_metrics.get(metric)
        return np.inf if value is None else value

    ours = error(result.scored)
    rows = [Row(result.scored, BLUE, None)]
    for other in sorted(others(result), key=error):
        comparable = ours < np.inf and 0 < error(other) < np.inf
        gain = 1 - ours / error(other) if comparable else None
        fair = result.task.autoregressive or other.name not in READ_THE_PAST
        rows.append(Row(other, charts.COLOURS.get(other.name, GREY), gain, fair))
    return rows


def significance_and_range(result: Result, rows: list[Row]) -> list[dict]:
    """For each row, and last for the observations: p_vs_model, lowest and highest."""
    return comparison_table([row.scored for row in rows], result.task.stride).to_dict("records")


def error_by_step(result: Result, rows: list[Row]) -> str | None:
    if result.scored.test["step"].nunique() == 1:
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
    """Charts of one series' forecasts: of the first step, of the last tested, and whole ones."""
    own = test[test["series"] == series.name].dropna(subset="observed")
    if own.empty:
        return None
    by_step = {step: _at_step(own, series, step) for step in own["step"].agg(["min", "max"])}
    values = own.loc[own["step"].isin(by_step), ["observed", "forecast"]].to_numpy(float)
    ends = np.array([np.nanmin(values), np.nanmax(values)])
    steps = [
        {
            "step": step,
            "over_time": charts.over_time(rows, len(rows) <= 2 * CLOSE_UP),
            "scatter": charts.scatter(
                rows["observed"].to_numpy(), rows["forecast"].to_numpy(), ends
            ),
        }
        for step, rows in by_step.items()
    ]
    rows = by_step[steps[0]["step"]]
    observed, forecast = rows[["observed", "forecast"]].to_numpy(float).T
    long = len(rows) > 2 * CLOSE_UP
    start = int(np.clip(np.nanargmax(observed) - CLOSE_UP // 2, 0, max(len(rows) - CLOSE_UP, 0)))
    residuals = observed - forecast
    correlations = autocorrelations(residuals)
    return {
        "series": series.name,
        "steps": steps,
        "paths": charts.paths(*whole_forecasts(own, series)) if steps[1:] else None,
        "close_up": charts.over_time(rows.iloc[start : start + CLOSE_UP], True) if long else None,
        "autocorrelation": charts.autocorrelation(correlations, int(np.isfinite(residuals).sum()))
        if correlations.size
        else None,
    }


def first_step(test: pd.DataFrame, series: Series) -> str | None:
    """The chart of one series' test period alone."""
    own = test[(test["series"] == series.name) & (test["step"] == 1)] if len(test) else test
    if own.empty:
        return None
    rows = _at_step(own, series, 1)
    return charts.over_time(rows, len(rows) <= 2 * CLOSE_UP)


def observations(series: Series) -> pd.Series:
    return pd.Series(series.values[:, 0], series.frequency.times(series.ordinals))


def _at_step(own: pd.DataFrame, series: Series, step: int) -> pd.DataFrame:
    # Every step of the calendar gets a row, so that a gap breaks the line and a lag stays a lag.
    rows, times = own[own["step"] == step].set_index("time"), observations(series).index
    return rows.reindex(times[(times >= rows.index.min()) & (times <= rows.index.max())])


def whole_forecasts(own: pd.DataFrame, series: Series) -> tuple[pd.Series, list[pd.DataFrame]]:
    """What was observed, and the latest forecasts that do not overlap, each from its origin."""
    observed, columns = observations(series), ["forecast", "lower_80", "upper_80"]
    # Those from the last origins are cut short by the data's end.
    longest = own[own["step"] == own["step"].max()].sort_values("origin", ascending=False)
    found: list[pd.DataFrame] = []
    while len(longest) and len(found) < MOST_PATHS:
        origin = longest["origin"].iloc[0]
        start = pd.DataFrame(dict.fromkeys(columns, observed.get(origin, np.nan)), [origin])
        steps = own[own["origin"] == origin].set_index("time")[columns]
        found.insert(0, pd.concat([start, steps]))
        longest = longest[longest["time"] <= origin]
    first, last = observed.index.searchsorted([found[0].index[0], found[-1].index[-1]])
    return observed.iloc[max(first - (last - first) // (2 * len(found)), 0) : last + 1], found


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
