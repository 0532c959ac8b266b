"""The report's charts as matplotlib figures, for scripts and notebooks."""

from collections.abc import Callable, Mapping

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from neuroevo.runs.terminal import in_notebook


def figure_of(panels: Mapping[str, Callable[[Axes], object]], size: tuple[float, float]) -> Figure:
    """One under another, by title, in the user's own style. `size` is that of one, in inches."""
    whole = size[0], size[1] * len(panels)
    figure, grid = plt.subplots(len(panels), figsize=whole, layout="constrained", squeeze=False)
    for axes, (title, draw) in zip(grid[:, 0], panels.items(), strict=True):
        draw(axes)
        axes.set_title(title, loc="left", parse_math=False)
    if grid[0, 0].get_legend_handles_labels()[1]:
        grid[0, 0].legend(frameon=False)
    if in_notebook():
        plt.close(figure)  # or it would be shown twice
    return figure
