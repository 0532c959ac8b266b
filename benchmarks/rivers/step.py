"""The time of one step of Adam on a batch of sequences: our kernel, and torch's LSTM."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import torch

from benchmarks.tables import markdown_table
from neuroevo.networks.recurrent import RecurrentArchitecture
from neuroevo.training.engines import Engine
from neuroevo.training.job import SEQUENCES, Job, Trainer

_YEAR, _STEPS, _REPEATS = 365, 20, 5
_SIZES = ((4, 8), (4, 16), (4, 32), (21, 64))  # inputs and cells


def table() -> str:
    torch.set_flush_denormal(True)
    rows, rng = [], np.random.default_rng(0)
    for inputs, cells in _SIZES:
        x, y = rng.normal(size=(SEQUENCES, 2 * _YEAR, inputs)), rng.normal(size=(SEQUENCES, _YEAR))
        shape, adam = RecurrentArchitecture(inputs, (cells,)), Trainer("adam", batch_size=SEQUENCES)
        job = Job(
            shape, x.reshape(SEQUENCES, -1), y, adam, 0, steps=_STEPS, precise=False, steepest=1.0
        )
        works = partial(Engine().train, [job]), partial(_in_torch, x, y, cells)
        fused, theirs = np.min(
            [[_seconds(work) for work in works] for _ in range(_REPEATS)], axis=0
        )
        times = [f"{1000 * it / _STEPS:.2f}" for it in (fused, theirs)]
        rows.append([f"{inputs} inputs, {cells} cells", *times, f"{theirs / fused:.1f}x"])
    return markdown_table(["LSTM, float32", "Fused, ms", "torch.nn.LSTM, ms", "Ratio"], rows)


def _seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def _in_torch(x: np.ndarray, y: np.ndarray, cells: int) -> None:
    inputs, wanted = torch.tensor(x).float(), torch.tensor(y).float()
    lstm, head = torch.nn.LSTM(x.shape[2], cells, batch_first=True), torch.nn.Linear(cells, 1)
    parameters = [*lstm.parameters(), *head.parameters()]
    optimizer = torch.optim.Adam(parameters, 0.01)
    for _ in range(_STEPS):
        optimizer.zero_grad()
        ((head(lstm(inputs)[0][:, _YEAR:])[..., 0] - wanted) ** 2).mean().backward()
        torch.nn.utils.clip_grad_norm_(parameters, 1.0)
        optimizer.step()
