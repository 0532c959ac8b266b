"""How a table's model did on the test rows."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.problems.table.columns import Examples
from neuroevo.runs.report.canvas import BLUE, GREY, HALF, INK, chart

_MOST_NAMED = 6  # classes, for their names to fit across a table
_MOST_COUNTED = 12  # classes, for the cells to hold their counts


def pictures(test: Examples, outputs: FloatArray) -> dict[str, Any]:
    if not test.classes:
        return {
            "Predicted against observed, on the test rows": _scatter(test.target, outputs[:, 0])
        }
    counts = np.zeros((len(test.classes),) * 2, dtype=np.int64)
    np.add.at(counts, (test.target.astype(int), outputs.argmax(axis=1)), 1)
    if len(counts) <= _MOST_NAMED:
        rows = [[name, *row] for name, row in zip(test.classes, counts.tolist(), strict=True)]
        headings = ["Observed", *(f"Taken for {name}" for name in test.classes)]
        return {"Confusion on the test rows": pd.DataFrame(rows, columns=headings)}
    table = pd.DataFrame(
        {
            "Class": [f"{place}: {name}" for place, name in enumerate(test.classes)],
            "Test rows": counts.sum(axis=1),
            "Found": counts.diagonal(),
            "Mistaken for it": counts.sum(axis=0) - counts.diagonal(),
        }
    )
    return {"Confusion on the test rows": _confusion(counts), "The classes, by number": table}


@chart(HALF)
def _scatter(axes: Axes, observed: FloatArray, predicted: FloatArray) -> None:
    axes.scatter(
        observed, predicted, color=BLUE, s=18, alpha=0.6, lw=0, rasterized=len(observed) > 300
    )
    axes.axline((observed[0], observed[0]), slope=1, color=GREY, lw=1, label="A perfect prediction")
    axes.set(xlabel="Observed", ylabel="Predicted")


@chart(HALF)
def _confusion(axes: Axes, counts: IntArray) -> None:
    shares = counts / counts.sum(axis=1, keepdims=True).clip(min=1)
    axes.imshow(shares**0.5, cmap="Blues", vmin=0, vmax=1, aspect="auto", interpolation="nearest")
    for row, column in np.argwhere(counts) if len(counts) <= _MOST_COUNTED else ():
        colour = "white" if shares[row, column] > 0.3 else INK
        axes.text(column, row, str(counts[row, column]), ha="center", va="center", color=colour)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(_MOST_COUNTED, integer=True))
    axes.grid(False)
    axes.set(xlabel="Predicted class", ylabel="Observed class")
