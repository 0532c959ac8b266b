"""A long, noisy series is trained in batches."""

import numpy as np
import pandas as pd
import pytest

from neuroevo import Forecaster
from neuroevo.training.engines import Engine

SMALL = {"workers": 1, "search": {"population_size": 6, "generations": 1}}
SMALL |= {"ensemble": {"size": 4}, "data": {"calendar": False, "shocks": False}}


@pytest.mark.parametrize(
    ("noise", "rows", "horizon", "adam"),
    [(1, 6000, 8, True), (1, 6000, 1, False), (1, 4000, 8, False), (0, 6000, 8, False)],
)
def test_only_a_long_noisy_series_far_ahead_takes_batches(monkeypatch, noise, rows, horizon, adam):
    methods, train = [], Engine.train

    def spy(engine, jobs, stop=None):
        methods.extend(job.trainer.name for job in jobs)
        return train(engine, jobs, stop)

    monkeypatch.setattr(Engine, "train", spy)
    values = np.sin(np.arange(rows) / 3) + noise * np.random.default_rng(0).normal(size=rows)
    keys = {"trainer": {"epochs": 2}, "effort": {"stepwise": {"rows": None}}}
    Forecaster(horizon=horizon, **SMALL | keys).fit(pd.Series(values, name="y"))
    assert ("adam" in methods) == adam
