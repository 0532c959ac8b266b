"""Writing one series' model as an ONNX graph."""

from pathlib import Path
from typing import Any

import numpy as np

from neuroevo.data.names import listing
from neuroevo.data.table import Series
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.model.fitted import FittedModel
from neuroevo.problems.forecast.model.series_model import last_origin
from neuroevo.problems.forecast.model.windowed import WindowedModel
from neuroevo.runs.export import write_onnx

MOST_PASSES = 4000

Inputs = dict[str, np.ndarray]


def export_onnx(fitted: FittedModel, path: Path, series: str | None = None) -> str:
    """Write the graph, once it has given the model's own forecast. Returns how to call it."""
    if series is None and len(fitted.names) > 1:
        raise NeuroevoError(
            f"The model holds {len(fitted.names):,} series, and an ONNX file holds one. "
            f"Add --series with one of: {listing(fitted.names)}."
        )
    model, recent = fitted.windowed(series), fitted.recent(series)
    _require_small(model)
    origin = recent.start + last_origin(recent, model.task)
    about = {  # all that a caller needs without this package
        "series": recent.name,
        "columns": model.task.columns,
        "future_columns": model.task.future_inputs,
        "window": model.window,
        "horizon": model.task.horizon,
        "frequency": recent.frequency.name,
        "reference_time": recent.frequency.labels([origin])[0],
        "reference_origin": int(origin),
    } | ({"quantiles": model.own.levels} if model.own.levels else {})
    outputs = ["forecast", "quantiles"] if model.own.levels else ["forecast"]
    write_onnx(path, model, _example(model, recent, origin), outputs, about, {"history": ["rows"]})
    return "\n".join([f"Wrote {path}.", *_usage(model, about)])


def _require_small(model: WindowedModel) -> None:
    members = [each for group in model.groups if not group.recurrent for each in group.candidates]
    outputs = [each.features.outputs for each in members]
    if (passes := sum(model.task.horizon // count for count in outputs)) > MOST_PASSES:
        raise NeuroevoError(
            f"The graph would hold {passes:,} passes through a network, one for each step of each "
            f"recursive one, and the limit is {MOST_PASSES:,}. Fit with a shorter horizon, a "
            "smaller ensemble.size, or genome.choices.direct=[true]."
        )


def _example(model: WindowedModel, recent: Series, origin: int) -> Inputs:
    """Two origins of the stored rows, so that nothing is traced for a batch of one."""
    origins = np.array([origin, origin - 1])
    places = origins[:, None] - recent.start + np.arange(-model.window, 1 + model.future_rows)
    rows = recent.values.take(places, axis=0, mode="clip")
    inputs = {"history": rows[:, : model.window + 1]}
    inputs |= {"origin": origins} if model.needs_origin else {}
    future = rows[:, model.window + 1 :, model.task.first_future_column :]
    return inputs | ({"future": future} if future.size else {})


def _usage(model: WindowedModel, about: dict[str, Any]) -> list[str]:
    task = model.task
    lines = [
        f"  history   float64 (batch, rows, {len(task.columns)}): the latest rows of "
        f"{listing(task.columns)}, at least {model.window}, oldest first, NaN in a gap"
    ]
    if model.needs_origin:
        lines.append(
            f"  origin    int64 (batch): the step of the last row. {about['reference_time']} is "
            f"step {about['reference_origin']}; add 1 for each later row"
        )
    if task.future_inputs:
        lines.append(
            f"  future    float64 (batch, {model.future_rows}, {len(task.future_inputs)}): "
            f"the coming values of {listing(task.future_inputs)}"
        )
    lines.append(f"  forecast  float64 (batch, {task.horizon}): the output, in the data's units")
    if levels := model.own.levels:
        lines.append(
            f"  quantiles float64 (batch, {task.horizon}, {len(levels)}): a second output, at the "
            f"levels {', '.join(f'{level:g}' for level in levels)}"
        )
    return lines
