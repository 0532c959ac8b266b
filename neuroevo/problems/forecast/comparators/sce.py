"""Shuffled complex evolution (SCE-UA; Duan, Sorooshian and Gupta 1992) within bounds."""

from collections.abc import Callable

import numpy as np

from neuroevo.arrays import FloatArray


def minimise(
    function: Callable[[FloatArray], float],
    lower: FloatArray,
    upper: FloatArray,
    evaluations: int,
    rng: np.random.Generator,
    complexes: int = 2,
) -> tuple[FloatArray, float]:
    """The best point found in at most `evaluations` calls, and its value. NaN ranks last."""
    dimensions = len(lower)
    size = 2 * dimensions + 1
    points = rng.uniform(lower, upper, (complexes * size, dimensions))
    chances = np.arange(size, 0, -1) / (size * (size + 1) / 2)
    calls = 0

    def value_at(point: FloatArray) -> float:
        nonlocal calls
        calls += 1
        value = function(point) if calls <= evaluations else np.inf
        return np.inf if np.isnan(value) else value

    def evolve(members: np.ndarray) -> None:
        """Replace the worst corner of a simplex drawn from the complex, the best most often."""
        members = members[np.argsort(values[members], kind="stable")]
        *others, worst = members[np.sort(rng.choice(size, dimensions + 1, False, chances))]
        centre = points[others].mean(axis=0)
        box = points[members].min(axis=0), points[members].max(axis=0)
        reflected = 2 * centre - points[worst]
        if (reflected < lower).any() or (reflected > upper).any():
            reflected = rng.uniform(*box)
        for trial in (reflected, (centre + points[worst]) / 2, rng.uniform(*box)):
            if (value := value_at(trial)) < values[worst]:
                break
        points[worst], values[worst] = trial, value

    values = np.array([value_at(point) for point in points])
    while calls < evaluations:
        ranked = np.argsort(values, kind="stable")
        for first in range(complexes):
            for _ in range(size):
                evolve(ranked[first::complexes])
    best = int(np.argmin(values))
    return points[best], float(values[best])
