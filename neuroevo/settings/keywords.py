"""Settings from Python keywords, by the rules of the command line."""

from collections.abc import Iterator, Mapping
from typing import Any

from neuroevo import groups
from neuroevo.arrays import State
from neuroevo.errors import NeuroevoError
from neuroevo.settings import typed
from neuroevo.settings.idle import changed_keys
from neuroevo.settings.revising import nest, revise
from neuroevo.settings.schema import problem_class
from neuroevo.training.job import Trainer


def make_settings(**overrides: Any) -> Any:
    """For example `search="ga"`, `search={"name": "ga", "generations": 5}` or `horizon=7`."""
    changes = nest(overrides)
    chosen = {group: _take_option(changes, group) for group in groups.default_choices()}
    own = changes.get("problem", {})
    problem = problem_class(own if "_target_" in own else chosen["problem"])
    picks = problem.defaults | {key: it for key, it in chosen.items() if it}
    values = groups.compose(picks, problem.recipe_key)
    if values.get("data", {}).get("path") == groups.REQUIRED:
        del values["data"]["path"]  # Python's callers hand over the data itself.
    settings = problem.settings_class.of(revise(problem.settings_class, values, changes))
    settings.given = tuple(_dotted(overrides))
    settings.check_plugins()
    return settings


def keywords_of(settings: Any) -> State:
    """The few keywords from which `make_settings` would make these again."""
    state = settings.state()
    try:
        changed = changed_keys(settings)
    except NeuroevoError:  # A loaded model names a plugin that is not here.
        return {key: state[key] for key in ("search", "genome", "trainer")}
    named = (key + ".name" if key in groups.default_choices() else key for key in changed)
    return {key.removesuffix(".name"): groups.select(state, key) for key in named}


def _dotted(values: Mapping[str, Any]) -> Iterator[str]:
    for key, value in values.items():
        yield key
        yield from (f"{key}.{inner}" for inner in _dotted(value)) if isinstance(value, dict) else ()


def _take_option(changes: State, group: str) -> str | None:
    """Take out of `changes` the name of the option that they choose for a group."""
    value = changes.get(group)
    if value is None or isinstance(value, str):
        return changes.pop(group, None)
    if isinstance(value, Mapping) and isinstance(value.get("name"), str):
        changes[group] = {key: item for key, item in value.items() if key != "name"}
        return value["name"]
    if isinstance(value, Trainer):
        subclass = {} if type(value) is Trainer else {"_target_": type(value)}
        changes[group] = typed.shallow(value) | subclass
    elif group in groups.PLUGIN_GROUPS and not isinstance(value, Mapping):
        changes[group] = {"_target_": value}
    return None
