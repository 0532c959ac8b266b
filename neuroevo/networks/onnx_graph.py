"""Writes down as an ONNX graph what numpy code does to its arguments."""

import logging
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper

from neuroevo.networks.stand_in import StandIn, through_torch

OPSET, OPSET_OF_TORCH = 17, 18
_ELEMENTWISE = {
    "add": "Add", "subtract": "Sub", "multiply": "Mul", "divide": "Div", "power": "Pow",
    "remainder": "Mod", "maximum": "Max", "minimum": "Min", "matmul": "MatMul",
    "absolute": "Abs", "exp": "Exp", "log": "Log", "sin": "Sin", "tanh": "Tanh",
    "floor": "Floor", "isnan": "IsNaN", "less": "Less", "greater": "Greater",
}  # fmt: skip


class Graph:
    def __init__(self) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.constants: dict[Any, onnx.TensorProto] = {}
        self.modules: dict[Any, onnx.GraphProto] = {}
        self.bodies: list[onnx.GraphProto] = []
        self._numbers = count()

    def node(self, kind: str, *inputs: Any, outputs: int = 1, **attributes: Any) -> str:
        """An input is a name, or a constant. Returns the name of the first output."""
        names = [each if isinstance(each, str) else self._constant(each) for each in inputs]
        number = next(self._numbers)
        made = [f"v{number}_{place}" for place in range(outputs)]
        self.nodes.append(helper.make_node(kind, names, made, made[0], **attributes))
        return made[0]

    def _constant(self, value: Any) -> str:
        array = np.asarray(value)
        key = array.dtype, array.shape, array.tobytes()
        if key not in self.constants:
            self.constants[key] = numpy_helper.from_array(array, f"c{len(self.constants)}")
        return self.constants[key].name

    def typed(self, value: Any, dtype: Any) -> Any:
        if not isinstance(value, Traced):
            return np.asarray(value, dtype)
        to = helper.np_dtype_to_tensor_dtype(np.dtype(dtype))
        return value.name if value.example.dtype == dtype else self.node("Cast", value.name, to=to)


