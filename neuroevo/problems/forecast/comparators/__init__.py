"""The models that an evolved network is judged against, behind the same interface."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.comparators.settings import ComparatorSettings

if TYPE_CHECKING:
    from neuroevo.arrays import State
    from neuroevo.data.table import Series
    from neuroevo.problems.forecast.comparators.protocol import Model
    from neuroevo.problems.forecast.features.task import Task

# Imported on demand, as some need torch, numba or scikit-learn. Each has `fit` and `from_state`.
_CLASSES = {
    "naive": ("simple", "Naive"),
    "seasonal_naive": ("simple", "SeasonalNaive"),
    "climatology": ("simple", "Climatology"),
    "ar": ("linear", "Ar"),
    "par": ("periodic", "Par"),
    "armax": ("linear", "Armax"),
    "arma": ("linear", "Arma"),
    "ann": ("ann", "Ann"),
    "anfis": ("anfis", "Anfis"),
    "gp": ("gp", "Gp"),
    "svr": ("svr", "Svr"),
    "gr4j": ("gr4j.model", "Gr4j"),
}
NAMES = tuple(_CLASSES)
CHEAP = ("naive", "seasonal_naive", "climatology", "ar")


def fit_comparator(
    name: str,
    series: Series,
    task: Task,
    validation_start: int,
    seed: int,
    options: ComparatorSettings,
) -> Model:
    """Choose the comparator's design and fit it on all of `series`.

    Those that tune a size or a constant learn from the rows before `validation_start` and judge
    on the rest; the linear ones choose by AIC and need no such block.
    """
    return _class_of(name).fit(series, task, validation_start, seed, options)


def load_comparator(kind: str, state: State) -> Model:
    """The comparator whose `kind` and `state()` these are."""
    return _class_of(kind).from_state(state)


def _class_of(name: str) -> Any:
    if name not in _CLASSES:
        raise NeuroevoError(f"There is no comparator {name!r}. Choose from {', '.join(NAMES)}.")
    module, class_name = _CLASSES[name]
    return getattr(import_module(f"{__name__}.{module}"), class_name)
