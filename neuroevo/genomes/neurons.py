"""Yang and Chen's list of neurons, which inherits its weights and grows from a single one."""

from collections.abc import Hashable
from itertools import compress, pairwise

import numpy as np

from neuroevo.arrays import BoolArray, State
from neuroevo.checks import check_count, check_range
from neuroevo.genomes.base import Genome, NeuronsForm
from neuroevo.genomes.design import NetworkDesign, NetworkSpace
from neuroevo.genomes.neuron_list import NeuronList
from neuroevo.networks.architecture import Architecture, Network


class NeuronsGenome(Genome, NeuronsForm):
    """`layers` hidden layers, each held to `max_neurons` by merging.

    Neurons whose weights differ by less than the share `merge_within` are merged at any size.
    """

    def __init__(
        self,
        space: NetworkSpace,
        layers: int = 1,
        activation: str = "tanh",
        max_neurons: int = 12,
        merge_within: float = 0.05,
    ) -> None:
        check_count("genome.layers", layers, 1, 10)
        check_count("genome.max_neurons", max_neurons, 1, 1000)
        check_range("genome.merge_within", merge_within)
        self.space = space
        self.max_neurons = max_neurons
        self.merge_within = merge_within
        outputs = space.outputs(space.inputs)
        self._newborn = Architecture(len(space.inputs), (1,) * layers, outputs, activation)

    def sample(self, rng: np.random.Generator) -> NeuronList:
        widths = self._newborn.widths
        present = [
            np.ones((neurons, 1 + sources), dtype=bool) for sources, neurons in pairwise(widths)
        ]
        if not self.space.fixed_inputs:
            present[0][0, 1:] = np.arange(widths[0]) == rng.integers(widths[0])
        weights = (np.where(each, rng.uniform(-1, 1, each.shape), 0.0) for each in present)
        return NeuronList(tuple(weights), tuple(present))

    def repair(self, value: NeuronList, rng: np.random.Generator) -> NeuronList:
        for layer in range(len(value.hidden)):
            value = value.merged(layer, self.max_neurons, self.merge_within)
        return value

    def decode(self, value: NeuronList) -> NetworkDesign:
        used = self._used_columns(value)
        weights = (value.weights[0][:, used], *value.weights[1:])
        present = (value.present[0][:, used], *value.present[1:])
        inputs = tuple(compress(self.space.inputs, used[1:]))
        shape = Architecture(len(inputs), value.hidden, self._newborn.outputs)
        return self.space.design(
            inputs=inputs,
            hidden=value.hidden,
            activation=self._newborn.activation,
            mask=shape.pack([(each[:, 1:], each[:, 0]) for each in present]),
            weights=shape.pack([(each[:, 1:], each[:, 0]) for each in weights]),
            same_outputs=True,  # or two networks could not be crossed
        )

    def inherit(self, value: NeuronList, network: Network) -> NeuronList:
        trained = [np.column_stack([biases, matrix]) for matrix, biases in network.parts.layers]
        first = np.zeros_like(value.weights[0])
        first[:, self._used_columns(value)] = trained[0]
        return NeuronList((first, *trained[1:]), value.present)

    def key(self, value: NeuronList) -> Hashable:
        return tuple(matrix.tobytes() for matrix in (*value.weights, *value.present))

    def to_state(self, value: NeuronList) -> State:
        return {"weights": list(value.weights), "present": list(value.present)}

    def from_state(self, state: State) -> NeuronList:
        return NeuronList(tuple(state["weights"]), tuple(state["present"]))

    @staticmethod
    def _used_columns(value: NeuronList) -> BoolArray:
        """The bias, and the inputs that reach a neuron."""
        return np.logical_or.reduce(value.present[0])
