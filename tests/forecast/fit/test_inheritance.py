import numpy as np

from neuroevo.networks.architecture import Network
from neuroevo.problems.forecast.features.design import Design
from neuroevo.problems.forecast.features.feature_map import FeatureMap
from neuroevo.problems.forecast.features.windows import Input
from neuroevo.problems.forecast.fit.inheritance import inherited_weights
from neuroevo.problems.forecast.fit.training import TrainingSpec
from neuroevo.problems.forecast.model.candidate import Candidate

A, B, C = (Input(0, lag) for lag in range(3))


def trained(design):
    architecture = design.architecture(1)
    weights = np.random.default_rng(architecture.size).normal(size=architecture.size)
    return Candidate(FeatureMap(design, 1), Network(architecture, weights), seed=0, effort=1)


def test_a_child_with_another_input_computes_its_closest_relative_where_that_input_is_zero():
    parent, stranger = trained(Design((A, C), (3, 2), skip=True)), trained(Design((B,), (4, 4)))
    child = Design((A, B, C), (3, 2), skip=True)
    weights = inherited_weights(TrainingSpec(child, 0, outputs=1), [stranger, parent])
    x = np.random.default_rng(1).normal(size=(5, 3)) * [1, 0, 1]
    np.testing.assert_allclose(
        Network(child.architecture(1), weights)(x), parent.network(x[:, ::2])
    )


def test_nothing_is_inherited_across_depths_or_activations():
    others = [trained(Design((A,), (2, 2))), trained(Design((A,), (2,), "relu"))]
    assert inherited_weights(TrainingSpec(Design((A,), (2,)), 0, outputs=1), others) is None
