"""The checks that settings and plugins' options share. `name` is what the message calls one."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

from neuroevo.errors import NeuroevoError


def brief(value: Any) -> str:
    """A value as a message shows it: an array or a table by its type alone."""
    text = repr(value)
    return text if len(text) <= 80 and "\n" not in text else f"a long {type(value).__name__}"


def check_range(name: str, value: Any, low: float = 0, high: float = 1) -> None:
    if not isinstance(value, Real) or not low <= float(value) <= high:
        raise NeuroevoError(f"{name} is {brief(value)}. Give a number from {low:,} to {high:,}.")


def check_count(name: str, value: Any, low: int, high: float = math.inf) -> None:
    if not isinstance(value, Integral) or not low <= int(value) <= high:
        span = f"of at least {low:,}" if high == math.inf else f"from {low:,} to {high:,}"
        raise NeuroevoError(f"{name} is {brief(value)}. Give a whole number {span}.")


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    if value not in choices:
        raise NeuroevoError(f"{name}={value} is not known. Choose from {', '.join(choices)}.")
