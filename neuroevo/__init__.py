"""Evolves small neural networks that forecast time series."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from neuroevo.data.frames import read_series
    from neuroevo.errors import NeuroevoError
    from neuroevo.forecaster import Forecaster

__all__ = ["Forecaster", "NeuroevoError", "read_series"]

# Imported on first use, so that `neuroevo --help` does not wait for pandas.
_HOMES = {
    "Forecaster": "neuroevo.forecaster",
    "NeuroevoError": "neuroevo.errors",
    "read_series": "neuroevo.data.frames",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'neuroevo' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
