"""Settings from Python keywords, by the rules of the command line."""

from collections.abc import Mapping
from typing import Any

from neuroevo.arrays import State
from neuroevo.settings import groups, typed
from neuroevo.settings.revising import nest, revise
from neuroevo.settings.schema import Settings
from neuroevo.training.job import Trainer


def make_settings(**overrides: Any) -> Settings:
    """For example `search="ga"`, `search={"name": "ga", "generations": 5}` or `horizon=7`."""
    changes = nest(overrides)
    chosen = {}
    for group in groups.default_choices():
        option = _take_option(changes, group)
        if option is not None:
            chosen[group] = option
    values = groups.compose(chosen)
    if values.get("data", {}).get("path") == groups.REQUIRED:
        del values["data"]["path"]  # Python's callers hand over the data itself.
    settings = typed.build(Settings, revise(Settings, values, changes))
    settings.check_plugins()
    return settings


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
