"""Charts of the forecast and of its record on the test period."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.problems.forecast.settings import quantile_column
from neuroevo.runs.report.canvas import (
    BLUE,
    GREY,
    HALF,
    INK,
    WIDE,
    chart,
    error_axis,
    log_axis,
    time_axis,
    whole_number_axis,
)

MOST_LINE_POINTS = 2000
MOST_DOTS = 10_000
_BANDS = {95: "#d6e8f4", 80: "#a3cce6"}
# The run's own model is always BLUE and the observations INK. A comparator has its colour by name,
# and not by rank, so that it is the same on every page.
COLOURS = {
    "naive": "#e69f00",
    "seasonal_naive": "#009e73",
    "climatology": "#cc79a7",
    "ar": "#7b3fa0",
    "par": "#999933",
    "arma": "#882255",
    "armax": "#8c613c",
    "ann": "#332288",
    "anfis": "#a6d854",
    "gp": "#ee6677",
    "svr": "#666666",
    "gr4j": "#22c3d6",
}


@chart(WIDE)
def forecast(axes: Axes, recent: pd.Series, steps: pd.DataFrame, levels: Sequence[float]) -> None:
    """`recent` holds the latest observations by time, and `steps` a quantile for each level."""
    past, future = time_axis(axes, recent.index), time_axis(axes, steps["time"])
    axes.plot(past, recent, color=INK, label="Observed", **_dots(len(past)))
    axes.plot(future, steps["forecast"], color=BLUE, label="Forecast", **_dots(len(future)))
    # The bands fan out from the last observation, so that even one step has a visible band.
    start = recent.iloc[-1:].dropna()
    times = np.concatenate([past[len(past) - len(start) :], future])
    first = [*start, steps["forecast"].iloc[0]]
    axes.plot(times[: len(first)], first, color=BLUE)
    for level, colour in _BANDS.items():
        lower, upper = ([*start, *steps[f"{side}_{level}"]] for side in ("lower", "upper"))
        axes.fill_between(times, lower, upper, color=colour, lw=0, label=f"{level}% interval")
    if levels:
        quantiles = [[*start, *steps[quantile_column(level)]] for level in sorted(levels)]
        lines = axes.plot(times, np.transpose(quantiles), color=BLUE, lw=0.6, ls=(0, (3, 2)))
        span = dict.fromkeys(f"{level:g}" for level in (min(levels), max(levels)))
        lines[0].set_label(f"Quantile{'s' * (len(levels) > 1)} {' to '.join(span)}")
    axes.margins(x=0.004)


@chart(WIDE)
def over_time(axes: Axes, rows: pd.DataFrame, with_interval: bool) -> None:
    """`rows` holds one forecast for each time, and NaN in a gap."""
    times = time_axis(axes, rows.index)
    for column, colour in (("observed", INK), ("forecast", BLUE)):
        values = rows[column].to_numpy(float)
        kept = extremes(values, MOST_LINE_POINTS)
        style = {"lw": 0.8 if len(kept) > 400 else 1.3, **_dots(len(kept))}
        axes.plot(times[kept], values[kept], color=colour, label=column.title(), **style)
    if with_interval:
        lower, upper = rows["lower_80"], rows["upper_80"]
        axes.fill_between(times, lower, upper, color=_BANDS[80], lw=0, label="80% interval")


@chart(WIDE)
def paths(axes: Axes, observed: pd.Series, forecasts: Sequence[pd.DataFrame]) -> None:
    """Each of `forecasts` holds the steps from one origin, by time, after a row for the origin."""
    times, values = time_axis(axes, observed.index), observed.to_numpy(float)
    kept = extremes(values, MOST_LINE_POINTS)
    axes.plot(times[kept], values[kept], color=INK, lw=1, label="Observed")
    for place, steps in enumerate(forecasts):
        times, hidden = time_axis(axes, steps.index), "_" * bool(place)  # once in the legend
        dot: dict = {"marker": "o", "ms": 5, "mfc": "white", "markevery": [0]}
        axes.plot(times, steps["forecast"], color=BLUE, label=f"{hidden}Forecast", **dot)
        lower, upper, label = steps["lower_80"], steps["upper_80"], f"{hidden}80% interval"
        axes.fill_between(times, lower, upper, color=_BANDS[80], lw=0, label=label)
    axes.margins(x=0.01)


@chart(HALF)
def scatter(axes: Axes, observed: FloatArray, forecast: FloatArray, ends: FloatArray) -> None:
    """`ends` are those of the diagonal, so that several charts can have one scale."""
    kept = extremes(observed, MOST_DOTS)
    crowded = len(kept) > 300
    style: dict = {"ms": 3 if crowded else 4.5, "alpha": 0.35 if crowded else 0.75, "mew": 0}
    axes.plot(observed[kept], forecast[kept], "o", color=BLUE, rasterized=crowded, **style)
    axes.plot(ends, ends, color=GREY, lw=1, label="A perfect forecast")
    axes.locator_params(axis="x", nbins=5)
    axes.set(xlabel="Observed", ylabel="Forecast")


@chart(HALF)
def flow_duration(axes: Axes, observed: FloatArray, forecast: FloatArray) -> None:
    """Both run from highest to lowest. A log scale has no zero, so a curve ends at a dot there."""
    exceeded = 100 * np.arange(1, len(observed) + 1) / (len(observed) + 1)
    # A model's flow can dwindle through many decades that no gauge could measure.
    floor = max(observed[observed > 0].min() / 10, observed[0] / 1e7)
    for flows, colour, label in ((observed, INK, "Observed"), (forecast, BLUE, "Forecast")):
        kept = extremes(flows[flows >= floor], MOST_LINE_POINTS)
        end = [-1] if len(kept) and flows[-1] < floor else []
        axes.plot(exceeded[kept], flows[kept], "o-", color=colour, label=label, ms=5, markevery=end)
    log_axis(axes, np.divide(*axes.dataLim.intervaly[::-1]))
    axes.set(xlabel="Time exceeded (%)", ylabel="Flow", xlim=(-1, 101))


@chart(HALF)
def by_step(axes: Axes, errors: list[tuple[pd.Series, str]], measure: str) -> None:
    """Each model's error by step, with its colour. The first is drawn boldest and on top."""
    for rank, (values, colour) in reversed(list(enumerate(errors))):
        # Without a season, the two naive forecasts are one, and a solid line would hide the other.
        twin = any(values.equals(other) for other, _ in errors[rank + 1 :])
        style = {"ls": (0, (3, 3))} if twin else _dots(2 * len(values))
        axes.plot(values, color=colour, lw=1.2 if rank else 2.2, **style)
    whole_number_axis(axes)
    axes.set(xlabel="Steps ahead", ylabel=measure)
    # One hopeless comparator would press the others flat.
    error_axis(axes, [values.mean() for values, _ in errors])
    if axes.get_yscale() == "linear":
        axes.set_ylim(0, 1.05 * axes.dataLim.y1 or 1)


