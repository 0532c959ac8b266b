import numpy as np
import pytest

from neuroevo.data.calendar import Frequency
from neuroevo.data.table import Series
from neuroevo.problems.forecast.comparators import ComparatorSettings, fit_comparator
from neuroevo.problems.forecast.comparators.settings import (
    AnfisSettings,
    AnnSettings,
    ArmaSettings,
    ArmaxSettings,
    GpSettings,
    SvrSettings,
)
from neuroevo.problems.forecast.features.task import Task


@pytest.fixture(scope="session")
def monthly():
    """Makes a monthly series out of columns."""

    def make(*columns, start=0):
        return Series("", Frequency.named("MS"), start, np.column_stack(columns).astype(float))

    return make


@pytest.fixture(scope="session")
def fit():
    """Fits a comparator with small budgets, validating on the last quarter."""
    small = {
        "arma": ArmaSettings(order=[1, 1]),
        "armax": ArmaxSettings(order=[1, 2, 1]),
        "ann": AnnSettings(hidden=[2, 3], epochs=30),
        "anfis": AnfisSettings(rules=[2], epochs=3),
        "gp": GpSettings(population_size=60, generations=4),
        "svr": SvrSettings(evaluations=20),
    }

    def make(name, series, task=None, seed=0, **options):
        options = ComparatorSettings(**(small | options))
        start = len(series.values) * 3 // 4
        return fit_comparator(name, series, task or Task("y"), start, seed, options)

    return make
