"""Charts of how a sweep went."""

import pandas as pd
from matplotlib.axes import Axes

from neuroevo.runs.report.canvas import HALF, INK, chart, error_axis, whole_number_axis


@chart(HALF)
def errors_by_place(axes: Axes, jobs: pd.DataFrame, column: str, measure: str) -> None:
    """A dot for each job and a bar for each setting's mean."""
    means = jobs.groupby("place")[column].mean()
    axes.scatter(jobs["place"], jobs[column], color=jobs["colour"], s=22, alpha=0.8, lw=0)
    axes.hlines(means, means.index - 0.3, means.index + 0.3, color=INK, lw=1.2)
    error_axis(axes, jobs[column])
    whole_number_axis(axes)
    axes.set(xlabel="Row of the table", ylabel=measure)


@chart(HALF)
def best_by_generation(axes: Axes, curves: list[tuple[pd.Series, str]]) -> None:
    for values, colour in reversed(curves):
        axes.plot(values, color=colour, alpha=0.85, marker="o" if len(values) == 1 else "")
    error_axis(axes, pd.concat([values for values, _ in curves]))
    whole_number_axis(axes)
    axes.set(xlabel="Generation", ylabel="Best fitness so far")


@chart(HALF)
def error_against_time(axes: Axes, jobs: pd.DataFrame, measure: str) -> None:
    axes.scatter(jobs["seconds"], jobs["validation"], color=jobs["colour"], s=22, alpha=0.8, lw=0)
    error_axis(axes, jobs["validation"])
    axes.set(xlabel="Seconds of search", ylabel=measure)
    axes.set_xlim(left=0)
