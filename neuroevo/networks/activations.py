"""An activation is a torch function that is registered by name. The kernels know these four."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from neuroevo.arrays import FloatArray
from neuroevo.networks.stand_in import through_torch
from neuroevo.plugins import find, registered

ACTIVATIONS: dict[str, Callable[[FloatArray], FloatArray]] = {
    "tanh": np.tanh,
    "logistic": lambda z: 0.5 + 0.5 * np.tanh(0.5 * z),  # the form with exp overflows
    "relu": lambda z: np.maximum(z, 0.0),
    "linear": lambda z: z,
}


def names() -> list[str]:
    return [plugin.name for plugin in registered("activation")]


@cache
def in_torch(name: str) -> Any:
    """Never by import path, as the name may come from a model file."""
    found = find("activation", name).load()
    return found() if isinstance(found, type) else found


def in_numpy(name: str) -> Callable[[FloatArray], FloatArray]:
    return ACTIVATIONS.get(name) or partial(through_torch, in_torch(name))
