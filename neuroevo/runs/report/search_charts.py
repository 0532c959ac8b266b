"""Charts of how a search went."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from neuroevo.arrays import FloatArray
from neuroevo.runs.report.canvas import (
    BLUE,
    GREY,
    HALF,
    ORANGE,
    chart,
    error_axis,
    whole_number_axis,
)
from neuroevo.search.events import Generation


@chart(HALF)
def fitness(axes: Axes, history: list[Generation], measure: str) -> None:
    best, population = [one.best for one in history], [one.fitness for one in history]
    medians = _by_generation(axes, history, best, population)
    error_axis(axes, [*best, *medians])
    axes.set_ylabel(measure)


@chart(HALF)
def size(axes: Axes, history: list[Generation]) -> None:
    best = [one.best_connections for one in history]
    _by_generation(axes, history, best, [one.connections for one in history])
    axes.set(ylabel="Connections", ylim=(0, 1.06 * axes.dataLim.y1))


def _by_generation(
    axes: Axes, history: list[Generation], best: list, population: list
) -> FloatArray:
    numbers = [one.number for one in history]
    finite = [values[np.isfinite(values)] for values in population]
    medians = np.array([np.median(values) if values.size else np.nan for values in finite])
    marker = "o" if len(numbers) <= 30 else ""
    axes.plot(numbers, best, color=BLUE, lw=2, marker=marker, ms=3, zorder=3, label="Best so far")
    axes.plot(numbers, medians, color=GREY, marker=marker, ms=3, label="Population's median")
    whole_number_axis(axes)
    axes.set_xlabel("Generation")
    return medians


@chart(HALF)
def pareto(axes: Axes, front: pd.DataFrame, measure: str) -> None:
    axes.step(front["connections"], front["fitness"], "o-", where="post", color=BLUE, ms=5)
    error_axis(axes, front["fitness"])
    whole_number_axis(axes)
    axes.set(xlabel="Connections", ylabel=measure)
    axes.set_xlim(left=0)


@chart(HALF)
def diversity(axes: Axes, history: list[Generation]) -> None:
    axes.plot([one.number for one in history], [one.diversity for one in history], color=BLUE)
    whole_number_axis(axes)
    axes.set(xlabel="Generation", ylabel="Diversity", ylim=(0, 1.06 * axes.dataLim.y1))


def step_sizes(history: list[Generation]) -> str | None:
    """Only a search by CMA-ES has any, and they are worth a chart once they have changed."""
    widest = {one.figures.get("widest_step") for one in history}
    return _step_sizes(history) if len(widest) > 1 else None


@chart(HALF)
def _step_sizes(axes: Axes, history: list[Generation]) -> None:
    steps = pd.DataFrame([one.figures for one in history], [one.number for one in history])
    axes.plot(steps["widest_step"], color=BLUE, label="Widest axis")
    axes.plot(steps["narrowest_step"], color=ORANGE, label="Narrowest axis")
    for restart in steps.index[steps["restarts"].diff() > 0]:
        axes.axvline(restart, color=GREY, lw=1, ls=":")
    error_axis(axes, steps[["widest_step", "narrowest_step"]])
    whole_number_axis(axes)
    axes.set(xlabel="Generation", ylabel="Share of the range")


@chart(HALF)
def front(axes: Axes, objectives: FloatArray) -> None:
    colours: Any = {"color": BLUE}
    if objectives.shape[1] > 2:
        colours = {"c": objectives[:, 2], "cmap": "viridis"}
        axes.set_title("Third objective: dark for low, light for high", fontsize=9.5)
    axes.scatter(objectives[:, 0], objectives[:, 1], s=16, lw=0, **colours)
    axes.set(xlabel="First objective", ylabel="Second objective")


@chart(HALF)
def vector(axes: Axes, values: FloatArray) -> None:
    places = np.arange(len(values))
    if len(values) <= 100:
        axes.vlines(places, 0, values, color=BLUE, lw=1)
    axes.plot(
        places,
        values,
        "o",
        color=BLUE,
        ms=4 if len(values) <= 100 else 1.5,
        rasterized=len(values) > 1000,
    )
    axes.axhline(0, color=GREY, lw=0.8)
    whole_number_axis(axes)
    axes.set(xlabel="Position", ylabel="Value")


@chart(HALF)
def training(axes: Axes, curve: FloatArray, validation: FloatArray) -> None:
    # The curves are thinned, so a position is a share of the training and not an epoch.
    for values, colour, label in ((curve, BLUE, "Training"), (validation, ORANGE, "Validation")):
        if len(values):
            axes.plot(np.linspace(0, 100, len(values)), values, color=colour, label=label)
    error_axis(axes, [*curve, *validation])
    axes.set(xlabel="Progress of its training (%)", ylabel="Loss")
