"""A list of neurons whose weights evolve too, for networks that have no gradient to learn from."""

import numpy as np

from neuroevo.arrays import BoolArray, FloatArray
from neuroevo.checks import check_range
from neuroevo.genomes.base import VectorForm
from neuroevo.genomes.design import NetworkSpace
from neuroevo.genomes.neuron_list import NeuronList
from neuroevo.genomes.neurons import NeuronsGenome

_FAINT = 0.01  # of the limit. A weight under it is no connection


class PolicyGenome(NeuronsGenome, VectorForm):
    """One hidden layer of up to `max_neurons`, with weights within `limit` of zero.

    Its vector has a place for every possible connection, and an absent one stands as a weight of 0.
    """

    def __init__(
        self,
        space: NetworkSpace,
        activation: str = "relu",
        max_neurons: int = 16,
        limit: float = 5.0,
    ) -> None:
        check_range("genome.limit", limit, 1e-6, 10**6)
        super().__init__(space, 1, activation, max_neurons, merge_within=0.0)
        self.limit, inputs = limit, len(space.inputs)
        self._shapes = (max_neurons, 1 + inputs), (space.outputs(space.inputs), 1 + max_neurons)

    def sample(self, rng: np.random.Generator) -> NeuronList:
        """A few neurons that each read some of the inputs, and mostly have no bias.

        They come in opposite pairs, which under relu make a linear policy.
        """
        first, last = (rng.normal(0, self.limit / 5, shape) for shape in self._shapes)
        first *= rng.random(first.shape) < rng.uniform(0.25, 1)
        if rng.random() < 0.75:
            first[:, 0] = last[:, 0] = 0
        pairs = int((self.max_neurons // 2 + 1) ** rng.random() ** 2)
        for neurons in (first, last.T[1:]):
            twins = neurons[pairs : 2 * pairs]
            neurons[pairs:] = 0
            twins[:] = -neurons[: len(twins)]
        return self.repair(self._neurons_of(first, last), rng)

    def vector(self, value: NeuronList) -> FloatArray:
        whole = [np.zeros(shape) for shape in self._shapes]
        for padded, own in zip(whole, value.weights, strict=True):
            own = own[: len(padded), : padded.shape[1]]  # crossover may have left too many
            padded[: len(own), : own.shape[1]] = own * (np.abs(own) > _FAINT * self.limit)
        return (0.5 + np.concatenate(whole, axis=None) / (2 * self.limit)).clip(0, 1)

    def with_vector(self, value: object, vector: FloatArray) -> NeuronList:
        weights, cut = (2 * vector - 1) * self.limit, np.prod(self._shapes[0])
        return self._neurons_of(*map(np.reshape, np.split(weights, [cut]), self._shapes))

    def _neurons_of(self, *matrices: FloatArray) -> NeuronList:
        first, last = present = [np.abs(each) > _FAINT * self.limit for each in matrices]
        pairs = zip(matrices, present, strict=True)
        weights = (each.clip(-self.limit, self.limit) * mask for each, mask in pairs)
        alive = np.asarray(first.any(axis=1) | last[:, 1:].any(axis=0))
        alive[0] = True
        return NeuronList(tuple(weights), tuple(present)).keeping([alive])

    @staticmethod
    def _used_columns(value: NeuronList) -> BoolArray:
        return np.ones(value.weights[0].shape[1], dtype=bool)
