"""A stored genome means the same to a genome with other traits, choices or inputs."""

from dataclasses import replace

import numpy as np
import pytest

from neuroevo.problems.forecast.features.design import SearchSpace
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import Input
from neuroevo.problems.forecast.genome import mixed
from neuroevo.problems.forecast.genome.mixed import MixedGenome
from neuroevo.problems.forecast.genome.traits import Trait, traits_for

SPACE = SearchSpace(
    inputs=tuple(Input(column, lag) for column in (0, 1) for lag in (0, 1, 2, 3, 4, 11, 12)),
    task=Task("flow", inputs=("rain",), horizon=3, seasons=(12,), season=12),
    rows=300,
    means=(Input(0, 0, 7), Input(0, 0, 30)),
    cycles=(12.0,),
    nonnegative=True,
)


def values_of(genome):
    return [genome.sample(np.random.default_rng(seed)) for seed in range(40)]


@pytest.mark.parametrize("series", [1, 5])
def test_a_new_trait_and_a_new_choice_leave_stored_designs_as_they_were(monkeypatch, series):
    space = replace(SPACE, series=series)
    old = MixedGenome(space)

    def more_traits(space):
        traits = traits_for(space)
        traits["width"] = Trait({5: 1, **traits["width"].odds}, True)
        return {"dropout": Trait({0.0: 1, 0.5: 1}), **traits}

    monkeypatch.setattr(mixed, "traits_for", more_traits)
    new = MixedGenome(space)
    for value in values_of(old):
        state = old.to_state(value)
        assert old.from_state(state) == value
        assert vars(new.decode(new.from_state(state))) == vars(old.decode(value))
        assert new.to_state(new.from_state(state))["traits"]["dropout"] == 0
        by_position = new.from_state({"genes": value.genes, "strengths": []})
        assert by_position.genes == (0, *value.genes)


def test_a_new_candidate_input_is_left_out_of_stored_designs():
    old = MixedGenome(SPACE)
    new = MixedGenome(replace(SPACE, means=(*SPACE.means, Input(0, 0, 90), Input(1, 0, 7))))
    for value in values_of(old):
        assert new.decode(new.from_state(old.to_state(value))).inputs == old.decode(value).inputs
