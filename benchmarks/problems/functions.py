"""The test functions and their measures, which the peers' environment imports too."""

import numpy as np

SIZE, BOUND, GOAL = 10, 5.0, 1e-8
MOST_EVALUATIONS = 200_000
ZDT_SIZE, ZDT_POPULATION, ZDT_GENERATIONS = 30, 100, (50, 200)
REFERENCE = (1.1, 1.1)

_ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(SIZE, SIZE)))[0]
_SCALES = 1e6 ** np.linspace(0, 1, SIZE)


def sphere(x: np.ndarray) -> float:
    return float(((x - 1) ** 2).sum())


def rotated_ellipsoid(x: np.ndarray) -> float:
    return float(_SCALES @ (_ROTATION @ (x - 1)) ** 2)


def rosenbrock(x: np.ndarray) -> float:
    return float((100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum())


def rastrigin(x: np.ndarray) -> float:
    """Its many minima need the restarts."""
    return float(((x - 1) ** 2 + 10 * (1 - np.cos(2 * np.pi * (x - 1)))).sum())


def cornered_sphere(x: np.ndarray) -> float:
    """Half the coordinates of its minimum lie on a bound."""
    beyond = np.arange(SIZE) % 2
    return float(((x - np.where(beyond, BOUND + 1, 1)) ** 2).sum() - beyond.sum())


def zdt1(x: np.ndarray) -> tuple[float, float]:
    g = 1 + 9 * x[1:].mean()
    return x[0], g * (1 - np.sqrt(x[0] / g))


def zdt3(x: np.ndarray) -> tuple[float, float]:
    return x[0], zdt1(x)[1] - x[0] * np.sin(10 * np.pi * x[0])


SINGLE = {
    each.__name__: each
    for each in (sphere, rotated_ellipsoid, rosenbrock, rastrigin, cornered_sphere)
}
SEVERAL = {"zdt1": zdt1, "zdt3": zdt3}


def hypervolume(points: np.ndarray) -> float:
    """The area that points of two objectives dominate, up to the reference point."""
    first, second = np.minimum(points[np.argsort(points[:, 0])], REFERENCE).T
    return float(
        np.diff(first, append=REFERENCE[0]) @ (REFERENCE[1] - np.minimum.accumulate(second))
    )
