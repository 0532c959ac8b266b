import json
import math
from dataclasses import replace

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal

from neuroevo.errors import NeuroevoError
from neuroevo.networks.activations import ACTIVATIONS
from neuroevo.networks.architecture import Architecture, Network
from neuroevo.networks.stack import Stack


def masked_network(hidden=(4, 2), activation="tanh"):
    rng, shape = np.random.default_rng(0), Architecture(3, hidden, 2, activation, skip=True)
    return Network(replace(shape, mask=rng.random(shape.size) < 0.7), rng.normal(size=shape.size))


def test_a_network_worked_by_hand():
    shape = Architecture(2, (1,), skip=True)
    layers = [(np.array([[1.0, -2.0]]), np.array([0.5])), (np.array([[3.0]]), np.array([-1.0]))]
    network = Network(shape, shape.pack(layers, skip=np.array([[0.1, 0.2]])))
    assert network(np.array([[2.0, 1.0]]))[0, 0] == pytest.approx(3 * math.tanh(0.5) - 1 + 0.4)


def test_connections_count_the_weights_and_biases_that_are_present():
    assert Architecture(12, (10,)).connections == 141
    assert Architecture(12, (10,), skip=True).connections == 153
    assert Architecture(12, (), skip=True).connections == 13
    assert Architecture(2, (), mask=[True, False, True]).connections == 2


@pytest.mark.parametrize("hidden", [(), (5,), (4, 3, 2)])
@pytest.mark.parametrize("activation", ACTIVATIONS)
def test_the_module_is_the_same_function_with_the_same_flat_weights(hidden, activation):
    network, x = masked_network(hidden, activation), np.random.default_rng(1).normal(size=(9, 3))
    module = network.module()
    assert_allclose(module(torch.tensor(x)).detach(), network(x), atol=1e-14)
    flat = torch.nn.utils.parameters_to_vector(module.parameters())
    assert_array_equal(flat.detach(), network.weights)


def test_training_the_module_further_keeps_absent_connections_absent():
    network = masked_network()
    module = network.module()
    module(torch.ones(1, 3, dtype=torch.float64)).sum().backward()
    torch.optim.SGD(module.parameters(), lr=1).step()
    flat = torch.nn.utils.parameters_to_vector(module.parameters()).detach().numpy()
    assert not flat[~network.architecture.mask].any()
    assert (flat != network.weights).any()


def test_state_round_trips_and_architectures_compare_by_value():
    network = masked_network()
    text = json.dumps(network.state(), default=np.ndarray.tolist)
    restored = Network.from_state(json.loads(text))
    assert {restored.architecture} == {network.architecture}
    assert restored.architecture != replace(network.architecture, mask=None)
    assert_array_equal(restored.weights, network.weights)


def test_initial_weights_follow_the_seed_and_the_fan_in():
    shape = Architecture(100, (25,), 4, skip=True)
    assert_array_equal(shape.initial_weights(0), shape.initial_weights(0))
    assert (shape.initial_weights(0) != shape.initial_weights(1)).any()
    layers, skip = shape.unpack(shape.initial_weights(0))
    assert [np.abs(matrix).max() for matrix, _ in layers] == pytest.approx([0.1, 0.2], rel=0.05)
    assert not skip.any()


@pytest.mark.parametrize(
    "changes", [{"inputs": 0}, {"hidden": (3, 0)}, {"activation": "swish"}, {"mask": [True]}]
)
def test_impossible_shapes_are_refused(changes):
    with pytest.raises(NeuroevoError):
        replace(Architecture(2, (3,)), **changes)


@pytest.mark.parametrize("hidden", [(), (3,), (4, 2)])
def test_a_stack_runs_each_network_on_its_own_rows(hidden):
    rng, shape, counts = (
        np.random.default_rng(0),
        Architecture(5, hidden, 2, skip=True),
        [3, 0, 1, 4],
    )
    networks = [Network(shape, rng.normal(size=shape.size)) for _ in counts]
    parts = [rng.normal(size=(count, 5)) for count in counts]
    expected = np.concatenate([network(x) for network, x in zip(networks, parts, strict=True)])
    np.testing.assert_allclose(Stack(networks, counts)(np.concatenate(parts)), expected)
