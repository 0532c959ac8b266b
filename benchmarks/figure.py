"""Draws the leaderboard table of docs/accuracy.md: python -m benchmarks.figure

It measures nothing. Run it after a change to that table.
"""

import re
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from PIL import Image

DOCS = Path(__file__).resolve().parents[1] / "docs"
PAGE, PICTURE = DOCS / "accuracy.md", DOCS / "images" / "leaderboards.png"
TITLES = ("Point forecasts (MASE)", "Quantiles (WQL)")
BETTER, WORSE, GREY = "#0072b2", "#d55e00", "#555555"


class Ratio(NamedTuple):
    value: float  # our error over the model's
    model: str


def read(page: str) -> tuple[dict[str, list[Ratio]], list[str]]:
    """Each task's ratios of MASE and WQL, and their two geometric means as the page has them."""
    section = page.partition("\n## The leaderboards\n")[2].partition("\n#")[0]
    tasks = {
        task: [Ratio(float(v), model) for v, model in re.findall(r"([\d.]+), ([^|]+) \|", cells)]
        for task, cells in re.findall(r"^\| `(\w+)` (\| \d.*)", section, re.M)
    }
    means = re.findall(r"\d\.\d+", "".join(re.findall(r"^\| Geometric mean.*", section, re.M)))
    if not tasks or any(len(row) != len(TITLES) for row in (means, *tasks.values())):
        raise SystemExit(f"{PAGE} has no table of two ratios a task under 'The leaderboards'.")
    return tasks, means


def draw(tasks: dict[str, list[Ratio]], means: list[str]) -> Figure:
    names = sorted(tasks, key=lambda name: [ratio.value for ratio in tasks[name]])
    values = [ratio.value for row in tasks.values() for ratio in row]
    figure = Figure(figsize=(9, 4.7), layout="constrained")
    panels = figure.subplots(1, len(TITLES), sharex=True, sharey=True)
    for index, axes in enumerate(panels):
        _bars(axes, [tasks[name][index] for name in names])
        axes.set_title(f"{TITLES[index]}: geometric mean {means[index]}", fontsize=10.5)
    panels[0].set_xlim(min(values) - 0.15, max(values) + 0.1)
    panels[0].set_yticks(range(len(names)), names, fontsize=9.5)
    panels[0].set_ylim(len(names) - 0.5, -0.5)
    figure.suptitle(
        "neuroevo's error divided by that of each task's best published model", fontweight="bold"
    )
    keys = [
        Patch(color=BETTER, label="Under 1: we beat the named model"),
        Patch(color=WORSE, label="Over 1: it beats us"),
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=2, frameon=False, borderpad=0)
    return figure


def _bars(axes: Axes, ratios: list[Ratio]) -> None:
    """A bar from 1, with the ratio at its end and the model's name across the line."""
    for row, (value, model) in enumerate(ratios):
        if row % 2 == 0:
            axes.axhspan(row - 0.5, row + 0.5, color="#f3f3f3", linewidth=0)
        axes.barh(row, value - 1, 0.7, left=1, color=BETTER if value < 1 else WORSE)
        side = -1 if value < 1 else 1
        for text, x, way, colour in ((f"{value:.2f}", value, side, "k"), (model, 1, -side, GREY)):
            axes.annotate(
                text,
                (x, row),
                (4 * way, 0),
                textcoords="offset points",
                ha="left" if way > 0 else "right",
                va="center_baseline",
                color=colour,
                fontsize=9,
            )
    axes.axvline(1, color="k", linewidth=1)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.tick_params(left=False, labelsize=9)


def main() -> None:
    drawn = BytesIO()
    draw(*read(PAGE.read_text("utf-8"))).savefig(drawn, dpi=200)
    # A palette makes the file a third of the size.
    small = Image.open(drawn).convert("RGB").quantize(32, Image.Quantize.MAXCOVERAGE)
    small.save(PICTURE, optimize=True)
    print(f"{PICTURE}: {PICTURE.stat().st_size / 1000:.0f} KB")


if __name__ == "__main__":
    main()
