"""A long, noisy series is trained in batches."""

import numpy as np
import pandas as pd
import pytest

from neuroevo import Forecaster
from neuroevo.training.engines import Engine

SMALL = {"workers": 1, "search": {"population_size": 6, "generations": 1}}
SMALL |= {"ensemble": {"size": 4}, "data": {"calendar": False, "shocks": False}}


@pytest.mark.parametrize(
    ("noise", "rows", "adam"), [(1, 6000, True), (1, 4000, False), (0, 6000, False)]
)
def test_only_a_long_and_noisy_series_is_trained_in_batches(monkeypatch, noise, rows, adam):
    methods, train = [], Engine.train

    def spy(engine, jobs, stop=None):
        methods.extend(job.trainer.name for job in jobs)
        return train(engine, jobs, stop)

    monkeypatch.setattr(Engine, "train", spy)
    values = np.sin(np.arange(rows) / 3) + noise * np.random.default_rng(0).normal(size=rows)
    keys = {"trainer": {"epochs": 2}, "effort": {"stepwise": {"rows": None}}}
    Forecaster(**SMALL | keys).fit(pd.Series(values, name="y"))
    assert ("adam" in methods) == adam
