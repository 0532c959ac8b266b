"""The other tools. Each returns {"forecast": {series: held-out forecasts}, "cpu_seconds": ...}."""

import json
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

from benchmarks.accuracy.cases import Case
from benchmarks.accuracy.ours import candidate_inputs
from benchmarks.environments import peer_python, run_module

REQUIREMENTS = Path(__file__).with_name("requirements.txt")
LABELS = {
    "persistence": "persistence",
    "seasonal_ar1": "seasonal AR(1)",
    "par": "periodic AR(1)",
    "ridge": "ridge ARX",
    "boosting": "boosting",
    "theta": "AutoTheta",
    "ets": "AutoETS",
    "arima": "AutoARIMA",
    "nhits": "NHITS",
}


def run_peer(model: str, case: Case, environment: Path | None = None) -> dict[str, Any]:
    if case.lead is None:
        return _run_nixtla(model, case, peer_python(REQUIREMENTS, environment))
    start = time.process_time()
    with threadpool_limits(1):
        forecast = _rolling(model, case, case.lead)
    if case.training["y"].min() >= 0:
        forecast = forecast.clip(lower=0)
    return {
        "forecast": {case.names[0]: forecast[case.is_held_out].tolist()},
        "cpu_seconds": time.process_time() - start,
    }


def _run_nixtla(model: str, case: Case, python: Path) -> dict[str, Any]:
    frame = case.training[["unique_id", "y"]].copy()
    frame["ds"] = frame.groupby("unique_id").cumcount()
    # These tools refuse gaps: fill each from the same phase of the season before.
    frame["y"] = frame.groupby(["unique_id", frame["ds"] % case.season])["y"].ffill()
    frame["y"] = frame.groupby("unique_id")["y"].bfill()
    with tempfile.TemporaryDirectory() as folder:
        training, output = Path(folder, "training.csv"), Path(folder, "forecast.json")
        frame.to_csv(training, index=False)
        arguments = (model, training, str(case.held_out), str(case.season), output)
        run_module(python, "benchmarks.accuracy.nixtla", *arguments)
        return dict(json.loads(output.read_text()))


def _rolling(model: str, case: Case, lead: int) -> pd.Series:
    """A forecast of every row from `lead` rows before, with parameters from the training rows."""
    if model == "persistence":
        return case.frame["y"].ffill().shift(lead)
    if model == "seasonal_ar1":
        return _seasonal_ar1(case, lead)
    if model == "par":
        return _periodic_ar1(case, lead)
    if model == "ridge":
        ridge = RidgeCV(alphas=np.logspace(-6, 4, 11))
        return _regression(make_pipeline(StandardScaler(), ridge), case, lead)
    return _regression(HistGradientBoostingRegressor(random_state=0), case, lead)


def _seasonal_ar1(case: Case, lead: int) -> pd.Series:
    """AR(1) on values standardised by the mean and deviation of their period of the year."""
    phase = pd.Series(np.arange(len(case.frame)) % case.season)
    by_phase = case.frame["y"].mask(case.is_held_out).groupby(phase)
    mean, deviation = by_phase.transform("mean"), by_phase.transform("std")
    standard = (case.frame["y"] - mean) / deviation
    pairs = pd.DataFrame({"now": standard, "before": standard.shift(lead)})
    pairs = pairs[~case.is_held_out].dropna()
    slope = (pairs["now"] @ pairs["before"]) / (pairs["before"] @ pairs["before"])
    return mean + deviation * slope * standard.ffill().shift(lead)


def _periodic_ar1(case: Case, lead: int) -> pd.Series:
    """A least-squares line for each period of the year: the comparator `par`, written apart."""
    values, phase = case.frame["y"], np.arange(len(case.frame)) % case.season
    pairs = pd.DataFrame({"before": values.shift(lead), "now": values, "phase": phase})
    groups = pairs[~case.is_held_out].dropna().groupby("phase")
    lines = np.array([np.polyfit(rows["before"], rows["now"], 1) for _, rows in groups])
    return lines[phase, 0] * values.ffill().shift(lead) + lines[phase, 1]


def _regression(regressor: Any, case: Case, lead: int) -> pd.Series:
    """Regress the change since the origin on every input that our search may choose."""
    known, (inputs, periods) = case.frame, candidate_inputs(case)
    columns = [
        known[name].rolling(span, min_periods=1).mean().shift(lead + lag)
        for name, lag, span in inputs
    ]
    # Not with a paper's fixed lags: waves of Mackey-Glass's drifting cycle would handicap a peer.
    if not case.lags:
        turns = pd.Series(2 * np.pi * np.arange(len(known)), known.index)
        columns += [wave(turns / period) for period in periods for wave in (np.sin, np.cos)]
    lagged = pd.concat(columns, axis=1, ignore_index=True)
    # Trees cannot pass the highest flow they were trained on unless they predict the change.
    latest = known["y"].ffill().shift(lead)
    change = known["y"] - latest
    usable = ~case.is_held_out & lagged.notna().all(axis=1) & change.notna()
    regressor.fit(lagged[usable].to_numpy(), change[usable].to_numpy())
    return latest + regressor.predict(lagged.ffill().fillna(0).to_numpy())
