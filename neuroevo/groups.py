"""Reads the groups under conf/ as Hydra does, for callers that do not go through the command."""

from collections.abc import Mapping
from copy import deepcopy
from functools import cache
from importlib.resources import files
from typing import Any

import yaml
from omegaconf import OmegaConf

from neuroevo.arrays import State
from neuroevo.errors import NeuroevoError

# An option of these that has no file is taken for the name of a plugin.
PLUGIN_GROUPS = ("problem", "genome", "trainer")
REQUIRED = "???"
# The section of a recipe that holds, for each kind of problem, what it sets for that one alone.
FOR_PROBLEM = "for_problem"

_OVERLAY_HEADER = "# @package _global_"
_OVERRIDE = "override /"


@cache
def default_choices() -> dict[str, str | None]:
    """Each group's default option, in the order in which the groups are merged."""
    entries = yaml.safe_load(_text("config"))["defaults"]
    pairs = (pair for entry in entries if isinstance(entry, dict) for pair in entry.items())
    return {group: option for group, option in pairs if not group.endswith(FOR_PROBLEM)}


@cache
def options(group: str) -> list[str]:
    folder = files("neuroevo.conf") / group
    names = [file.name for file in folder.iterdir()] if folder.is_dir() else []
    return sorted(name.removesuffix(".yaml") for name in names if name.endswith(".yaml"))


def compose(chosen: Mapping[str, str | None], kind: str = "forecast") -> State:
    """The values that these options, and the other groups' defaults, set for a kind of problem."""
    defaults, choices, layers = default_choices(), dict(chosen), []
    # Last group first, because an experiment picks the search, and a search its genome.
    for group in reversed(defaults):
        option = choices.setdefault(group, defaults[group])
        if option is not None:
            values, picks = _load(group, option)
            layers += [select(values, f"{FOR_PROBLEM}.{kind}") or {}, values]
            choices = picks | choices
    composed: State = {}
    for values in reversed(layers):
        composed = merge(composed, values)
    composed.pop(FOR_PROBLEM, None)
    return deepcopy(composed)


def own_keys(group: str, option: object) -> State:
    """What an option sets in its own section."""
    return option_values(group, option).get(group, {})


def option_values(group: str, option: object) -> State:
    """All that an option sets; nothing if there is no such option."""
    return deepcopy(_load(group, option)[0]) if option in options(group) else {}


def merge(base: Mapping[str, Any], update: Mapping[str, Any]) -> State:
    merged = dict(base)
    for key, value in update.items():
        both_nest = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = merge(merged[key], value) if both_nest else value
    return merged


@cache
def _load(group: str, option: str) -> tuple[State, dict[str, str | None]]:
    """An option's values, and the options that it picks in other groups."""
    if option not in options(group):
        if group in PLUGIN_GROUPS:
            return {group: {"name": option}}, {}
        raise NeuroevoError(unknown_option(group, option, options(group)))
    text = _text(f"{group}/{option}")
    own: Any = OmegaConf.to_container(OmegaConf.create(text))
    inherited: State = {}
    picks: dict[str, str | None] = {}
    for entry in own.pop("defaults", []):
        if isinstance(entry, dict):
            picks |= {key.removeprefix(_OVERRIDE): pick for key, pick in entry.items()}
        elif entry != "_self_":
            values, its_picks = _load(group, entry)
            inherited, picks = merge(inherited, values), picks | its_picks
    own.pop("hydra", None)
    return merge(inherited, own if text.startswith(_OVERLAY_HEADER) else {group: own}), picks


def unknown_option(group: str, option: str, known: list[str]) -> str:
    cure = " For a file, give data.path." if group == "data" else ""
    return f"{group}={option} is not known. Choose from {', '.join(known)}.{cure}"


def _text(name: str) -> str:
    return (files("neuroevo.conf") / f"{name}.yaml").read_text(encoding="utf-8")


def select(values: Any, key: str) -> Any:
    """What nested mappings hold under a dotted key; None where they hold nothing."""
    for part in key.split("."):
        values = values.get(part) if isinstance(values, Mapping) else None
    return values
