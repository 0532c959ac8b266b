"""Matplotlib figures as images that a page can hold.

No text of the user's is ever drawn: names go in the page's captions and legends. So no name is read
as a formula, and none depends on the glyphs of a font.
"""

import base64
import functools
import io
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, cast

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

P = ParamSpec("P")

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, INK, GREY = "#0072b2", "#d55e00", "#22272e", "#8a939e"
PALETTE = (BLUE, ORANGE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", INK, GREY)
WIDE, HALF = (9.6, 3.1), (4.7, 3.3)  # inches
_NARROW = (4.4, 3.1)  # a wide chart on a phone

_ROUND_STEPS = (1, 2, 5, 10)
# By the ticks' unit, from years to seconds: a tick, one that starts a larger unit, and the corner.
_DATE_FORMATS = {
    "formats": ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S.%f"],
    "zero_formats": ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"],
    "offset_formats": ["", "%Y", "%Y", "%Y", "%d %b %Y", "%d %b %Y %H:%M"],
}
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "neuroevo",  # the same page from the same result
    "font.size": 9.5,
    "font.sans-serif": ["Helvetica", "Arial", "Liberation Sans", "DejaVu Sans"],
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "grid.color": "#e9ecef",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
}


class Picture(str):
    """An image's data URL."""

    narrow = ""  # a wide chart drawn again for a phone, where its text would shrink to specks


def chart(
    size: tuple[float, float],
) -> Callable[[Callable[Concatenate[Axes, P], None]], Callable[P, str]]:
    """Turn a function that draws on axes into one that returns the picture as a data URL."""

    def decorate(draw: Callable[Concatenate[Axes, P], None]) -> Callable[P, str]:
        @functools.wraps(draw)
        def render(*args: P.args, **kwargs: P.kwargs) -> str:
            with matplotlib.style.context(["default", _STYLE]):
                axes = Figure().add_axes((0, 0, 1, 1))
                axes.yaxis.set_major_locator(MaxNLocator(6, steps=_ROUND_STEPS))
                draw(axes, *args, **kwargs)
                picture = Picture(_saved(axes, size))
                if size == WIDE:
                    _fewer_ticks(axes)
                    picture.narrow = _saved(axes, _NARROW)
            return picture

        return render

    return decorate


def _saved(axes: Axes, size: tuple[float, float]) -> str:
    (width, height), figure = size, cast(Figure, axes.figure)
    count = len(axes.get_legend_handles_labels()[1])
    columns = 2 if count > 2 and size == _NARROW else max(count, 1)
    if count:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderaxespad=0.2)
    top = 0.15 + 0.2 * max(-(-count // columns), 1)
    # Fixed margins: a layout engine would draw every figure twice.
    figure.set_size_inches(size)
    axes.set_position((0.85 / width, 0.5 / height, 1 - 1.1 / width, 1 - (0.5 + top) / height))
    picture = io.BytesIO()
    figure.savefig(picture, format="svg", dpi=160, metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(picture.getvalue()).decode()


def _fewer_ticks(axes: Axes) -> None:
    locator = axes.xaxis.get_major_locator()
    if isinstance(locator, AutoDateLocator):
        _date_ticks(axes, 2, 7)
    elif isinstance(locator, MaxNLocator):
        locator.set_params(nbins=4)


def time_axis(axes: Axes, times: Any) -> np.ndarray:
    """Set the axis up for dates or for step numbers, and return the times ready to plot."""
    axes.margins(x=0)
    index = pd.Index(times)
    if pd.api.types.is_numeric_dtype(index):
        whole_number_axis(axes)
        return index.to_numpy()
    _date_ticks(axes, 4, 10)
    return pd.DatetimeIndex(index).tz_localize(None).to_numpy()


def _date_ticks(axes: Axes, fewest: int, most: int) -> None:
    locator = AutoDateLocator(minticks=fewest, maxticks=most)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, **_DATE_FORMATS))


def whole_number_axis(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(8, steps=_ROUND_STEPS, integer=True, min_n_ticks=1))


def error_axis(axes: Axes, errors: Any) -> None:
    """A logarithmic scale where the errors span orders of magnitude."""
    values = np.asarray(errors, dtype=float)
    values = values[np.isfinite(values)]
    if values.size and 0 < 20 * values.min() < values.max():
        log_axis(axes, values.max() / values.min())


def log_axis(axes: Axes, ratio: float) -> None:
    """For values whose highest is `ratio` times their lowest."""
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if ratio < 300 else (1,)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_locator(NullLocator())
