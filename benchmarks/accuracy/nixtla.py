"""statsforecast and neuralforecast. Runs in the peers' environment, so it imports nothing of ours.

Usage: python -m benchmarks.accuracy.nixtla MODEL TRAINING_CSV HORIZON SEASON OUTPUT_JSON
"""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd


def _statistical(model: str, horizon: int, season: int) -> Callable[[pd.DataFrame], Any]:
    from statsforecast import StatsForecast
    from statsforecast.models import AutoARIMA, AutoETS, AutoTheta, Naive

    chosen = {"ets": AutoETS, "arima": AutoARIMA, "theta": AutoTheta}[model]
    tool = StatsForecast([chosen(season_length=season)], freq=1, n_jobs=1, fallback_model=Naive())
    return lambda frame: tool.forecast(df=frame, h=horizon)


def _nhits(horizon: int) -> Callable[[pd.DataFrame], Any]:
    from neuralforecast import NeuralForecast
    from neuralforecast.models import NHITS

    network = NHITS(
        h=horizon,
        input_size=2 * horizon,
        scaler_type="robust",
        accelerator="cpu",
        logger=False,
        enable_progress_bar=False,
    )
    tool = NeuralForecast([network], freq=1)

    def forecast(frame: pd.DataFrame) -> Any:
        tool.fit(frame)
        return tool.predict()

    return forecast


def main(model: str, training: str, horizon: str, season: str, output: str) -> None:
    frame = pd.read_csv(training, dtype={"unique_id": str})
    if model == "nhits":
        forecast = _nhits(int(horizon))
    else:
        forecast = _statistical(model, int(horizon), int(season))
    start = time.process_time()
    table = forecast(frame)
    seconds = time.process_time() - start
    values = {name: rows.iloc[:, -1].tolist() for name, rows in table.groupby("unique_id")}
    Path(output).write_text(json.dumps({"forecast": values, "cpu_seconds": seconds}))


if __name__ == "__main__":
    main(*sys.argv[1:])
