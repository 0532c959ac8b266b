"""Orders and coefficients of the linear models, from a table of anomalies whose first column is z:

z(t) = c + sum a_i z(t-i) + sum b_j x(t-j) + e(t) + sum m_k e(t-k)
"""

import warnings
from itertools import product
from typing import NamedTuple

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.features.gaps import bridge_gaps
from neuroevo.problems.forecast.features.windows import Input, gather

# The latest rows that are used. More would cost time and leave a dozen coefficients as they are.
_LEAST_SQUARES_ROWS = 100_000
_LIKELIHOOD_ROWS = 5_000
_SHORTLIST = 6
_ROWS_A_TERM = 5
_LEAST_VARIANCE = 1e-20  # of anomalies; an exact fit must not win on rounding


class Order(NamedTuple):
    ar: int
    inputs: int = 0  # lags of each other column
    ma: int = 0


class Estimate(NamedTuple):
    coefficients: FloatArray  # c, then one for each of `terms`, then the moving average's
    aic: float


def terms(order: Order, columns: int, first_future_column: int) -> list[Input]:
    """The regressors, with lags counted from the origin: the row before the one forecast."""
    inputs = [Input(0, lag) for lag in range(order.ar)]
    for column in range(1, columns):
        first = -1 if column >= first_future_column else 0
        inputs += [Input(column, first + lag) for lag in range(order.inputs)]
    return inputs


