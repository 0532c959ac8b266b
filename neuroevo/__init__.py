"""Evolves small neural networks that forecast time series, and solves problems of your own."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from neuroevo.data.frames import read_series
    from neuroevo.errors import NeuroevoError
    from neuroevo.estimators import Classifier, Regressor
    from neuroevo.evolving import evolve
    from neuroevo.forecaster import Forecaster
    from neuroevo.problems.control.module import Policy

__all__ = [
    "Classifier",
    "Forecaster",
    "NeuroevoError",
    "Policy",
    "Regressor",
    "evolve",
    "read_series",
]

# Imported on first use, so that `neuroevo --help` does not wait for pandas.
_HOMES = {
    "Classifier": "neuroevo.estimators",
    "Regressor": "neuroevo.estimators",
    "Forecaster": "neuroevo.forecaster",
    "NeuroevoError": "neuroevo.errors",
    "Policy": "neuroevo.problems.control.module",
    "evolve": "neuroevo.evolving",
    "read_series": "neuroevo.data.frames",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'neuroevo' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
