"""Settings from Python keywords, by the rules of the command line."""

from collections.abc import Iterator, Mapping
from typing import Any

from neuroevo import groups, plugins
from neuroevo.arrays import State
from neuroevo.settings import typed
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
    settings.given = tuple(_dotted(overrides))
    settings.check_plugins()
    return settings


def changed_keys(settings: Settings) -> list[str]:
    """The dotted keys that differ from what the chosen search, genome and trainer would set."""
    chosen = {"search": settings.search.name}
    chosen |= {group: plugins.label(settings.value(group)) for group in groups.PLUGIN_GROUPS}
    known = {group: it if it in groups.options(group) else None for group, it in chosen.items()}
    usual = typed.build(Settings, groups.compose({k: it for k, it in known.items() if it}))
    ours, theirs = _flat(settings), _flat(usual)
    changed = [key for key, value in ours.items() if value != theirs.get(key, value)]
    changed += [key for key in settings.given if key in ours and key not in changed]
    # A search brings its genome and its trainer, so only another of these counts as a change.
    brought = groups.compose({"search": known["search"]} if known["search"] else {})
    picks = [group for group in groups.PLUGIN_GROUPS if chosen[group] != brought[group]["name"]]
    search = ["search"] if chosen["search"] != groups.default_choices()["search"] else []
    options = [f"genome.{key}" for key in settings.genome if key not in ("name", "_target_")]
    keys = [key for key in changed if key.removesuffix(".name") not in groups.default_choices()]
    return [*search, *picks, *options, *keys]


def _dotted(values: Mapping[str, Any]) -> Iterator[str]:
    for key, value in values.items():
        yield key
        yield from (f"{key}.{inner}" for inner in _dotted(value)) if isinstance(value, dict) else ()


def _flat(settings: Settings) -> State:
    trainer = {f"trainer.{key}": it for key, it in typed.shallow(settings.make_trainer()).items()}
    return typed.plain({key: settings.value(key) for key in typed.leaf_types(Settings)} | trainer)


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
