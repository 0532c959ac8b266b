"""How a policy did on the unseen episodes."""

import numpy as np
from matplotlib.axes import Axes

from neuroevo.arrays import FloatArray
from neuroevo.runs.report.canvas import BLUE, HALF, INK, ORANGE, chart


@chart(HALF)
def returns(axes: Axes, totals: FloatArray, threshold: float | None) -> None:
    axes.plot(np.arange(1, len(totals) + 1), np.sort(totals), "o", color=BLUE, ms=3)
    axes.axhline(totals.mean(), color=INK, lw=1, label="Mean")
    if threshold is not None:
        axes.axhline(threshold, color=ORANGE, ls="--", label="Solved")
    axes.set(xlabel="Episodes, from the worst", ylabel="Return")
