"""Writes a run's TensorBoard log, with TensorBoard's own records so that torch is not needed."""

import io
import math
import os
import struct
import time
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from tensorboard.compat.proto.event_pb2 import Event as Record
from tensorboard.compat.proto.event_pb2 import SessionLog
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.plugins.hparams import api_pb2, metadata
from tensorboard.plugins.hparams import summary_v2 as hparams
from tensorboard.plugins.hparams.plugin_data_pb2 import HParamsPluginData
from tensorboard.summary.writer.record_writer import RecordWriter

from neuroevo import groups, plugins
from neuroevo.runs.files import writing
from neuroevo.runs.history import CURVES, figures
from neuroevo.runs.logged_times import LOGS, SECONDS
from neuroevo.runs.problem import Outcome
from neuroevo.search.events import Event, Generation
from neuroevo.settings import Settings, typed


class Board:
    """An observer. It starts the log anew from `history`, so a resumed run has one clean curve."""

    def __init__(self, folder: Path, history: Iterable[Generation]) -> None:
        self._path = folder / f"events.out.tfevents.{time.time_ns()}.neuroevo.{os.getpid()}"
        with writing(folder):
            folder.mkdir(exist_ok=True)
            for earlier in folder.glob(LOGS):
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

    def finish(self, outcome: Outcome, settings: Settings, swept: Mapping[str, str]) -> None:
        """Add the problem's own pictures and curves, and the row of the HParams table."""
        records = [_image_record(tag, png) for tag, png in outcome.images.items()]
        for tag, curve in outcome.curves.items():
            records += [_scalars(step, {tag: value}) for step, value in enumerate(curve)]
        # Rows of one name are merged, and jobs of different sweeps may share theirs.
        run = self._path.resolve().parents[1]
        trial = f"{run.name} #{zlib.crc32(bytes(run)):08x}"
        chosen = _hyperparameters(settings, swept)
        final = {f"result/{name}": score for name, score in outcome.scores.items()}
        self._append(
            *records,
            _columns_record(chosen, swept, final),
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
    values = {CURVES.get(name, f"search/{name}"): it for name, it in figures(generation).items()}
    return _scalars(generation.number, values | {SECONDS: generation.seconds})


def _image_record(tag: str, png: bytes) -> Record:
    width, height = struct.unpack(">II", png[16:24])
    image = Summary.Image(width=width, height=height, colorspace=4, encoded_image_string=png)
    return Record(summary=Summary(value=[Summary.Value(tag=tag, image=image)]))


def _columns_record(
    chosen: Mapping[str, Any], swept: Mapping[str, str], tags: Iterable[str]
) -> Record:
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
        hparams.Metric(tag, display_name=tag.removeprefix("result/")).as_proto() for tag in tags
    ]
    experiment = api_pb2.Experiment(hparam_infos=columns, metric_infos=metrics)
    content = metadata.create_summary_metadata(HParamsPluginData(experiment=experiment))
    value = Summary.Value(
        tag=metadata.EXPERIMENT_TAG, metadata=content, tensor=metadata.NULL_TENSOR
    )
    return Record(summary=Summary(value=[value]))


def _hyperparameters(settings: Settings, swept: Mapping[str, str]) -> dict[str, Any]:
    usual = {key.removesuffix(".name"): settings.value(key) for key in settings.headline_keys}
    usual |= {key: plugins.label(spec) for key, spec in usual.items() if isinstance(spec, dict)}
    trainer = settings.make_trainer()
    # A column has one type, so a key that could also hold null or a date is given as text.
    types = typed.leaf_types(type(settings)) | typed.leaf_types(type(trainer), "trainer.")
    numeric = {key for key in swept if types.get(key) in (int, float)}
    values = settings.state() | {"trainer": typed.shallow(trainer)}
    numbers = {key: groups.select(values, key) for key in numeric}
    return {**swept, **numbers, **usual}
