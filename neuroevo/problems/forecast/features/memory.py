"""Whether a series answers to what its inputs have left in store, and how far back that lies."""

from itertools import permutations

import numpy as np
import pandas as pd

from neuroevo.arrays import FloatArray
from neuroevo.data.table import Series
from neuroevo.problems.forecast.features.datasets import thinned
from neuroevo.problems.forecast.features.gaps import bridge_gaps
from neuroevo.problems.forecast.features.seasons import calendar_terms
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import Input, gather, usable_origins

_LONGEST_WARM_UP, _SEASONS_OF_WARM_UP, _LEAST_WARM_UP = 365, 3, 24
_TIME_CONSTANTS, _LAGS = (8, 30, 120), 7
_MOST_ROWS, _MOST_INPUTS, _MOST_GATES, _FOLDS, _RIDGE = 5000, 8, 4, 5, 10.0


def usual_warm_up(rows: int, task: Task) -> int:
    """A year of days. Fewer rows where seasons are short, or the record is."""
    seasons = round(_SEASONS_OF_WARM_UP * max(task.seasons, default=_LONGEST_WARM_UP))
    reach = task.horizon * task.stride * task.autoregressive  # a sequence must hold a forecast
    usual = min(max(seasons, _LEAST_WARM_UP), _LONGEST_WARM_UP)
    return max(min(max(usual, reach), rows // 3), 2)


def gain_of_stores(series: Series, task: Task) -> float:
    """The share of a linear model's squared error at the last step that leaky stores remove.

    The stores hold what lies before its lags. They are offered alone, and as what the effect of the
    latest inputs depends on. Each fifth of the record is forecast from the rest, and the middle
    gain counts.
    """
    step, values = task.horizon, _bent(series.values)
    origins = usable_origins(series, task)
    origins = origins[(origins >= _TIME_CONSTANTS[1]) & (origins + step < len(values))]
    origins = thinned(origins[~np.isnan(values[origins + step, 0])], _MOST_ROWS)
    if len(origins) < 20 * _FOLDS:
        return 0.0
    columns = bridge_gaps(values).T
    columns = columns - columns.mean(axis=1, keepdims=True)

    periods = [it / k for it in task.seasons for k in (1, 2)] or [1.0]
    plain, stored, latest, timed = [calendar_terms(series.start + origins, periods)], [], [], []
    if task.autoregressive:
        own = [Input(0, lag) for lag in (*range(_LAGS), -step % task.season)]
        plain += [gather(columns, own, origins), _stores(columns[0])[origins]]
    for column in range(1, len(columns))[-_MOST_INPUTS:]:
        ahead = step * (column >= task.first_future_column)
        plain.append(gather(columns, [Input(column, lag) for lag in range(_LAGS)], origins + ahead))
        latest.append(gather(columns, [Input(column, 0, 3)], origins + ahead))
        stored.append(_stores(columns[column])[origins + ahead - _LAGS])
        timed.append((columns[column] - columns[column].min(), ahead))
    plain += [it * np.hstack(latest) for it in latest]
    plain += [np.maximum(it, np.quantile(it, (0.2, 0.5, 0.8))) for it in latest]
    if task.autoregressive:  # The target's own past is a store already.
        plain += stored
    # What came of one input while another was low, as snow does.
    gated = [
        _stores(one * (other < np.quantile(other, 0.3)))[origins + min(ahead, its_ahead) - _LAGS]
        for (one, ahead), (other, its_ahead) in permutations(timed[-_MOST_GATES:], 2)
    ]
    offers = [
        [*kinds, *(it * np.hstack([each[:, 1:2] for each in kinds]) for it in latest[:count])]
        for kinds in (stored, stored + gated)
        for count in (0, len(latest))
    ]
    window = round(_LONGEST_WARM_UP * len(origins) / np.ptp(origins))

    def swings(parts: list[FloatArray]) -> FloatArray:
        """Any store of an input with a trend would seem to explain the target's own."""
        frame = pd.DataFrame(np.hstack(parts))
        return (frame - frame.rolling(max(window, 20), 1, center=True).mean()).to_numpy()

    y, usual = swings([columns[0, origins + step, None]])[:, 0], swings(plain)
    without = _errors(usual, y)
    others = [_errors(np.hstack([usual, swings(offer)]), y) for offer in offers]
    gains = 1 - np.array(others) / np.maximum(without, 1e-6 * y.var() or 1.0)
    return float(np.median(gains, axis=1).max() * (without.mean() > 1e-6 * y.var()))


def _stores(values: FloatArray) -> FloatArray:
    return np.array([pd.Series(values).ewm(alpha=1 / it).mean() for it in _TIME_CONSTANTS]).T


def _bent(values: FloatArray) -> FloatArray:
    """Roots, so that a few floods do not decide."""
    return np.where((values < 0).any(axis=0), values, np.sqrt(np.abs(values)))


def _errors(x: FloatArray, y: FloatArray) -> FloatArray:
    x = np.column_stack([(x - x.mean(axis=0)) / np.maximum(x.std(axis=0), 1e-9), np.ones(len(x))])
    gram, pull, errors = x.T @ x + _RIDGE * np.eye(x.shape[1]), x.T @ y, []
    for own, wanted in zip(np.array_split(x, _FOLDS), np.array_split(y, _FOLDS), strict=True):
        weights = np.linalg.solve(gram - own.T @ own, pull - own.T @ wanted)
        errors.append(np.mean((own @ weights - wanted) ** 2))
    return np.array(errors)
