"""Finds a plugin genome's torch module again, as saved files hold no code."""

from functools import partial

from neuroevo import plugins
from neuroevo.arrays import State
from neuroevo.forecasting.candidate import ModuleFinder, ModuleMaker
from neuroevo.genomes.design import SearchSpace
from neuroevo.settings import Settings


def module_finder(settings: Settings) -> ModuleFinder:
    return partial(_find_module, settings)


def _find_module(settings: Settings, source: State) -> ModuleMaker:
    genome = plugins.build("genome", settings.genome, SearchSpace.from_state(source["space"]))
    make: ModuleMaker = genome.decode(genome.from_state(source["value"])).module
    return make