@dataclass(eq=False)
class Traced(StandIn):
    """A value of the graph. numpy works the example out alongside, which gives types and axes."""

    graph: Graph
    name: str
    example: Any

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.example.shape)

    def apply(self, function: Any, *arguments: Any, **options: Any) -> Any:
        graph, name, first = self.graph, function.__name__, arguments[0]
        result, axis = function(*map(_example, arguments), **options), options.get("axis", -1)
        if name == "cos":  # Not every runtime has one in double precision.
            return np.sin(first + np.pi / 2)
        if name == "remainder" and result.dtype.kind == "f":
            return first - np.floor(first / arguments[1]) * arguments[1]
        if name == "searchsorted":  # on the right side
            return np.sum(arguments[1][..., None] > first - 1, axis=-1)
        if name == "argmax":
            return Traced(graph, graph.node("ArgMax", first.name, axis=axis, keepdims=0), result)
        if name == "stack":
            return np.concatenate([each[..., None] for each in first], axis=axis)
        parts = first if name == "concatenate" else arguments[name == "where" :]
        dtype = np.result_type(*map(_example, parts)) if result.dtype == bool else result.dtype
        if name in _ELEMENTWISE:
            made = graph.node(_ELEMENTWISE[name], *(graph.typed(each, dtype) for each in parts))
        elif name == "concatenate":
            made = graph.node("Concat", *(graph.typed(each, dtype) for each in parts), axis=axis)
        elif name == "where":
            choices = (graph.typed(each, dtype) for each in parts)
            made = graph.node("Where", graph.typed(first, bool), *choices)
        else:
            made = self._along(name, graph.typed(first, dtype), arguments[-1], axis)
        return Traced(graph, made, result)

    def _along(self, name: str, value: str, last: Any, axis: int) -> str:
        node = self.graph.node
        if name == "sort":
            size = node("Gather", node("Shape", value), [axis])
            return node("TopK", value, size, outputs=2, axis=axis, largest=0)
        if name in ("take", "take_along_axis"):
            return node(
                "Gather" if name == "take" else "GatherElements", value, last.name, axis=axis
            )
        if name == "sum":
            return node("ReduceSum", value, [axis], keepdims=0)
        if name == "cumsum":
            return node("CumSum", value, axis)
        if name == "astype":
            return value
        raise NotImplementedError(f"numpy.{name} has no ONNX form here")

    def __getitem__(self, key: Any) -> "Traced":
        """The key must reach the last axis."""
        name, axis = self.name, -1
        for part in reversed(key if isinstance(key, tuple) else (key,)):
            if part is None:
                name = self.graph.node("Unsqueeze", name, [axis])
            elif not isinstance(part, slice | type(...)):
                name = self.graph.node("Gather", name, self.graph.typed(part, np.int64), axis=axis)
                axis += 1 - np.ndim(_example(part))
            elif isinstance(part, slice) and part != slice(None):
                stop = np.iinfo(np.int64).max if part.stop is None else part.stop
                name = self.graph.node("Slice", name, [part.start or 0], [stop], [axis])
            axis -= 1
        return Traced(self.graph, name, self.example[_example(key)])

    def scan(self, step: Callable[[Any, Any], tuple[Any, Any]], state: Any) -> tuple[Any, Any]:
        """The loop's body is traced once. It reads the constants of the graph around it."""
        graph, first, own = self.graph, len(self.graph.nodes), len(self.graph.bodies)
        given = [
            Traced(graph, f"{role}{own}", example)
            for role, example in (("state", state.example), ("step", self.example[:, 0]))
        ]
        made = step(*given)
        inputs, outputs = (
            [helper.make_tensor_value_info(it.name, onnx.TensorProto.DOUBLE, None) for it in side]
            for side in (given, made)
        )
        graph.bodies.append(helper.make_graph(graph.nodes[first:], f"body{own}", inputs, outputs))
        del graph.nodes[first:]
        axes = {"scan_input_axes": [1], "scan_output_axes": [1]}
        body = {"body": graph.bodies[-1], "num_scan_inputs": 1}
        graph.node("Scan", state.name, self.name, outputs=2, **body, **axes)
        last, columns = graph.nodes[-1].output
        # Only an example's shape matters.
        return Traced(graph, last, state.example), Traced(graph, columns, self.example[..., :1])[
            ..., 0
        ]

    def through(self, module: Any) -> "Traced":
        graph, key = self.graph, (id(module), self.example.shape)
        if key not in graph.modules:
            graph.modules[key] = _exported(module, self.example)
        own = graph.modules[key]
        names: dict[str, Any] = {each.name: numpy_helper.to_array(each) for each in own.initializer}
        names |= {own.input[0].name: self.name, "": ""}
        for node in own.node:
            inputs = (names[name] for name in node.input)
            graph.node(node.op_type, *inputs, outputs=len(node.output))
            graph.nodes[-1].attribute.extend(node.attribute)
            names |= dict(zip(node.output, graph.nodes[-1].output, strict=True))
        return Traced(graph, names[own.output[0].name], through_torch(module, self.example))


def _example(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(map(_example, value))
    if isinstance(value, dict):
        return {name: _example(each) for name, each in value.items()}
    return value.example if isinstance(value, Traced) else value


def _exported(module: Any, example: Any) -> onnx.GraphProto:
    import torch

    class Call(torch.nn.Module):
        def __init__(self) -> None:
            super().__init__()
            self.inner = module

        def forward(self, x: torch.Tensor) -> Any:
            return self.inner(x)

    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        program: Any = torch.onnx.export(
            Call().eval(),
            (torch.tensor(np.ascontiguousarray(example)),),
            dynamic_shapes=({0: torch.export.Dim("batch")},),
            opset_version=OPSET_OF_TORCH,
            dynamo=True,
            verbose=False,
        )
    program.optimize()
    return program.model_proto.graph


def trace(
    function: Callable[..., Any], examples: Mapping[str, Any], axes: Mapping[str, Sequence[str]]
) -> onnx.ModelProto:
    """`axes` names the leading axes that may vary: of each argument, and then of each result."""
    graph = Graph()
    made = function(**{name: Traced(graph, name, value) for name, value in examples.items()})
    results = dict(zip(list(axes)[len(examples) :], made, strict=True))
    graph.nodes += [helper.make_node("Identity", [it.name], [name]) for name, it in results.items()]
    inputs, outputs = (
        [
            helper.make_tensor_value_info(
                name,
                helper.np_dtype_to_tensor_dtype(value.dtype),
                [*axes[name], *value.shape[len(axes[name]) :]],
            )
            for name, value in values.items()
        ]
        for values in (examples, _example(results))
    )
    constants = [*graph.constants.values()]
    whole = helper.make_graph(graph.nodes, outputs[0].name, inputs, outputs, constants)
    opset = helper.make_opsetid("", OPSET_OF_TORCH if graph.modules else OPSET)
    return helper.make_model_gen_version(whole, opset_imports=[opset])
