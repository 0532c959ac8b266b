"""M3 monthly's 1428 series: two workers against one, the files, and a forecast from the model."""

import tempfile
from pathlib import Path

from benchmarks.accuracy.tasks import TASKS
from benchmarks.measuring import measure
from benchmarks.tables import markdown_table
from neuroevo import Forecaster
from neuroevo.data.frames import table_from_frame
from neuroevo.problems.forecast.fit.pipeline import Fitting
from neuroevo.runs.container import encode_state, write_state
from neuroevo.settings import make_settings


def table() -> str:
    (case,) = TASKS["m3_monthly"].load(Path())
    frame, seconds = case.training, {}
    for workers in (2, 1):
        with measure() as usage:
            settings = make_settings(horizon=case.held_out, workers=workers)
            fitting = Fitting(table_from_frame(frame), settings)
            model = fitting.run().model
        seconds[workers] = usage.wall_seconds
    with tempfile.TemporaryDirectory() as folder:
        write_state(path := Path(folder, "model"), "model", model.state())
        size = path.stat().st_size
        with measure() as again:
            Forecaster.load(path).predict(frame)
    largest = len(encode_state("checkpoint", fitting.state()))
    rows = [
        ["Seconds of a fit, 1 worker", seconds[1]],
        ["2 workers", f"{seconds[2]:.1f} ({seconds[1] / seconds[2]:.2f}x)"],
        ["The model, MB", size / 1e6],
        ["The largest checkpoint, MB", largest / 1e6],
        [
            "`load` and `predict`",
            f"{again.wall_seconds:.1f} ({again.wall_seconds / seconds[1]:.1%})",
        ],
    ]
    return markdown_table(["M3 monthly", "Measured"], rows)
