"""The forecast as a matplotlib figure."""

from collections.abc import Sequence
from functools import partial
from inspect import unwrap

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from neuroevo.checks import check_count
from neuroevo.data.table import Series
from neuroevo.problems.forecast.model.fitted import FittedModel
from neuroevo.problems.forecast.report import charts
from neuroevo.runs.report.canvas import WIDE
from neuroevo.runs.report.plotting import figure_of


def forecast_figure(
    model: FittedModel, shown: Sequence[Series], forecast: pd.DataFrame, past: int | None
) -> Figure:
    task = model.task
    past = max(48, 4 * task.horizon * task.stride) if past is None else past
    check_count("past", past, 1)
    check_count("The number of series to plot", len(shown), 1, 50)

    def draw(series: Series, axes: Axes) -> None:
        values = pd.Series(series.values[:, 0], series.frequency.times(series.ordinals))
        recent = values[values.notna()[::-1].cummax()[::-1]].tail(past)  # up to the last known
        steps = forecast[forecast["series"] == series.name] if model.names[1:] else forecast
        if len(steps):
            unwrap(charts.forecast)(axes, recent, steps, model.settings.levels)

    return figure_of({each.name or task.target: partial(draw, each) for each in shown}, WIDE)
