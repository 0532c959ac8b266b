"""Checks on the options of genomes and operators, which arrive untyped from the configuration."""

import math
from numbers import Integral, Real
from typing import Any

from neuroevo.errors import NeuroevoError


def check_range(name: str, value: Any, low: float = 0, high: float = 1) -> None:
    if not isinstance(value, Real) or not low <= float(value) <= high:
        raise NeuroevoError(f"{name} is {value!r}. Give a number from {low} to {high}.")


def check_count(name: str, value: Any, low: int, high: float = math.inf) -> None:
    if not isinstance(value, Integral) or not low <= int(value) <= high:
        span = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
        raise NeuroevoError(f"{name} is {value!r}. Give a whole number {span}.")
