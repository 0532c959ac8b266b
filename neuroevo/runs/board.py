"""Writes a run's TensorBoard log, with TensorBoard's own records so that torch is not needed."""

import io
import math
import os
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from tensorboard.compat.proto.event_pb2 import Event as Record
from tensorboard.compat.proto.event_pb2 import SessionLog
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.plugins.hparams import summary_v2 as hparams
from tensorboard.summary.writer.record_writer import RecordWriter

from neuroevo import plugins
from neuroevo.fitting.result import Result
from neuroevo.forecasting.events import Event, Generation
from neuroevo.runs.files import writing
from neuroevo.runs.history import CURVES, figures
from neuroevo.settings import Settings

_WIDTH, _HEIGHT, _STEPS_SHOWN = 800, 320, 120
_FINAL_METRICS = {
    "final/validation_rmse": ("validation", "rmse"),
    "final/test_rmse": ("test", "rmse"),
    "final/test_nse": ("test", "nse"),
    "final/test_smape": ("test", "smape"),
    "final/connections": ("network", "connections"),
}


class Board:
    """An observer. It starts the log anew from `history`, so a resumed run has one clean curve."""

    def __init__(self, folder: Path, history: Iterable[Generation]) -> None:
        self._path = folder / f"events.out.tfevents.{time.time_ns()}.neuroevo.{os.getpid()}"
        with writing(folder):
            folder.mkdir(exist_ok=True)
            for earlier in folder.glob("events.out.tfevents.*.neuroevo.*"):
                earlier.unlink()
        self._append(
            Record(file_version="brain.Event:2"),
            # A TensorBoard that has watched the earlier attempt forgets its points on this.
            Record(step=0, session_log=SessionLog(status=SessionLog.START)),
            *map(_generation_record, history),
        )

    def __call__(self, event: Event) -> None:
        if isinstance(event, Generation):
            self._append(_generation_record(event))

    def finish(self, result: Result, swept: Mapping[str, str], trial: str) -> None:
        """Add the champion's training, the forecast, and the row of the HParams table."""
        records = [_forecast_record(result)]
        if result.champion is not None:
            for tag, curve in (
                ("champion/training_loss", result.champion.curve),
                ("champion/validation_loss", result.champion.validation_curve),
            ):
                records += [_scalars(step, {tag: loss}) for step, loss in enumerate(curve)]
        chosen = _hyperparameters(result.settings, swept)
        columns = hparams.hparams_config_pb(
            [hparams.HParam(name) for name in chosen],
            [
                hparams.Metric(tag, display_name=tag.removeprefix("final/"))
                for tag in _FINAL_METRICS
            ],
        )
        final = {
            tag: (result.metrics.get(section) or {}).get(key)
            for tag, (section, key) in _FINAL_METRICS.items()
        }
        self._append(
            *records,
            Record(summary=columns),
            Record(summary=hparams.hparams_pb(chosen, trial_id=trial)),
            _scalars(0, final),
        )

    def _append(self, *records: Record) -> None:
        buffer = io.BytesIO()
        writer = RecordWriter(buffer)
        for record in records:
            record.wall_time = time.time()
            writer.write(record.SerializeToString())
        with writing(self._path), self._path.open("ab") as file:
            file.write(buffer.getvalue())


def _scalars(step: int, values: Mapping[str, float | None]) -> Record:
    points = [
        Summary.Value(tag=tag, simple_value=value)
        for tag, value in values.items()
        if value is not None and math.isfinite(value)
    ]
    return Record(step=step, summary=Summary(value=points))


def _generation_record(generation: Generation) -> Record:
    values = {CURVES[column]: value for column, value in figures(generation).items()}
    return _scalars(generation.number, values)


def _forecast_record(result: Result) -> Record:
    """The end of the test period, one step ahead, and the forecast; of the first series."""
    from matplotlib.figure import Figure

    from neuroevo.runs.report.canvas import BLUE, INK, ORANGE, time_axis

    ahead, test = result.forecast, result.scored.test
    if ahead.empty:
        return Record()
    name = ahead["series"].iloc[0]
    ahead = ahead[ahead["series"] == name]
    figure = Figure(figsize=(_WIDTH / 100, _HEIGHT / 100), dpi=100)
    axes = figure.add_axes((0.1, 0.1, 0.87, 0.78))
    if len(test):
        shown = test[(test["series"] == name) & (test["step"] == 1)].tail(_STEPS_SHOWN)
        times = time_axis(axes, shown["time"])
        axes.plot(times, shown["observed"], color=INK, label="Observed")
        axes.plot(times, shown["forecast"], color=ORANGE, label="Test, one step ahead")
    times = time_axis(axes, ahead["time"])
    axes.vlines(times, ahead["lower_80"], ahead["upper_80"], BLUE, alpha=0.4, label="80% interval")
    axes.plot(times, ahead["forecast"], ".-", color=BLUE, label="Forecast")
    axes.margins(x=0.01)
    axes.tick_params(labelsize=8)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False)
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=100)
    image = Summary.Image(
        width=_WIDTH, height=_HEIGHT, colorspace=4, encoded_image_string=png.getvalue()
    )
    return Record(summary=Summary(value=[Summary.Value(tag="forecast", image=image)]))


def _hyperparameters(settings: Settings, swept: Mapping[str, str]) -> dict[str, Any]:
    usual = {
        "search": settings.search.name,
        "trainer": plugins.label(settings.trainer),
        "seed": settings.seed,
        "genome": plugins.label(settings.genome),
        "model": settings.model.name,
        "horizon": settings.horizon,
        "search.population_size": settings.search.population_size,
        "search.generations": settings.search.generations,
        "fitness.period": settings.fitness.period,
    }
    # TensorBoard shows only the first few columns at first, so the swept ones lead.
    return {key: _number_or_text(text) for key, text in swept.items()} | usual


def _number_or_text(text: str) -> float | str:
    """TensorBoard sorts and filters a column as numbers only if it is given numbers."""
    try:
        number = float(text)
    except ValueError:
        return text
    return number if math.isfinite(number) else text
