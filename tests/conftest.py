import os
import sys
from pathlib import Path

import pytest

# Tests run side by side, so threads inside BLAS would only get in each other's way.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

REPOSITORY = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def repository():
    """The root of the checkout."""
    return REPOSITORY


@pytest.fixture(scope="session")
def shared_data():
    """Real records that we may not redistribute, kept in a folder beside the checkout."""
    folder = REPOSITORY.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip(f"{folder} is absent")
    return folder


@pytest.fixture(scope="session")
def river_csv(tmp_path_factory):
    """A small daily record in which `flow` follows the day before's `rain`."""
    import numpy as np
    import pandas as pd

    rain = np.random.default_rng(0).gamma(0.6, 5, 240)
    flow = 2 + np.convolve(rain, [0, 0.5, 0.3, 0.1])[: len(rain)]
    dates = pd.date_range("2020-01-01", periods=len(rain))
    path = tmp_path_factory.mktemp("data") / "river.csv"
    pd.DataFrame({"flow": flow, "rain": rain}, dates).round(3).to_csv(path, index_label="date")
    return path


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs `neuroevo WORDS` in process, in a fresh directory, and returns all that it printed."""
    from neuroevo.cli.main import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(*words, status=0):
        returned = main([str(word) for word in words])
        printed = "".join(capsys.readouterr())
        assert returned == status, printed
        return printed

    return run


@pytest.fixture
def no_reports(monkeypatch):
    """Drawing a run's report takes longer than a tiny run does."""
    from neuroevo.problems.forecast.report import page

    monkeypatch.setattr(page, "write_report", lambda result, path: path.touch())


@pytest.fixture
def torch_exports():
    """A plugin's network goes through torch's own exporter."""
    import torch

    if torch.__version__ < "2.7":
        pytest.skip("the exporter of torch 2.6 fails with the releases of onnxscript that we allow")
