"""How a user's changes combine with the values that the groups set."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from neuroevo.arrays import State
from neuroevo.settings.typed import field_types


def nest(changes: Mapping[str, Any]) -> State:
    """Dotted keys as nested mappings: {"a": "x", "a.b": 1} gives {"a": {"name": "x", "b": 1}}."""
    nested: State = {}
    for dotted, value in changes.items():
        key, _, rest = dotted.partition(".")
        if rest:
            nested[key] = _as_mapping(nested.get(key)) | {rest: value}
        elif key in nested:
            nested[key] = nested[key] | _as_mapping(value)
        else:
            nested[key] = value
    return nested


def revise(cls: Any, values: Mapping[str, Any], changes: Mapping[str, Any]) -> State:
    """`values`, which are meant for the dataclass `cls`, with `changes` made."""
    revised = dict(values)
    defaults = {field.name: field.default for field in dataclasses.fields(cls)}
    for key, change in nest(changes).items():
        hint, old = field_types(cls).get(key), values.get(key, defaults.get(key))
        if not isinstance(change, Mapping) or hint is None:
            revised[key] = change
        elif dataclasses.is_dataclass(hint):
            revised[key] = revise(hint, old if isinstance(old, Mapping) else {}, change)
        elif change.keys() & {"name", "_target_"}:
            # Another plugin would not know the old one's arguments.
            revised[key] = dict(change)
        else:
            revised[key] = (_as_mapping(old) if isinstance(old, Mapping | str) else {}) | {**change}
    return revised


def _as_mapping(value: Any) -> State:
    if isinstance(value, Mapping):
        return dict(value)
    return {} if value is None else {"name": value}
