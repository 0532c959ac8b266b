"""Measures of forecast error: scores for reports, losses for the search, and a test of two models.

One masking rule holds throughout: a pair whose observation is NaN is left out. A forecast that is
not finite is never left out, so a model cannot look better by failing.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from neuroevo import plugins
from neuroevo.arrays import FloatArray
from neuroevo.errors import NeuroevoError

Loss = Callable[[FloatArray, FloatArray], float]


def mse(observed: FloatArray, forecast: FloatArray) -> float:
    """Mean squared error."""
    errors = forecast - observed
    return float(errors @ errors) / errors.size


def rmse(observed: FloatArray, forecast: FloatArray) -> float:
    """Root mean squared error."""
    return math.sqrt(mse(observed, forecast))


def mae(observed: FloatArray, forecast: FloatArray) -> float:
    """Mean absolute error."""
    return float(np.abs(forecast - observed).sum()) / observed.size


def wql(observed: FloatArray, forecast: FloatArray, levels: Sequence[float] = (0.5,)) -> float:
    """Weighted quantile loss: twice the mean pinball loss, over the mean size of the observations.

    `forecast` has a column for each level. A plain forecast is taken for the median.
    """
    return _ratio(pinball(observed, forecast, levels), float(np.abs(observed).sum()))


def pinball(observed: FloatArray, forecast: FloatArray, levels: Sequence[float]) -> float:
    """Twice the pinball loss, averaged over the levels and summed over the known observations."""
    known = ~np.isnan(observed)
    misses = observed[known][:, None] - forecast[known].reshape(-1, len(levels))
    return float((np.abs(misses) + (2 * np.array(levels) - 1) * misses).sum()) / len(levels)


def nmse(observed: FloatArray, forecast: FloatArray) -> float:
    """Mean squared error over the variance of the observations."""
    return _ratio(mse(observed, forecast), _deviation(observed) ** 2)


def mape(observed: FloatArray, forecast: FloatArray) -> float:
    """Mean absolute error in percent of each observation; undefined if one is zero."""
    return 100 * float(np.abs(_relative_errors(observed, forecast)).mean())


def mre(observed: FloatArray, forecast: FloatArray) -> float:
    """Mean relative error as a fraction, positive where forecasts run high."""
    return float(_relative_errors(observed, forecast).mean())


def smape(observed: FloatArray, forecast: FloatArray) -> float:
    """Symmetric percentage error, from 0 to 200. Zero forecast as zero is no error."""
    sizes = np.abs(observed) + np.abs(forecast)
    sizes[sizes == 0] = 1
    return 200 * float((np.abs(forecast - observed) / sizes).sum()) / observed.size


def r(observed: FloatArray, forecast: FloatArray) -> float:
    """Pearson's correlation."""
    covariance = float((observed - observed.mean()) @ (forecast - forecast.mean())) / observed.size
    return float(np.clip(_ratio(covariance, _deviation(observed) * _deviation(forecast)), -1, 1))


def nse(observed: FloatArray, forecast: FloatArray) -> float:
    """Nash-Sutcliffe efficiency."""
    return 1 - nmse(observed, forecast)


def kge(observed: FloatArray, forecast: FloatArray) -> float:
    """Kling-Gupta efficiency (2009), from the correlation and the ratios of spread and mean."""
    spread = _ratio(_deviation(forecast), _deviation(observed))
    bias = _ratio(float(forecast.mean()), float(observed.mean()))
    return 1 - math.hypot(r(observed, forecast) - 1, spread - 1, bias - 1)


_HIGHER_IS_BETTER: tuple[Loss, ...] = (r, nse, kge)


def score(
    observed: ArrayLike, forecast: ArrayLike, scale: ArrayLike | None = None
) -> dict[str, float | None]:
    """Every measure by name, None where it is undefined.

    `scale` is MASE's divisor, the in-sample error of a naive forecast: one number, or one
    for each value when series are pooled.
    """
    observed, forecast = _same_shape(observed, forecast)
    known = ~np.isnan(observed)
    scales = np.broadcast_to(np.asarray(np.nan if scale is None else scale, float), known.shape)

    def mase(observed: FloatArray, forecast: FloatArray) -> float:
        return float(np.mean(np.abs(forecast - observed) / scales[known]))

    observed, forecast = observed[known], forecast[known]
    scores: dict[str, float | None] = {}
    with np.errstate(all="ignore"):
        for measure in (rmse, mse, mae, nmse, mape, smape, mase, r, nse, kge, mre):
            value = measure(observed, forecast) if observed.size else math.nan
            scores[measure.__name__] = value if math.isfinite(value) else None
    return scores