class Estimator:
    def __init__(self, anomalies: FloatArray, first_future_column: int) -> None:
        self._anomalies = anomalies[-_LEAST_SQUARES_ROWS:]
        self._bridged = bridge_gaps(self._anomalies)
        self._first_future_column = first_future_column

    def choose_ar(self, highest: int) -> Order:
        """The order with the lowest AIC. One QR factorisation serves all, as they are nested."""
        highest = min(highest, len(self._origins(Order(1))) // _ROWS_A_TERM)
        origins = self._origins(Order(highest))
        if len(origins) < highest + 2:
            return Order(0)
        table = np.column_stack(self._regression(Order(highest), origins))
        triangle = np.asarray(np.linalg.qr(table, mode="r"))
        squares = np.cumsum(triangle[::-1, -1] ** 2)[-2::-1]
        return Order(int(np.argmin(_aic(squares, len(origins), np.arange(highest + 1) + 1))))

    def choose(self, lowest: Order, highest: Order) -> Order:
        """The order with the lowest AIC by likelihood, among those a regression ranks best."""
        rows = len(self._origins(Order(min(highest.ar, 1))))
        ranges = (range(low, high + 1) for low, high in zip(lowest, highest, strict=True))
        orders = [Order(*order) for order in product(*ranges)]
        orders = [order for order in orders if self._size(order) * _ROWS_A_TERM <= rows]
        if not orders:
            return lowest
        widest = Order(*map(max, zip(*orders, strict=True)))
        origins = self._origins(widest)[-_LIKELIHOOD_ROWS:]
        shocks = self._shocks(widest)
        guesses = {order: self._regress(order, origins, shocks) for order in orders}
        shortlist = sorted(orders, key=lambda order: guesses[order].aic)[:_SHORTLIST]
        return min(shortlist, key=lambda order: self._refine(order, origins, guesses[order]).aic)

    def fit(self, order: Order) -> FloatArray:
        origins = self._origins(order)
        if order == Order(0) and not len(origins):
            return np.zeros(1)
        if len(origins) < self._size(order):
            raise NeuroevoError(
                f"A linear model of {self._size(order)} coefficients needs as many rows, and "
                f"{len(origins)} are usable. Give a longer record or a lower order."
            )
        if order.ma:
            origins = origins[-_LIKELIHOOD_ROWS:]
        guess = self._regress(order, origins, self._shocks(order))
        return self._refine(order, origins, guess).coefficients

    def _terms(self, order: Order) -> list[Input]:
        return terms(order, self._anomalies.shape[1], self._first_future_column)

    def _size(self, order: Order) -> int:
        return 1 + len(self._terms(order)) + order.ma

    def _origins(self, order: Order) -> IntArray:
        """Those with a whole window, a known target after them and, if it is used, one at them."""
        known = ~np.isnan(self._anomalies[:, 0])
        usable = known[1:] & known[:-1] if order.ar else known[1:].copy()
        usable[: max(order.ar - 1, order.inputs - 1, 0)] = False
        return np.flatnonzero(usable)

    def _regression(self, order: Order, origins: IntArray) -> tuple[FloatArray, FloatArray]:
        regressors = gather(self._bridged.T, self._terms(order), origins)
        return np.column_stack([np.ones(len(origins)), regressors]), self._bridged[origins + 1, 0]

    def _shocks(self, order: Order) -> FloatArray:
        """Stand-ins for e(t): what a long autoregression leaves (Hannan and Rissanen)."""
        shocks = np.zeros((len(self._bridged), 1))
        if order.ma:
            length = min(order.ar + order.ma + 10, len(self._origins(Order(1))) // _ROWS_A_TERM)
            origins = self._origins(Order(1))
            x, y = self._regression(Order(length, order.inputs), origins)
            shocks[origins + 1, 0] = y - x @ np.linalg.lstsq(x, y)[0]
        return shocks

    def _regress(self, order: Order, origins: IntArray, shocks: FloatArray) -> Estimate:
        x, y = self._regression(order, origins)
        if order.ma:
            x = np.hstack(
                [x, gather(shocks.T, [Input(0, lag) for lag in range(order.ma)], origins)]
            )
        coefficients = np.linalg.lstsq(x, y)[0].astype(float)
        errors = y - x @ coefficients
        return Estimate(coefficients, float(_aic(errors @ errors, len(y), x.shape[1])))

    def _refine(self, order: Order, origins: IntArray, guess: Estimate) -> Estimate:
        """Maximise the likelihood. Without a moving average, least squares already has."""
        if not order.ma:
            return guess
        every = np.arange(origins[0], origins[-1] + 1)
        x, y = self._regression(order, every)
        y[~np.isin(every, origins)] = np.nan
        return _most_likely(x, y, guess)


def _most_likely(x: FloatArray, y: FloatArray, guess: Estimate) -> Estimate:
    """A regression whose errors are a moving average.

    statsmodels' own ARMAX is a regression on the inputs with ARMA errors, which is another model.
    With the lags of z among the regressors, this one is the difference equation.
    """
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    slopes, average = np.split(guess.coefficients, [x.shape[1]])
    guess = Estimate(np.append(slopes, _forgetful(average)), guess.aic)
    # Lags are nearly collinear. On orthonormal regressors the optimiser needs far fewer steps.
    _, sizes, directions = np.linalg.svd(x / np.sqrt(len(x)), full_matrices=False)
    kept = sizes > 1e-8 * sizes[0]
    basis = directions[kept].T / sizes[kept]
    start = (sizes * (directions @ slopes))[kept]
    options = {"disp": False, "maxiter": 100, "cov_type": "none"}
    with warnings.catch_warnings(action="ignore"):
        model = SARIMAX(y, x @ basis, order=(0, 0, len(average)), concentrate_scale=True)
        fitted = model.fit(np.append(start, _forgetful(average)), **options)
        if not np.isfinite([*fitted.params, fitted.llf]).all():  # as when the fit is exact
            return guess
        average = _forgetful(fitted.maparams)
        if not np.array_equal(average, fitted.maparams):
            held = dict(zip(model.param_names[len(start) :], average, strict=True))
            fitted = model.fit_constrained(held, start, **options)
    coefficients = np.append(basis @ fitted.params[: len(start)], average)
    return Estimate(coefficients, 2 * (len(coefficients) + 1 - float(fitted.llf)))


def _forgetful(average: FloatArray) -> FloatArray:
    """With a root near 1, a forecast would depend for ever on where its series happens to start."""
    return -damped(-average, 0.95)


def damped(coefficients: FloatArray, radius: float = 1.0) -> FloatArray:
    """Autoregressive coefficients with their roots drawn within `radius`, so none explodes."""
    if np.abs(coefficients).sum() <= radius ** len(coefficients):
        return coefficients
    largest = np.abs(np.roots([1.0, *-coefficients])).max()
    return coefficients * min(radius / largest, 1.0) ** np.arange(1, len(coefficients) + 1)


def _aic(squares: FloatArray | float, rows: int, size: IntArray | int) -> FloatArray:
    variance = np.maximum(squares / rows, _LEAST_VARIANCE)
    return rows * (np.log(2 * np.pi * variance) + 1) + 2 * (size + 1)
