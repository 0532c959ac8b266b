"""A finished fit as the files of its run, and as what the run says and logs of it."""

import io
from collections.abc import Sequence

from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure

from neuroevo.groups import select
from neuroevo.problems.forecast.comparators.comparison import comparison_table
from neuroevo.problems.forecast.fit.result import Result
from neuroevo.problems.forecast.model.frames import value_columns
from neuroevo.problems.forecast.report import COMPARISON, FORECAST, TEST_PREDICTIONS, page, terminal
from neuroevo.problems.forecast.settings import quantile_column
from neuroevo.runs.container import write_state
from neuroevo.runs.files import write_csv, writing
from neuroevo.runs.folder import MODEL, REPORT, RunFolder
from neuroevo.runs.problem import Outcome
from neuroevo.runs.report.canvas import BLUE, INK, time_axis

_SCORES = ("validation.rmse", "test.rmse", "test.nse", "test.smape", "network.connections")
_STEPS_SHOWN = 80


def write_result(result: Result, folder: RunFolder) -> Outcome:
    write_state(folder.path / MODEL, "model", result.model.state())
    write_csv(folder.path / FORECAST, result.forecast_with_totals)
    usual = ["series", "time", "step", *value_columns(()), "origin", "observed"]
    tested = result.scored.test.reindex(
        columns=[*usual, *map(quantile_column, result.settings.levels)]
    )
    write_csv(folder.path / TEST_PREDICTIONS, tested)
    if result.settings.baselines:
        records = [result.scored, *result.baselines.values()]
        table = comparison_table(records, result.task.stride)
        descriptions = [record.description for record in records]
        table["description"] = descriptions + [""] * (len(table) - len(records))
        write_csv(folder.path / COMPARISON, table)
    with writing(folder.path / REPORT):
        page.write_report(result, folder.path / REPORT)
    return outcome_of(result, terminal.closing(result, folder.path))


def outcome_of(result: Result, summary: Sequence[str] = ()) -> Outcome:
    curves = {}
    if champion := result.champion:
        curves["training/champion_loss"] = champion.curve
        curves["training/champion_validation_loss"] = champion.validation_curve
    names = (key.removeprefix("network.").replace(".", "_") for key in _SCORES)
    scores = {name: select(result.metrics, key) for name, key in zip(names, _SCORES, strict=True)}
    brief = terminal.in_brief(result)
    return Outcome(result.metrics, list(summary), brief, scores, curves, forecast_picture(result))


def forecast_picture(result: Result) -> dict[str, bytes]:
    """The end of the test period, one step ahead, and the forecast; of the first series."""
    ahead, test = result.forecast, result.scored.test
    if ahead.empty:
        return {}
    name = ahead["series"].iloc[0]
    ahead = ahead[ahead["series"] == name]
    figure = Figure(figsize=(5.6, 3.2), dpi=100)
    axes = figure.add_axes((0.12, 0.1, 0.85, 0.7))
    if len(test):
        shown = test[(test["series"] == name) & (test["step"] == 1)].tail(_STEPS_SHOWN)
        times = time_axis(axes, shown["time"])
        axes.plot(times, shown["observed"], color=INK, label="Observed")
        axes.plot(times, shown["forecast"], color=BLUE, ls="--", label="Test, one step ahead")
    times = time_axis(axes, ahead["time"])
    axes.vlines(times, ahead["lower_80"], ahead["upper_80"], BLUE, alpha=0.4, label="80% interval")
    axes.plot(times, ahead["forecast"], ".-", color=BLUE, label="Forecast")
    axes.margins(x=0.01)
    if times.dtype.kind == "M":
        axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, fontsize=11)
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=100)
    return {"forecast": png.getvalue()}
