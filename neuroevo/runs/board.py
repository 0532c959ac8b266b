"""Writes a run's TensorBoard log, with TensorBoard's own records so that torch is not needed."""

import io
import math
import os
import time
import zlib
from collections.abc import Iterable, Mapping
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

from tensorboard.compat.proto.event_pb2 import Event as Record
from tensorboard.compat.proto.event_pb2 import SessionLog
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.plugins.hparams import api_pb2, metadata
from tensorboard.plugins.hparams import summary_v2 as hparams
from tensorboard.plugins.hparams.plugin_data_pb2 import HParamsPluginData
from tensorboard.summary.writer.record_writer import RecordWriter

from neuroevo import plugins
from neuroevo.problems.forecast.fit.result import Result
from neuroevo.runs.files import writing
from neuroevo.runs.history import CURVES, figures
from neuroevo.search.events import Event, Generation
from neuroevo.settings import Settings, typed
from neuroevo.training.job import Trainer

_WIDTH, _HEIGHT, _STEPS_SHOWN = 560, 320, 80
_FINAL_METRICS = {
    "result/validation_rmse": ("validation", "rmse"),
    "result/test_rmse": ("test", "rmse"),
    "result/test_nse": ("test", "nse"),
    "result/test_smape": ("test", "smape"),
    "result/connections": ("network", "connections"),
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

    def finish(self, result: Result, swept: Mapping[str, str]) -> None:
        """Add the champion's training, the forecast, and the row of the HParams table."""
        records = [_forecast_record(result)]
        if result.champion is not None:
            for tag, curve in (
                ("training/champion_loss", result.champion.curve),
                ("training/champion_validation_loss", result.champion.validation_curve),
            ):
                records += [_scalars(step, {tag: loss}) for step, loss in enumerate(curve)]
        # Rows of one name are merged, and jobs of different sweeps may share theirs.
        run = self._path.resolve().parents[1]
        trial = f"{run.name} #{zlib.crc32(bytes(run)):08x}"
        chosen = _hyperparameters(result.settings, swept)
        final = {
            tag: (result.metrics.get(section) or {}).get(key)
            for tag, (section, key) in _FINAL_METRICS.items()
        }
        self._append(
            *records,
            _columns_record(chosen, swept),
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
    from matplotlib.dates import ConciseDateFormatter
    from matplotlib.figure import Figure

    from neuroevo.runs.report.canvas import BLUE, INK, ORANGE, time_axis

    ahead, test = result.forecast, result.scored.test
    if ahead.empty:
        return Record()
    name = ahead["series"].iloc[0]
    ahead = ahead[ahead["series"] == name]
    figure = Figure(figsize=(_WIDTH / 100, _HEIGHT / 100), dpi=100)
    axes = figure.add_axes((0.12, 0.1, 0.85, 0.7))
    if len(test):
        shown = test[(test["series"] == name) & (test["step"] == 1)].tail(_STEPS_SHOWN)
        times = time_axis(axes, shown["time"])
        axes.plot(times, shown["observed"], color=INK, label="Observed")
        axes.plot(times, shown["forecast"], color=ORANGE, label="Test, one step ahead")
    times = time_axis(axes, ahead["time"])
    axes.vlines(times, ahead["lower_80"], ahead["upper_80"], BLUE, alpha=0.4, label="80% interval")
    axes.plot(times, ahead["forecast"], ".-", color=BLUE, label="Forecast")
    axes.margins(x=0.01)
    if times.dtype.kind == "M":
        axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, fontsize=11)
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=100)
    image = Summary.Image(
        width=_WIDTH, height=_HEIGHT, colorspace=4, encoded_image_string=png.getvalue()
    )
    return Record(summary=Summary(value=[Summary.Value(tag="forecast", image=image)]))


def _columns_record(chosen: Mapping[str, Any], swept: Mapping[str, str]) -> Record:
    """The HParams table's columns. It shows only five at first, starting with those that differ."""
    columns = [
        api_pb2.HParamInfo(
            name=name,
            type=api_pb2.DATA_TYPE_STRING if isinstance(value, str) else api_pb2.DATA_TYPE_FLOAT64,
            differs=name in swept,
        )
        for name, value in chosen.items()
    ]
    metrics = [
        hparams.Metric(tag, display_name=tag.removeprefix("result/")).as_proto()
        for tag in _FINAL_METRICS
    ]
    experiment = api_pb2.Experiment(hparam_infos=columns, metric_infos=metrics)
    content = metadata.create_summary_metadata(HParamsPluginData(experiment=experiment))
    value = Summary.Value(
        tag=metadata.EXPERIMENT_TAG, metadata=content, tensor=metadata.NULL_TENSOR
    )
    return Record(summary=Summary(value=[value]))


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
    # A column has one type, so a key that could also hold null or a date is given as text.
    types = typed.leaf_types(Settings) | typed.leaf_types(Trainer, "trainer.")
    numeric = {key for key in swept if types.get(key) in (int, float)}
    values = settings.state() | {"trainer": typed.shallow(settings.make_trainer())}
    numbers = {key: reduce(getitem, key.split("."), values) for key in numeric}
    return {**swept, **numbers, **usual}
