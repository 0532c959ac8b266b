"""Builds settings dataclasses from plain mappings, refusing unknown keys and wrong types.

OmegaConf's structured configs do the like, but they read `${...}` and `???` in a column's name as
syntax, and cannot hold an operator that is passed as an object.
"""

import dataclasses
import difflib
import math
import numbers
import os
from collections.abc import Mapping
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

from neuroevo.checks import brief
from neuroevo.errors import NeuroevoError

T = TypeVar("T")

_IN_WORDS = {
    NoneType: "null",
    bool: "true or false",
    int: "a whole number",
    float: "a finite number",
    str: "text",
    list: "a list such as [a,b]",
    tuple: "a list such as [a,b]",
    dict: "a name or a mapping",
}

_type_hints = cache(get_type_hints)


class _WrongType(Exception):
    pass


def build(cls: type[T], values: Mapping[str, Any], prefix: str = "") -> T:
    hints = field_types(cls)
    for key in values:
        if key not in hints:
            raise NeuroevoError(unknown_key(cls, str(key), prefix))
    return cls(**{key: _checked(hints[key], value, prefix + key) for key, value in values.items()})


def field_types(cls: Any) -> dict[str, Any]:
    hints = _type_hints(cls)
    return {field.name: hints[field.name] for field in dataclasses.fields(cls) if field.init}


def leaf_types(cls: Any, prefix: str = "") -> dict[str, Any]:
    """The type of every dotted key."""
    leaves: dict[str, Any] = {}
    for name, hint in field_types(cls).items():
        nested = dataclasses.is_dataclass(hint)
        leaves |= leaf_types(hint, f"{prefix}{name}.") if nested else {prefix + name: hint}
    return leaves


def alternatives(hint: Any) -> tuple[Any, ...]:
    return get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)


def unknown_key(cls: Any, key: str, prefix: str = "") -> str:
    """The message for a key that `cls` lacks, with the likeliest one that it has."""
    section, dot, rest = key.partition(".")
    if dot and dataclasses.is_dataclass(inner := field_types(cls).get(section)):
        elsewhere = [known for known in leaf_types(cls) if f".{known}".endswith(f".{rest}")]
        if elsewhere:
            return f"There is no setting {prefix}{key}. Did you mean {prefix}{elsewhere[0]}?"
        return unknown_key(inner, rest, f"{prefix}{section}.")
    keys = [*field_types(cls), *leaf_types(cls)]
    same_ending = [known for known in keys if known.endswith("." + key.rpartition(".")[2])]
    close = same_ending or difflib.get_close_matches(key, keys, n=1, cutoff=0.7)
    if close:
        return f"There is no setting {prefix}{key}. Did you mean {prefix}{close[0]}?"
    choices = ", ".join(prefix + name for name in field_types(cls))
    return f"There is no setting {prefix}{key}. Choose from {choices}."


def shallow(settings: Any) -> dict[str, Any]:
    """Settings as nested mappings, with the value of each key left as it is."""
    values = {}
    for name, hint in field_types(type(settings)).items():
        value = getattr(settings, name)
        values[name] = shallow(value) if dataclasses.is_dataclass(hint) else value
    return values


def plain(value: Any) -> Any:
    """`value` as JSON values. Of a class, a function or another object only its name is kept."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if hasattr(value, "isoformat"):
        return value.isoformat()
    return getattr(value, "__name__", type(value).__name__)


def _checked(hint: Any, value: Any, key: str) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    try:
        return _convert(hint, value, key)
    except _WrongType:
        expected = " or ".join(dict.fromkeys(_describe(one) for one in alternatives(hint)))
        shown = "null" if value is None else brief(value)
        raise NeuroevoError(f"{key} must be {expected}, not {shown}.") from None


def _describe(hint: Any) -> str:
    if get_origin(hint) is Literal:
        return "one of " + ", ".join(map(str, get_args(hint)))
    if dataclasses.is_dataclass(hint):
        return f"a mapping with keys among {', '.join(field_types(hint))}"
    return _IN_WORDS.get(get_origin(hint) or hint, str(hint))


def _convert(hint: Any, value: Any, key: str) -> Any:
    origin = get_origin(hint) or hint
    if hint is Any:
        return value
    if origin in (Union, UnionType):
        return _convert_to_one_of(get_args(hint), value, key)
    if dataclasses.is_dataclass(hint) and isinstance(value, Mapping):
        return build(origin, value, key + ".")
    if origin in (list, tuple) and value is not None and not isinstance(value, Mapping):
        items = [value] if isinstance(value, str) or not hasattr(value, "__iter__") else value
        return origin(_checked(get_args(hint)[0], item, f"Each of {key}") for item in items)
    if origin is dict and value is not None:
        return dict(value) if isinstance(value, Mapping) else {"name": value}
    if origin is Literal:
        if value not in get_args(hint):
            raise _WrongType
        return value
    return _convert_scalar(origin, value)


def _convert_to_one_of(hints: tuple[Any, ...], value: Any, key: str) -> Any:
    # The value's own type goes first, so that 2020 stays a number where text would also do.
    for hint in sorted(hints, key=lambda hint: hint is not type(value)):
        try:
            return _convert(hint, value, key)
        except _WrongType:
            continue
    raise _WrongType


def _convert_scalar(kind: Any, value: Any) -> Any:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number: Any = value
        finite = isinstance(number, int) or math.isfinite(number)
        if finite and (kind in (float, str) or (kind is int and number % 1 == 0)):
            return kind(number)
    elif kind is str and isinstance(value, os.PathLike):
        return os.fspath(value)
    elif kind is str and hasattr(value, "isoformat"):
        return value.isoformat()
    elif isinstance(value, kind) and kind is not int:
        return value
    raise _WrongType
