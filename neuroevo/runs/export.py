"""Writing a model as an ONNX graph, once that has given the model's own outputs."""

import json
from collections.abc import Callable, Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from neuroevo.errors import NeuroevoError
from neuroevo.runs.files import write_atomically

TOLERANCE = 1e-6  # of the output's size


def write_onnx(
    path: Path,
    model: Callable[..., Sequence[Any]],
    inputs: Mapping[str, np.ndarray],
    outputs: Sequence[str],
    about: Mapping[str, Any],
    axes: Mapping[str, Sequence[str]] | None = None,
) -> None:
    """`inputs` are examples, of two rows or more. `axes` names any that vary besides the batch."""
    if not (find_spec("onnx") and find_spec("onnxruntime")):
        raise NeuroevoError(
            "Export needs the onnx extra. Run: pip install onnx onnxruntime onnxscript"
        )
    varying = {name: ["batch", *(axes or {}).get(name, ())] for name in [*inputs, *outputs]}
    try:
        content = _verified_graph(model, inputs, varying, about)
    except Exception as error:  # a plugin's network may hold anything
        reason = (str(error).strip().splitlines() or [type(error).__name__])[0].rstrip(".")
        raise NeuroevoError(
            f"This model cannot be written as ONNX: {reason}. Use `neuroevo predict`, or "
            "its torch module, instead."
        ) from error
    write_atomically(Path(path), content)


def _verified_graph(
    model: Callable[..., Sequence[Any]],
    inputs: Mapping[str, np.ndarray],
    axes: Mapping[str, Sequence[str]],
    about: Mapping[str, Any],
) -> bytes:
    import onnx
    import onnxruntime

    from neuroevo.networks.onnx_graph import trace

    graph = trace(model, inputs, axes)
    onnx.helper.set_model_props(graph, {key: json.dumps(value) for key, value in about.items()})
    content, options = bytes(graph.SerializeToString()), onnxruntime.SessionOptions()
    options.log_severity_level = 4
    session = onnxruntime.InferenceSession(content, options, providers=["CPUExecutionProvider"])
    # Another batch size than the traced one, and another row in its first place.
    other = {name: np.concatenate([value[-1:], value]) for name, value in inputs.items()}
    for found, expected in zip(session.run(None, other), model(**other), strict=True):
        if not np.abs(found - expected).max() <= TOLERANCE * np.abs(expected).max():
            raise ValueError("onnxruntime gives another result than the model does")
    return content
