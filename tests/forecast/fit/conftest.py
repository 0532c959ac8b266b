import numpy as np
import pandas as pd
import pytest

from neuroevo import Forecaster


@pytest.fixture(scope="session")
def quick():
    """Makes a Forecaster with a small budget."""

    def make(search="auto", population=8, generations=2, **settings):
        budget = {"name": search, "population_size": population, "generations": generations}
        if settings.get("model", "evolved") != "evolved":
            return Forecaster(**settings)
        return Forecaster(search=budget, **{"workers": 1} | settings)

    return make


@pytest.fixture(scope="session")
def make_river():
    """A store that rain fills on the same day; `lag` delays that."""

    def make(days=500, lag=1):
        rng = np.random.default_rng(0)
        rain = rng.gamma(0.5, 6, days)
        flow = 1 + np.convolve(rain, [0] * lag + list(0.5 * 0.6 ** np.arange(20)))[:days]
        flow *= rng.lognormal(0, 0.01, days)
        dates = pd.date_range("2001-01-01", periods=days)
        return pd.DataFrame({"date": dates, "flow": flow, "rain": rain, "noise": rng.random(days)})

    return make


@pytest.fixture(scope="session")
def make_shops():
    """Monthly sales of very different sizes, each with a trend and a season."""

    def make(count=4, months=72):
        rng, time = np.random.default_rng(0), np.arange(months)
        shape = (1 + time / 100) * (1 + 0.3 * np.sin(2 * np.pi * time / 12))
        dates = pd.date_range("2010-01-01", periods=months, freq="MS")
        shops = [
            pd.DataFrame({"unique_id": f"s{shop:02}", "ds": dates, "y": 3.0**shop * shape * noise})
            for shop, noise in enumerate(rng.lognormal(0, 0.02, (count, months)))
        ]
        return pd.concat(shops, ignore_index=True)

    return make
