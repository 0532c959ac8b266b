"""The hydrologist's usual network, in plain torch: the mean of three LSTMs."""

import numpy as np
import pandas as pd
import torch

from benchmarks.rivers.records import HORIZON, Record

_YEAR, _MEMBERS, _DROPOUT, _RATE, _FORGET_BIAS = 365, 3, 0.2, 0.01, 3.0


class _Network(torch.nn.Module):
    def __init__(self, inputs: int, cells: int, outputs: int) -> None:
        super().__init__()
        self.lstm = torch.nn.LSTM(inputs, cells, batch_first=True)
        self.head = torch.nn.Sequential(torch.nn.Dropout(_DROPOUT), torch.nn.Linear(cells, outputs))
        with torch.no_grad():
            self.lstm.bias_hh_l0[cells : 2 * cells] = _FORGET_BIAS

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.head(self.lstm(x)[0])


def simulate(record: Record, seed: int) -> np.ndarray:
    """From the weather alone: by basin and day."""
    flow = record.array(["flow"])
    return _fitted(record, _inputs(record), flow, seed)[..., 0]


def forecast(record: Record, seed: int) -> np.ndarray:
    """From the flow so far and the weather to come: by basin, origin and step."""
    flow, inputs = record.array(["flow"]), _inputs(record)
    past = _standard(_bridged(flow), record.first_test_day)
    coming = [_ahead(inputs[..., : len(record.weather)], step) for step in range(1, HORIZON + 1)]
    targets = np.concatenate([_ahead(flow, step) for step in range(1, HORIZON + 1)], axis=-1)
    # No target of the test period is learnt.
    for step in range(1, HORIZON + 1):
        targets[:, record.first_test_day - step :, step - 1] = np.nan
    x = np.nan_to_num(np.concatenate([past, inputs, *coming], axis=-1))
    return _fitted(record, x, targets, seed)


def _inputs(record: Record) -> np.ndarray:
    weather = _standard(_bridged(record.array(record.weather)), record.first_test_day)
    angle = 2 * np.pi * record.frame["date"].dt.day_of_year.to_numpy() / 365.25
    parts = [weather, np.column_stack([np.sin(angle), np.cos(angle)]).reshape(len(weather), -1, 2)]
    if record.attributes is not None:
        own = _standard(record.attributes.loc[record.basins].to_numpy()[:, None], 1)
        parts.append(own.repeat(weather.shape[1], axis=1))
    return np.concatenate(parts, axis=-1)


def _bridged(values: np.ndarray) -> np.ndarray:
    return np.array([pd.DataFrame(own).interpolate(limit_direction="both") for own in values])


def _standard(values: np.ndarray, days: int) -> np.ndarray:
    seen = values[:, :days]
    return (values - seen.mean(axis=(0, 1))) / seen.std(axis=(0, 1))


def _ahead(values: np.ndarray, days: int) -> np.ndarray:
    return np.pad(values[:, days:], ((0, 0), (0, days), (0, 0)), constant_values=np.nan)


def _fitted(record: Record, inputs: np.ndarray, targets: np.ndarray, seed: int) -> np.ndarray:
    many, days = len(inputs) > 1, record.first_test_day
    cells, steps, windows = (64, 1200, 16) if many else (32, 400, 8)
    gauged = np.flatnonzero(~np.isin(record.basins, record.ungauged))
    centre, spread = np.nanmean(targets[gauged, :days]), np.nanstd(targets[gauged, :days])
    # Each basin's error counts against its own variance, as in the NSE.
    weights = (spread / (np.nanstd(targets[:, :days], axis=(1, 2)) + 0.1 * spread * many)) ** 2
    x, y, weight = (
        torch.tensor(it).float() for it in (inputs, (targets - centre) / spread, weights)
    )
    rng, outputs = np.random.default_rng(seed), []
    torch.manual_seed(seed)
    for _ in range(_MEMBERS):
        network = _Network(x.shape[-1], cells, y.shape[-1])
        optimizer = torch.optim.Adam(network.parameters())
        schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, _RATE, total_steps=steps)
        for _ in range(steps):
            basin = rng.choice(gauged, (windows, 1))
            rows = rng.integers(days - 2 * _YEAR + 1, size=(windows, 1)) + np.arange(2 * _YEAR)
            wanted = y[basin, rows][:, _YEAR:]
            errors = (network(x[basin, rows])[:, _YEAR:] - wanted.nan_to_num()) * ~wanted.isnan()
            optimizer.zero_grad()
            (errors**2 * weight[basin, None]).mean().backward()
            torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
            optimizer.step()
            schedule.step()
        with torch.no_grad():
            outputs.append(network.eval()(x).numpy())
    return np.maximum(np.mean(outputs, axis=0) * spread + centre, 0.0)
