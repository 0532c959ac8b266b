"""The worked cases of the constructive and pruning operators."""

from itertools import pairwise

import numpy as np
import pytest

from neuroevo.genomes import SearchSpace
from neuroevo.genomes.bitstring import BitstringGenome
from neuroevo.genomes.digits import DigitsGenome
from neuroevo.genomes.layered import Chromosome
from neuroevo.genomes.neuron_list import NeuronList
from neuroevo.genomes.neurons import NeuronsGenome
from neuroevo.networks.architecture import Network
from neuroevo.operators import Context, Individual
from neuroevo.operators.crossover import NetworkMean
from neuroevo.operators.mutation import AddConnection
from neuroevo.operators.pruning import ClusterPruning
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import Input
from neuroevo.training.engines import make_engine
from neuroevo.training.job import Job, Trainer

SPACE = SearchSpace(tuple(Input(0, lag) for lag in range(4)), Task("x"), rows=100)
GENOME = NeuronsGenome(SPACE)
X = np.random.default_rng(0).normal(size=(30, 4))


def context(genome=GENOME):
    return Context(genome, np.random.default_rng(0), (), generation=1)


def random_neurons(hidden, seed):
    rng, widths = np.random.default_rng(seed), (4, *hidden, 1)
    present = [np.ones((after, before + 1), bool) for before, after in pairwise(widths)]
    present[0][:, 2:] = rng.random((hidden[0], 3)) < 0.5
    return NeuronList(tuple(each * rng.normal(size=each.shape) for each in present), tuple(present))


def with_output_weights(*weights):
    """Neuron i can be told by its bias, which is i."""
    first = np.column_stack([np.arange(len(weights)), np.ones((len(weights), 4))])
    matrices = (first, np.array([[0.0, *weights]]))
    return NeuronList(matrices, tuple(np.ones(each.shape, bool) for each in matrices))


def output(value):
    design = GENOME.decode(value)
    columns = [each.lag for each in design.inputs]
    return Network(SPACE.architecture(design), design.weights)(X[:, columns])


@pytest.mark.parametrize("hidden", [((1,), (2,)), ((3, 2), (1, 4)), ((2, 2, 2), (3, 1, 2))])
def test_a_child_computes_its_parents_mean(hidden):
    mother, father = random_neurons(hidden[0], seed=1), random_neurons(hidden[1], seed=2)
    (child,) = NetworkMean().cross([Individual(mother, 0), Individual(father, 0)], context())
    assert child.hidden == tuple(np.add(*hidden))
    np.testing.assert_allclose(output(child), (output(mother) + output(father)) / 2, atol=1e-14)


@pytest.mark.parametrize("hidden", [(5,), (4, 3)])
def test_merging_undoes_the_doubling_of_a_cross_between_twins(hidden):
    parent = random_neurons(hidden, seed=1)
    child = GENOME.repair(parent.mean_with(parent), None)
    assert child.hidden == hidden
    np.testing.assert_allclose(output(child), output(parent), atol=1e-14)


def test_the_size_bound_merges_the_pair_that_matters_least():
    value = with_output_weights(5.0, 4.0, 0.01, 3.0)
    bounded = NeuronsGenome(SPACE, max_neurons=3, merge_within=0).repair(value, None)
    assert bounded.weights[0][:, 0].tolist() == [0, 1, 3]
    assert bounded.weights[1].sum() == pytest.approx(12.01)


def test_mutation_adds_one_faint_connection_at_its_rate():
    parent, situation = random_neurons((3,), seed=1), context()
    children = [AddConnection().mutate(parent, situation) for _ in range(1500)]
    changed = [child for child in children if child is not parent]
    assert len(changed) / 1500 == pytest.approx(0.6, abs=0.04)
    for child in changed[:50]:
        added = child.present[0] ^ parent.present[0]
        assert added.sum() == 1
        assert 0 < abs(child.weights[0][added]) <= 0.01
        assert np.array_equal(child.weights[0][~added], parent.weights[0][~added])


def test_mutation_leaves_a_fully_connected_network_alone():
    full = with_output_weights(1.0, 2.0)
    assert AddConnection(rate=1).mutate(full, context()) is full


def test_pruning_spares_the_good_class_and_deletes_half_of_the_worse():
    # Significances 1, 2, 2.9, 3.1, 4 and 5: the classes part at 3. By weight they would at 13.
    value, situation = with_output_weights(1, -4, 8.41, 9.61, -16, 25), context()
    kept = np.zeros(6)
    for _ in range(2000):
        kept[ClusterPruning().prune(value, situation).weights[0][:, 0].astype(int)] += 1
    assert kept[3:].tolist() == [2000] * 3
    assert kept[:3] / 2000 == pytest.approx([0.5] * 3, abs=0.04)


@pytest.mark.parametrize("weights", [(0.3,), (2.0, -2.0, 2.0), (0.0, 0.0)])
def test_pruning_takes_nothing_where_all_are_equal(weights):
    value = with_output_weights(*weights)
    assert ClusterPruning(rate=1).prune(value, context()) is value


def test_pruning_thins_both_layers_of_a_deep_network():
    value = random_neurons((8, 8), seed=3)
    pruned = ClusterPruning(rate=1).prune(value, context())
    assert all(1 <= width < 8 for width in pruned.hidden)
    assert np.abs(pruned.weights[2][0, 1:]).max() == np.abs(value.weights[2][0, 1:]).max()


@pytest.mark.parametrize(
    ("genome", "genes", "before", "after"),
    [
        (BitstringGenome(SPACE), (1, 0, 0, 1, 0, 1, 0, 1, 0, 0, 1, 1), (5, 3), (2, 2)),
        (DigitsGenome(SPACE, max_neurons=20), (9, 9, 2, 4) + (0,) * 12, (5,), (2,)),
    ],
)
def test_pruning_narrows_the_layers_that_genes_encode(genome, genes, before, after):
    design = genome.decode(Chromosome(genes))
    shape = SPACE.architecture(design)
    weights = np.full(shape.size, 0.01)
    for matrix, _ in shape.unpack(weights).layers[1:]:
        matrix[:, :2] = 1
    trained = genome.inherit(Chromosome(genes), Network(shape, weights))
    pruned = genome.decode(ClusterPruning(rate=1).prune(trained, context(genome)))
    assert (design.hidden, pruned.hidden, pruned.inputs) == (before, after, design.inputs)


@pytest.mark.parametrize("engine", ["fused", "torch"])
@pytest.mark.parametrize("trainer", ["scg", "lm", "adam", "sgd"])
def test_weights_are_inherited_and_an_absent_connection_stays_absent(trainer, engine):
    parent, y = random_neurons((3,), seed=1), X.sum(axis=1, keepdims=True)
    design = GENOME.decode(parent)
    shape, x = SPACE.architecture(design), X[:, [each.lag for each in design.inputs]]
    job = Job(shape, x, y, Trainer(trainer, epochs=5), seed=0, weights=design.weights)
    (trained,) = make_engine(engine, "cpu").train([job])
    child = GENOME.inherit(parent, Network(shape, trained.weights))
    assert not design.mask.all()
    assert not trained.weights[~design.mask].any()
    assert np.array_equal(child.weights[0] != 0, parent.present[0])
    assert np.mean((output(child) - y) ** 2) < np.mean((output(parent) - y) ** 2)
