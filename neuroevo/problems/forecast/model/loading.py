"""Finds a model's plugins again, as its file holds no code."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from neuroevo import plugins
from neuroevo.arrays import State
from neuroevo.errors import NeuroevoError
from neuroevo.genomes.base import Genome
from neuroevo.problems.forecast.features.design import SearchSpace
from neuroevo.problems.forecast.model.candidate import ModuleFinder, ModuleMaker
from neuroevo.problems.forecast.settings import ForecastSettings
from neuroevo.settings.schema import PLACEMENT

PLUGIN_KEYS = {key: kind for key, kind in ForecastSettings.plugin_keys.items() if key != "problem"}
LOADING_KEYS = (*PLACEMENT, "executor.address", "engine", "quantiles", "totals", *PLUGIN_KEYS)


def with_own_plugins(settings: ForecastSettings, changes: Mapping[str, Any]) -> ForecastSettings:
    """A class that is given for a plugin takes the arguments that the file holds."""
    changes = {key.removesuffix("._target_"): value for key, value in changes.items()}
    for key, given in changes.items():
        if key not in LOADING_KEYS:
            raise NeuroevoError(
                f"{key} cannot change in a saved model. Give only {', '.join(LOADING_KEYS)}."
            )
        if key in PLUGIN_KEYS and (isinstance(given, str) or callable(given)):
            saved = settings.value(key)
            is_name = isinstance(given, str) and not plugins.import_path(PLUGIN_KEYS[key], given)
            arguments = dict(saved) if isinstance(saved, Mapping) else {}
            changes[key] = arguments | {"name" if is_name else "_target_": given}
        elif key in PLUGIN_KEYS and isinstance(settings.value(key), dict):
            changes[key] = given if isinstance(given, Mapping | list) else {"_target_": given}
    return settings.placed(changes)


def require_plugin(settings: ForecastSettings, key: str) -> None:
    """A model file knows a class that is not installed only by its name."""
    spec, kind = settings.value(key), PLUGIN_KEYS[key]
    name = plugins.label(spec)
    if not spec.get("_target_") and all(each.name != name for each in plugins.registered(kind)):
        command = f"{key}._target_=MODULE.{name} to the command, " if kind == "genome" else ""
        raise NeuroevoError(
            f"This model needs the {kind} {name}, whose code is not in its file. Install its "
            f"package, or give its class: {command}{key}={name} to Forecaster.load."
        )


def module_finder(settings: ForecastSettings) -> ModuleFinder:
    return partial(_find_module, settings)


def _find_module(settings: ForecastSettings, source: State) -> ModuleMaker:
    genome = plugins.build("genome", settings.genome, SearchSpace.from_state(source["space"]))
    return module_of(genome, source)


def module_of(genome: Genome, source: State) -> ModuleMaker:
    return genome.decode(genome.from_state(source["value"])).module
