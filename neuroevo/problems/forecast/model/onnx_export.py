"""Writing one series' model as an ONNX graph."""

import io
import json
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import torch

from neuroevo.data.names import listing
from neuroevo.data.table import Series
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.model.fitted import FittedModel
from neuroevo.problems.forecast.model.module import SeriesModule
from neuroevo.problems.forecast.model.module_parts import Member
from neuroevo.problems.forecast.model.series_model import last_origin
from neuroevo.runs.files import write_atomically

OPSET = 17
MOST_PASSES = 4000
TOLERANCE = 1e-6  # of the series' size

Inputs = dict[str, torch.Tensor]


def export_onnx(model: FittedModel, path: Path, series: str | None = None) -> str:
    """Write the graph, once it has given the module's own forecast. Returns how to call it."""
    if not (find_spec("onnx") and find_spec("onnxruntime")):
        raise NeuroevoError("Export needs onnx and onnxruntime. Run: pip install onnx onnxruntime")
    if series is None and len(model.names) > 1:
        raise NeuroevoError(
            f"The model holds {len(model.names):,} series, and an ONNX file holds one. "
            f"Add --series with one of: {listing(model.names)}."
        )
    module, recent = model.module(series), model.recent(series)
    assert isinstance(module, SeriesModule)
    _require_small(module)
    origin = recent.start + last_origin(recent, model.task)
    inputs = _example(module, recent, origin)
    about = _about(module, recent, origin)
    try:
        content = _graph(module, inputs, about)
        _verify(content, module, inputs)
    except Exception as error:  # a plugin's network may hold anything
        reason = (str(error).strip().splitlines() or [type(error).__name__])[0].rstrip(".")
        raise NeuroevoError(
            f"This model cannot be written as ONNX: {reason}. Use `neuroevo predict`, or "
            "Forecaster.module, instead."
        ) from error
    write_atomically(Path(path), content)
    return "\n".join([f"Wrote {path}.", *_usage(module, about)])


def _require_small(module: SeriesModule) -> None:
    passes = sum(len(part.moves) for part in module.modules() if isinstance(part, Member))
    if passes > MOST_PASSES:
        raise NeuroevoError(
            f"The graph would hold {passes:,} passes through a network, one for each step of each "
            f"recursive one, and the limit is {MOST_PASSES:,}. Fit with a shorter horizon, a "
            "smaller ensemble.size, or genome.choices.direct=[true]."
        )


def _example(module: SeriesModule, recent: Series, origin: int) -> Inputs:
    """Two origins of the stored rows, so that nothing is traced for a batch of one."""
    origins = np.array([origin, origin - 1])

    def rows(offsets: np.ndarray) -> torch.Tensor:
        places = origins[:, None] - recent.start + offsets
        return torch.tensor(recent.values.take(places, axis=0, mode="clip"))

    inputs = {"history": rows(np.arange(-module.window, 1))}
    if module.needs_origin:
        inputs["origin"] = torch.tensor(origins)
    if module.future_columns:
        inputs["future"] = rows(1 + np.arange(module.future_rows))[
            ..., -len(module.future_columns) :
        ]
    return inputs


def _graph(module: SeriesModule, inputs: Inputs, about: dict[str, Any]) -> bytes:
    import onnx

    axes = {name: {0: "batch"} for name in [*inputs, "forecast"]}
    axes["history"][1] = "rows"
    written = io.BytesIO()
    with warnings.catch_warnings(), torch.no_grad():
        warnings.simplefilter("ignore")  # `_verify` tests what tracing can only warn of
        torch.onnx.export(
            module.eval(),
            tuple(inputs.get(name) for name in ("history", "origin", "future")),
            written,  # type: ignore[arg-type]
            input_names=list(inputs),
            output_names=["forecast"],
            dynamic_axes=axes,
            opset_version=OPSET,
            dynamo=False,  # the newer exporter takes many times as long over a recursion
        )
    graph = onnx.load_from_string(written.getvalue())
    # The exporter drops an input that no network reads. Declaring all keeps a caller's code valid.
    del graph.graph.input[:]
    for name, value in inputs.items():
        kind = onnx.helper.np_dtype_to_tensor_dtype(value.numpy().dtype)
        shape = [axes[name].get(axis, size) for axis, size in enumerate(value.shape)]
        graph.graph.input.append(onnx.helper.make_tensor_value_info(name, kind, shape))
    graph.graph.output[0].type.tensor_type.shape.dim[1].dim_value = module.horizon
    onnx.helper.set_model_props(graph, {key: json.dumps(value) for key, value in about.items()})
    return bytes(graph.SerializeToString())


def _verify(content: bytes, module: SeriesModule, inputs: Inputs) -> None:
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.log_severity_level = 4
    session = onnxruntime.InferenceSession(content, options, providers=["CPUExecutionProvider"])
    # Another batch size than the traced one, and another origin in its first place.
    other = {name: value[[1, 0, 1]] for name, value in inputs.items()}
    (forecast,) = session.run(None, {name: value.numpy() for name, value in other.items()})
    with torch.no_grad():
        expected = module(**other).numpy()
    if not np.abs(forecast - expected).max() <= TOLERANCE * np.abs(expected).max():
        raise ValueError("onnxruntime gives another forecast than the model does")


def _about(module: SeriesModule, recent: Series, origin: int) -> dict[str, Any]:
    """The file's metadata: all that a caller needs without this package."""
    return {
        "series": recent.name,
        "columns": module.columns,
        "future_columns": module.future_columns,
        "window": module.window,
        "horizon": module.horizon,
        "frequency": recent.frequency.name,
        "reference_time": recent.frequency.labels([origin])[0],
        "reference_origin": int(origin),
    }


def _usage(module: SeriesModule, about: dict[str, Any]) -> list[str]:
    lines = [
        f"  history   float64 (batch, rows, {len(module.columns)}): the latest rows of "
        f"{listing(module.columns)}, at least {module.window}, oldest first, NaN in a gap"
    ]
    if module.needs_origin:
        lines.append(
            f"  origin    int64 (batch): the step of the last row. {about['reference_time']} is "
            f"step {about['reference_origin']}; add 1 for each later row"
        )
    if module.future_columns:
        lines.append(
            f"  future    float64 (batch, {module.future_rows}, {len(module.future_columns)}): "
            f"the coming values of {listing(module.future_columns)}"
        )
    return [
        *lines,
        f"  forecast  float64 (batch, {module.horizon}): the output, in the data's units",
    ]
