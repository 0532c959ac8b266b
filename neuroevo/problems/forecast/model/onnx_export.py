"""Writing one series' model as an ONNX graph."""

import json
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from neuroevo.data.names import listing
from neuroevo.data.table import Series
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.model.fitted import FittedModel
from neuroevo.problems.forecast.model.series_model import last_origin
from neuroevo.problems.forecast.model.windowed import WindowedModel
from neuroevo.runs.files import write_atomically

MOST_PASSES = 4000
TOLERANCE = 1e-6  # of the series' size

Inputs = dict[str, np.ndarray]


def export_onnx(fitted: FittedModel, path: Path, series: str | None = None) -> str:
    """Write the graph, once it has given the model's own forecast. Returns how to call it."""
    if not (find_spec("onnx") and find_spec("onnxruntime")):
        raise NeuroevoError(
            "Export needs the onnx extra. Run: pip install onnx onnxruntime onnxscript"
        )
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
    try:
        content = _verified_graph(model, _example(model, recent, origin), about)
    except Exception as error:  # a plugin's network may hold anything
        reason = (str(error).strip().splitlines() or [type(error).__name__])[0].rstrip(".")
        raise NeuroevoError(
            f"This model cannot be written as ONNX: {reason}. Use `neuroevo predict`, or "
            "Forecaster.module, instead."
        ) from error
    write_atomically(Path(path), content)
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


def _verified_graph(model: WindowedModel, inputs: Inputs, about: dict[str, Any]) -> bytes:
    import onnx
    import onnxruntime

    from neuroevo.networks.onnx_graph import trace

    outputs = ["forecast", "quantiles"] if model.own.levels else ["forecast"]
    axes = {name: ["batch"] for name in [*inputs, *outputs]} | {"history": ["batch", "rows"]}
    graph = trace(model, inputs, axes)
    onnx.helper.set_model_props(graph, {key: json.dumps(value) for key, value in about.items()})
    content, options = bytes(graph.SerializeToString()), onnxruntime.SessionOptions()
    options.log_severity_level = 4
    session = onnxruntime.InferenceSession(content, options, providers=["CPUExecutionProvider"])
    # Another batch size than the traced one, and another origin in its first place.
    other = {name: value[[1, 0, 1]] for name, value in inputs.items()}
    for found, expected in zip(session.run(None, other), model(**other), strict=True):
        if not np.abs(found - expected).max() <= TOLERANCE * np.abs(expected).max():
            raise ValueError("onnxruntime gives another forecast than the model does")
    return content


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
