"""The rate at which this core can multiply and add, with every operand in a register."""

import time

import numpy as np
from numba import njit

from neuroevo.training.fused.transfers import load, store
from neuroevo.training.fused.vectors import PACK_BYTES

ROUNDS = 5_000_000
CHAINS = 4


@njit
def _spin(values: np.ndarray, rounds: int) -> None:
    a, b, c, d = load(values, 0, 0), load(values, 1, 0), load(values, 2, 0), load(values, 3, 0)
    for _ in range(rounds):
        a, b, c, d = 0.5 * a + 1.0, 0.5 * b + 1.0, 0.5 * c + 1.0, 0.5 * d + 1.0
    store(values, 0, 0, a + b + c + d)


def peak_flops() -> float:
    """In float64; float32 has twice the lanes."""
    values, seconds = np.ones((CHAINS, PACK_BYTES // 8)), []
    for _ in range(6):  # the first compiles
        started = time.process_time()
        _spin(values, ROUNDS)
        seconds.append(time.process_time() - started)
    return 2 * values.size * ROUNDS / min(seconds)