@chart(HALF)
def autocorrelation(axes: Axes, correlations: FloatArray, count: int) -> None:
    lags, chance = np.arange(1, len(correlations) + 1), 1.96 / count**0.5
    axes.axhspan(-chance, chance, color="#e3e7eb", lw=0, label="Within chance (95%)")
    axes.vlines(lags, 0, correlations, color=BLUE, lw=2.5)
    axes.axhline(0, color=GREY, lw=0.8)
    whole_number_axis(axes)
    axes.set(xlabel="Lag", ylabel="Autocorrelation", ylim=(-1, 1), yticks=[-1, -0.5, 0, 0.5, 1])


@chart(HALF)
def skill_histogram(axes: Axes, ratios: FloatArray) -> None:
    edges = np.linspace(0, 2.1, 22)
    counts, _ = np.histogram(np.minimum(ratios, 2.05), edges)
    axes.bar(edges[:-1], counts, width=0.09, align="edge", color=BLUE)
    axes.axvline(0.995, color=COLOURS["naive"], label="Repeating the last value")
    axes.set_xticks([0, 0.5, 1, 1.5, 2], ["0", "0.5", "1", "1.5", "2+"])
    axes.locator_params(axis="y", integer=True)
    axes.set(xlabel="RMSE over the naive forecast's", ylabel="Series")


def extremes(values: FloatArray, most: int) -> IntArray:
    """About `most` positions in order, with each stretch's lowest and highest: no peak is lost."""
    if len(values) <= most:
        return np.arange(len(values))
    width = -(-2 * len(values) // most)
    stretches = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    gaps = np.isnan(stretches)
    lowest = np.where(gaps, np.inf, stretches).argmin(axis=1)
    highest = np.where(gaps, -np.inf, stretches).argmax(axis=1)
    return np.unique(np.arange(len(stretches)) * width + np.array([lowest, highest]))


def _dots(count: int) -> dict:
    return {"marker": "o", "ms": 3} if count <= 60 else {}
