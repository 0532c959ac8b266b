from dataclasses import replace

import numpy as np
import pytest

from neuroevo.genomes import GeneGenome, SearchSpace
from neuroevo.genomes.bitstring import BitstringGenome
from neuroevo.genomes.digits import DigitsGenome
from neuroevo.genomes.layered import Chromosome
from neuroevo.genomes.neurons import NeuronsGenome
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import Input


def space(lags, columns=1, horizon=1):
    inputs = tuple(Input(column, lag) for column in range(columns) for lag in range(lags))
    return SearchSpace(inputs, Task("flow", ("rain",) * (columns - 1), horizon=horizon), rows=500)


def chromosome(text):
    return Chromosome(tuple(int(gene) for gene in text.replace(" ", "")))


def test_a_bit_string_decodes_to_inputs_and_widths_without_its_empty_layer():
    design = BitstringGenome(space(5)).decode(chromosome("10011 1110 0000 0011"))
    assert [each.lag for each in design.inputs] == [0, 3, 4]
    assert design.hidden == (14, 3)


def test_sampled_bit_strings_have_one_to_three_layers():
    genome, rng = BitstringGenome(space(19)), np.random.default_rng(0)
    assert {len(genome.decode(genome.sample(rng)).hidden) for _ in range(100)} == {1, 2, 3}


@pytest.mark.parametrize("problem", [space(1), space(19), space(150, 2), space(7, 3, horizon=7)])
def test_any_bit_string_is_repaired_to_a_network_of_under_200_connections(problem):
    genome, rng = BitstringGenome(problem), np.random.default_rng(0)
    for density in np.linspace(0, 1, 40):
        bits = (rng.random(len(genome.levels)) < density).astype(int).tolist()
        design = genome.decode(genome.repair(Chromosome(tuple(bits)), rng))
        assert design.inputs and design.hidden
        assert problem.architecture(design).connections < 200


def test_a_long_horizon_leaves_the_bit_string_room_for_neurons():
    genome, rng = BitstringGenome(space(4, 2, horizon=300)), np.random.default_rng(0)
    assert genome.decode(genome.repair(chromosome("1111 1111 1000"), rng)).hidden == (8,)


@pytest.mark.parametrize("genome_class", [BitstringGenome, DigitsGenome, NeuronsGenome])
def test_fixed_inputs_are_all_used(genome_class):
    problem = replace(space(3, 2), fixed_inputs=True)
    genome, rng = genome_class(problem), np.random.default_rng(0)
    assert {genome.decode(genome.sample(rng)).inputs for _ in range(20)} == {problem.inputs}


@pytest.mark.parametrize(
    ("digits", "lags", "neurons", "rate", "seed"),
    [
        ("00 00 00 0000000000", 1, 1, 0, 0),
        ("50 25 33 0123456789", 11, 9, 1 / 3, 123456789),
        ("99 99 99 9999999999", 20, 32, 1, 9999999999),
    ],
)
def test_digits_decode_to_consecutive_lags_of_each_column(digits, lags, neurons, rate, seed):
    design = DigitsGenome(space(20, 2)).decode(chromosome(digits))
    assert design.inputs == space(lags, 2).inputs
    assert (design.hidden, design.rate, design.seed) == ((neurons,), pytest.approx(rate), seed)


def test_a_newborn_has_one_neuron_and_one_input():
    problem, rng = space(4), np.random.default_rng(0)
    genome = NeuronsGenome(problem)
    designs = [genome.decode(genome.sample(rng)) for _ in range(60)]
    assert {design.inputs for design in designs} == {(each,) for each in problem.inputs}
    assert {design.hidden for design in designs} == {(1,)}
    assert 0.9 < np.abs([design.weights for design in designs]).max() <= 1


def test_neuron_lists_agree_on_their_outputs_whichever_inputs_they_use():
    problem, rng = space(2, 2, horizon=3), np.random.default_rng(0)
    genome = NeuronsGenome(problem)
    designs = [genome.decode(genome.sample(rng)) for _ in range(20)]
    assert {problem.architecture(design).outputs for design in designs} == {3}


def test_diversity_is_the_mean_share_of_genes_in_which_two_differ():
    genome = GeneGenome([3, 3])
    assert genome.diversity([(0, 0), (0, 1), (2, 2)]) == pytest.approx((0.5 + 1 + 1) / 3)
    assert genome.diversity([(1, 2)] * 4) == genome.diversity([(1, 2)]) == 0
