"""A network that turns observations into actions, as a function, a file and an ONNX graph."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from neuroevo.arrays import FloatArray, State
from neuroevo.networks.activations import in_numpy
from neuroevo.networks.architecture import Network
from neuroevo.runs.export import write_onnx

KIND = "control"


@dataclass(frozen=True, eq=False)
class Controller:
    """It takes flat observations in their own units, one or a batch of them."""

    network: Network
    bounds: FloatArray | None  # the lowest and the highest of each action; None for a choice
    first: int = 0  # the number of the first choice

    def __call__(self, observations: Any, network: Callable[[Any], Any] | None = None) -> Any:
        outputs = (network or self.network)(observations)
        if self.bounds is None:
            return np.argmax(outputs, axis=-1) + self.first
        return np.minimum(np.maximum(outputs, self.bounds[0]), self.bounds[1])

    def actor(self, shape: tuple[int, ...], dtype: Any) -> Callable[[FloatArray], Any]:
        """The same for one observation, as the environment takes it, with fewer calls."""
        *hidden, (last, last_biases) = self.network.parts.layers
        activate, first = in_numpy(self.network.architecture.activation), self.first
        low, high = (None, None) if self.bounds is None else self.bounds

        def act(values: FloatArray) -> Any:
            for matrix, biases in hidden:
                values = activate(matrix.dot(values) + biases)
            values = last.dot(values) + last_biases
            if low is None or high is None:
                return int(values.argmax()) + first
            return np.minimum(np.maximum(values, low), high).astype(dtype).reshape(shape)

        return act

    def export(self, path: Path) -> str:
        inputs, outputs = self.network.architecture.inputs, self.network.architecture.outputs
        example = np.random.default_rng(0).normal(size=(8, inputs))
        write_onnx(
            path, lambda observation: [self(observation)], {"observation": example}, ["action"], {}
        )
        action = "int64 (batch)" if self.bounds is None else f"float64 (batch, {outputs})"
        return f"Wrote {path}.\n  observation  float64 (batch, {inputs})\n  action       {action}"

    def state(self) -> State:
        return vars(self) | {"problem": KIND, "network": self.network.state()}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(Network.from_state(state["network"]), state["bounds"], state["first"])
