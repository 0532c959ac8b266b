import numpy as np
import pandas as pd
import pytest

from neuroevo.data.frames import table_from_frame
from neuroevo.problems.forecast.fit.pipeline import Fitting
from neuroevo.problems.forecast.report.page import write_report
from neuroevo.settings import make_settings

QUICK = {"search": {"population_size": 4, "generations": 2}, "trainer": {"epochs": 5}, "workers": 1}


@pytest.fixture(scope="session")
def awkward():
    """A name with HTML, a formula for matplotlib, a template and letters that few fonts hold."""
    return '<img src=x onerror="window.injected=1"> $\\frac{$ {{ 7*7 }} 流量'


@pytest.fixture(scope="session")
def reported(tmp_path_factory):
    """Fits a frame, and returns the result and the path of its page."""

    def fit(frame, **overrides):
        settings = make_settings(**QUICK | overrides)
        result = Fitting(table_from_frame(frame, settings.data.read_options()), settings).run()
        path = tmp_path_factory.mktemp("report") / "report.html"
        write_report(result, path)
        return result, path

    return fit


@pytest.fixture(scope="session")
def river(reported, river_csv, awkward):
    frame = pd.read_csv(river_csv).rename(columns={"flow": awkward, "rain": f"rain {awkward}"})
    frame.loc[[100, 220], awkward] = np.nan
    return reported(frame, horizon=3, data={"target": awkward})


@pytest.fixture(scope="session")
def shops(reported, awkward):
    rng = np.random.default_rng(0)
    lengths = {"shop 2": 60, "shop 10": 50, "depot": 70, awkward: 3}
    frame = pd.concat(
        pd.DataFrame(
            {
                "unique_id": name,
                "ds": pd.date_range("2010-01-01", periods=length, freq="MS"),
                "y": rng.gamma(9, 10**place, length),
            }
        )
        for place, (name, length) in enumerate(lengths.items())
    )
    return reported(frame, horizon=2, ensemble={"shared": False})
