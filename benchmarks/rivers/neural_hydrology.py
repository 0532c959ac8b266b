"""NeuralHydrology's own LSTM, trained and evaluated by its own code.

It runs in the environment of requirements.txt, and imports nothing of neuroevo.
"""

import pickle
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from neuralhydrology.evaluation.evaluate import start_evaluation
from neuralhydrology.training.train import start_training
from neuralhydrology.utils.config import Config

from benchmarks.rivers.records import Record

# Those of its introductory tutorial, for one basin.
_SETTINGS = {
    "model": "cudalstm",
    "head": "regression",
    "output_activation": "linear",
    "hidden_size": 20,
    "initial_forget_bias": 3,
    "output_dropout": 0.4,
    "optimizer": "Adam",
    "loss": "MSE",
    "learning_rate": {0: 1e-2, 30: 5e-3, 40: 1e-3},
    "batch_size": 256,
    "epochs": 50,
    "clip_gradient_norm": 1,
    "seq_length": 365,
    "predict_last_n": 1,
}
# An epoch of many basins has as many times the steps.
_OF_MANY = {
    "hidden_size": 64,
    "loss": "NSE",
    "learning_rate": {0: 5e-3, 6: 2e-3, 9: 5e-4},
    "epochs": 10,
}
_WAVES = ["year_sine", "year_cosine"]


def simulate(record: Record, seed: int, epochs: int | None = None) -> np.ndarray:
    """From the weather alone: by basin and day, with NaN before the test."""
    torch.set_num_threads(1)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _write_dataset(record, folder)
        settings = _settings(record, seed, folder) | ({"epochs": epochs} if epochs else {})
        start_training(Config(settings))
        (run,) = (folder / "runs").iterdir()
        start_evaluation(Config(run / "config.yml"), run, period="test")
        (file,) = run.glob("test/*/test_results.p")
        results = pickle.loads(file.read_bytes())
    days = record.frame["date"].drop_duplicates()
    flows = (results[basin]["1D"]["xr"]["flow_sim"].isel(time_step=-1) for basin in record.basins)
    return np.maximum([own.to_series().reindex(days).to_numpy(float) for own in flows], 0.0)


def _write_dataset(record: Record, folder: Path) -> None:
    (folder / "time_series").mkdir()
    for basin, rows in record.frame.groupby("basin"):
        rows = rows.set_index(pd.DatetimeIndex(rows["date"]).as_unit("ns"))
        angle = 2 * np.pi * rows.index.dayofyear.to_numpy() / 365.25
        # It would drop every sequence that has a gap in its weather.
        table = rows[record.weather].interpolate(limit_direction="both")
        table[_WAVES] = np.column_stack([np.sin(angle), np.cos(angle)])
        table["flow"] = rows["flow"]
        table.to_xarray().to_netcdf(folder / "time_series" / f"{basin}.nc")
    if record.attributes is not None:
        (folder / "attributes").mkdir()
        record.attributes.to_csv(folder / "attributes" / "attributes.csv")
    gauged = [basin for basin in record.basins if basin not in record.ungauged]
    (folder / "train.txt").write_text("\n".join(gauged))
    (folder / "test.txt").write_text("\n".join(record.basins))


def _settings(record: Record, seed: int, folder: Path) -> dict:
    dates = record.frame["date"]
    periods = {
        "train_start_date": dates.min(),
        "train_end_date": record.test_start - pd.Timedelta(days=1),
        "test_start_date": record.test_start,
        "test_end_date": dates.max(),
    }
    return {
        **_SETTINGS,
        **(_OF_MANY if len(record.basins) > 1 else {}),
        **{key: day.strftime("%d/%m/%Y") for key, day in periods.items()},
        "experiment_name": "peer",
        "run_dir": folder / "runs",
        "dataset": "generic",
        "data_dir": folder,
        "train_basin_file": folder / "train.txt",
        "test_basin_file": folder / "test.txt",
        "dynamic_inputs": [*record.weather, *_WAVES],
        "static_attributes": [] if record.attributes is None else list(record.attributes),
        "target_variables": ["flow"],
        "seed": seed,
        "device": "cpu",
        "num_workers": 0,
        "validate_every": None,
        "log_tensorboard": False,
        "verbose": 0,
    }
