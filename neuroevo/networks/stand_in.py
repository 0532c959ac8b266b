"""Runs code that is written in numpy on tensors, or into an ONNX graph."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray


class StandIn(NDArrayOperatorsMixin):
    """Takes an array's place, and hands each numpy function that it meets to `apply`.

    Such code must give axes by keyword, change no array in place, and never branch on a value.
    """

    def apply(self, function: Any, *arguments: Any, **options: Any) -> Any:
        raise NotImplementedError

    def through(self, module: Any) -> Any:
        """What a torch module or function makes of it."""
        raise NotImplementedError

    def scan(self, step: Callable[[Any, Any], tuple[Any, Any]], state: Any) -> tuple[Any, Any]:
        """Take a state along the second of three axes. Each step gives the next, and a column."""
        raise NotImplementedError

    def __array_ufunc__(self, ufunc: Any, method: str, *arguments: Any, **options: Any) -> Any:
        return (
            self.apply(ufunc, *arguments)
            if method == "__call__" and not options
            else NotImplemented
        )

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return self.apply(function, *arguments, **options)

    @property
    def shape(self) -> tuple[int, ...]:
        """A graph knows only the axes that cannot vary."""
        raise NotImplementedError

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def take(self, indices: Any, axis: int, mode: str = "raise") -> Any:
        """No index may lie beyond an end, and a negative one counts from the last."""
        assert axis == -1
        return self[..., indices]

    def __getitem__(self, key: Any) -> Any:
        raise NotImplementedError


def look_up(table: NDArray[Any], places: Any) -> NDArray[Any]:
    """`table[places]`, for which numpy would not ask a stand-in."""
    return places.apply(np.take, table, places) if isinstance(places, StandIn) else table[places]


def through_torch(module: Any, x: Any) -> Any:
    if isinstance(x, StandIn):
        return x.through(module)
    import torch

    with torch.no_grad():
        return np.asarray(module(torch.tensor(x)))
