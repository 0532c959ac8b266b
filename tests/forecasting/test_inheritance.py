import numpy as np

from neuroevo.data.windows import Input
from neuroevo.forecasting.candidate import Candidate
from neuroevo.forecasting.coach import Order
from neuroevo.forecasting.framing import Framing
from neuroevo.forecasting.inheritance import inherited_weights
from neuroevo.genomes.design import Design
from neuroevo.networks.architecture import Network

A, B, C = (Input(0, lag) for lag in range(3))


def trained(design):
    architecture = design.architecture(1)
    weights = np.random.default_rng(architecture.size).normal(size=architecture.size)
    return Candidate(Framing(design, 1), Network(architecture, weights), seed=0, effort=1)


def test_a_child_with_another_input_computes_its_closest_relative_where_that_input_is_zero():
    parent, stranger = trained(Design((A, C), (3, 2), skip=True)), trained(Design((B,), (4, 4)))
    child = Design((A, B, C), (3, 2), skip=True)
    weights = inherited_weights(Order(child, 1, 0), [stranger, parent])
    x = np.random.default_rng(1).normal(size=(5, 3)) * [1, 0, 1]
    np.testing.assert_allclose(
        Network(child.architecture(1), weights)(x), parent.network(x[:, ::2])
    )


def test_nothing_is_inherited_across_depths_or_activations():
    others = [trained(Design((A,), (2, 2))), trained(Design((A,), (2,), "relu"))]
    assert inherited_weights(Order(Design((A,), (2,)), 1, 0), others) is None