def loss_function(spec: Any) -> Loss:
    """The metric that `spec` names, built in or a plugin, turned so that lower is better.

    A metric is called with two flat arrays that hold no gap. If its best value is 1, as an
    efficiency's is, it says so with the attribute `higher_is_better = True`.
    """
    return _Loss(plugins.build("metric", spec))


@dataclass(frozen=True)
class _Loss:
    """A class, not a closure, so that it can be sent to workers."""

    measure: Loss

    def __call__(self, observed: FloatArray, forecast: FloatArray) -> float:
        observed, forecast = _same_shape(observed, forecast)
        known = ~np.isnan(observed)
        observed, forecast = observed[known], forecast[known]
        if not observed.size:
            return math.inf
        with np.errstate(all="ignore"):
            value = float(self.measure(observed, forecast))
            if not math.isfinite(value):
                self._require_defined(observed)
                return math.inf
        if self.measure in _HIGHER_IS_BETTER or getattr(self.measure, "higher_is_better", False):
            return 1 - value
        return abs(value) if self.measure is mre else value

    def _require_defined(self, observed: FloatArray) -> None:
        """Where even a perfect forecast has no score, the metric is at fault, not the model."""
        if not math.isfinite(self.measure(observed, observed)):
            name = getattr(self.measure, "__name__", type(self.measure).__name__)
            raise NeuroevoError(
                f"The metric {name} is undefined on these values (zeros, or no variation). "
                "Choose another, such as rmse, mae or smape."
            )


class DieboldMariano(NamedTuple):
    """A negative statistic favours the first model. Both are None where the test is undefined."""

    statistic: float | None
    p_value: float | None


def diebold_mariano(errors_a: ArrayLike, errors_b: ArrayLike, horizon: int = 1) -> DieboldMariano:
    """Two-sided test that two models have the same mean squared error.

    The errors come from origins in time order, with one column a step if there are several, and
    NaN where nothing was observed. Origins fewer than `horizon` apart may be correlated.
    """
    from scipy.fft import dct
    from scipy.special import stdtr

    errors_a, errors_b = _same_shape(errors_a, errors_b)
    by_origin = np.ma.masked_invalid(errors_a**2 - errors_b**2)
    differences = (by_origin.sum(axis=1) if by_origin.ndim == 2 else by_origin).compressed()
    # The variance comes from the cosine waves too slow to feel the overlap, each a degree of
    # freedom. Summed autocovariances would reject far too often on a test of a few horizons.
    waves = (len(differences) - 1) // (2 * horizon - 1)
    if waves < 1 or len(differences) < 3 or differences.min() == differences.max():
        return DieboldMariano(None, None)
    weights = dct(differences, norm="ortho")
    statistic = _ratio(weights[0], math.sqrt(np.mean(weights[1 : waves + 1] ** 2)))
    if not math.isfinite(statistic):
        return DieboldMariano(None, None)
    return DieboldMariano(statistic, float(2 * stdtr(waves, -abs(statistic))))


def _same_shape(first: ArrayLike, second: ArrayLike) -> tuple[FloatArray, FloatArray]:
    first, second = np.asarray(first, dtype=np.float64), np.asarray(second, dtype=np.float64)
    if first.shape != second.shape:
        raise NeuroevoError(
            f"Values of shape {first.shape} cannot be compared with values of shape "
            f"{second.shape}. Give one forecast for each observation."
        )
    return first, second


def _deviation(values: FloatArray) -> np.float64:
    # Rounding leaves a constant such as 0.1 with a tiny deviation, which must not be divided by.
    return np.float64(0.0 if values.min() == values.max() else values.std())


def _ratio(numerator: float, denominator: float) -> float:
    return float(numerator / denominator) if denominator else math.nan


def _relative_errors(observed: FloatArray, forecast: FloatArray) -> FloatArray:
    return (forecast - observed) / np.where(observed == 0, np.nan, np.abs(observed))
