"""Support vector regression with an RBF kernel, its three constants tuned by SCE-UA."""

import warnings

import numpy as np

from neuroevo.arrays import FloatArray, State
from neuroevo.problems.forecast.comparators.sce import minimise
from neuroevo.problems.forecast.comparators.settings import ComparatorSettings
from neuroevo.problems.forecast.comparators.windowed import Samples, WindowedModel

_RANGES = {"c": (1e-2, 1e2), "epsilon": (1e-4, 0.2), "sigma": (0.1, 10.0)}
# A fit costs the square of its rows or more, and tuning takes hundreds of fits.
_TUNING_ROWS = 600
_ROWS_AT_ONCE = 1024


class Svr(WindowedModel):
    kind = "svr"

    @staticmethod
    def choose(
        train: Samples, validation: Samples, seed: int, options: ComparatorSettings
    ) -> State:
        train = train.part(slice(-_TUNING_ROWS, None))

        def design_at(logs: FloatArray) -> State:
            return dict(zip(_RANGES, np.exp(logs).tolist(), strict=True))

        def error(logs: FloatArray) -> float:
            design = design_at(logs)
            return validation.error(_predict(design, Svr.learn(design, train), validation.x))

        lower, upper = np.log(list(_RANGES.values())).T
        rng = np.random.default_rng(seed)
        return design_at(minimise(error, lower, upper, options.svr.evaluations, rng)[0])

    @staticmethod
    def learn(design: State, samples: Samples) -> State:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.svm import SVR

        machine = SVR(
            C=design["c"],
            epsilon=design["epsilon"],
            gamma=0.5 / design["sigma"] ** 2,
            max_iter=100 * len(samples.y),
        )
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            machine.fit(samples.x, samples.y)
        return {
            "vectors": machine.support_vectors_,
            "weights": machine.dual_coef_[0],
            "constant": float(machine.intercept_[0]),
        }

    def predict(self, x: FloatArray) -> FloatArray:
        return _predict(self.design, self.parameters, x)

    def describe(self) -> str:
        return (
            f"{len(self.parameters['vectors'])} support vectors on {self._inputs_in_words()}; "
            "C {c:.3g}, epsilon {epsilon:.3g}, sigma {sigma:.3g}".format(**self.design)
        )


def _predict(design: State, parameters: State, x: FloatArray) -> FloatArray:
    """The kernel sum in numpy, so that a saved model is its arrays and not a pickled object."""
    vectors, forecast = parameters["vectors"], np.empty(len(x))
    for first in range(0, len(x), _ROWS_AT_ONCE):
        rows = x[first : first + _ROWS_AT_ONCE]
        squares = (rows**2).sum(axis=1)[:, None] - 2 * rows @ vectors.T + (vectors**2).sum(axis=1)
        kernel = np.exp(squares * (-0.5 / design["sigma"] ** 2))
        forecast[first : first + _ROWS_AT_ONCE] = kernel @ parameters["weights"]
    return forecast + parameters["constant"]
