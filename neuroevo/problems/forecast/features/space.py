"""The candidate inputs of a problem, and what its training data says of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from neuroevo.arrays import FloatArray
from neuroevo.checks import check_count
from neuroevo.data.calendar import DAY, Fixed
from neuroevo.data.names import find
from neuroevo.data.table import Series
from neuroevo.errors import NeuroevoError
from neuroevo.limits import MAX_CELLS, MAX_HORIZON, MAX_LAGS, MAX_STEPS
from neuroevo.problems.forecast.features.calendar.estimation import find_effects
from neuroevo.problems.forecast.features.design import SearchSpace
from neuroevo.problems.forecast.features.gaps import bridge_gaps
from neuroevo.problems.forecast.features.seasons import (
    autocorrelation,
    has_short_pattern,
    is_seasonal,
    partial_autocorrelation,
)
from neuroevo.problems.forecast.features.stepwise import Moving
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import Input

FEWEST_EXAMPLES = 4
_TARGET_LAGS, _LAGS_WITHOUT_SEASON, _INPUT_LAGS = 14, 32, 7
_LONGEST_LAGGED_SEASON = 200
_MOST_SHARED_LAGS, _LONGEST_SHARED_LAG = 120, 400
_STEPWISE_LAGS, _FEW_DRIVERS = 8, 4
_MEAN_SPANS = (7, 30, 90, 365)
_DAYS_IN_MONTH = 365.2425 / 12
_EXACT_ORDER, _EXACT_SHARE = 10, 0.02
_ROWS_FOR_STATISTICS = 20_000


def _check_lag(key: str, value: Any, least: int = 1) -> None:
    """Stricter than `check_count`: lags stay as given, and only a plain int will do."""
    if isinstance(value, bool) or not isinstance(value, int) or value < least:
        raise NeuroevoError(f"{key} must be a whole number of at least {least}, not {value}.")


@dataclass
class WindowSettings:
    # None: chosen to suit the series. N: lags 0 to N-1. A list: those lags. Or either by column.
    lags: Any = None
    fixed: bool = False  # use every candidate input instead of evolving a choice
    autoregressive: bool = True
    stride: int = 1  # rows from one forecast step to the next
    iterate: int | None = None  # also score the test forecast fed back this many steps

    def __post_init__(self) -> None:
        check_count("window.stride", self.stride, 1, MAX_STEPS)
        if self.iterate is not None:
            check_count("window.iterate", self.iterate, 1, MAX_HORIZON)
        if self.lags is None:
            return
        for lags in self.lags.values() if hasattr(self.lags, "values") else [self.lags]:
            if isinstance(lags, str) or not hasattr(lags, "__iter__"):
                _check_lag("window.lags", lags)
                check_count("window.lags", lags, 1, MAX_LAGS)
            else:
                for lag in lags:
                    _check_lag("Each of window.lags", lag, least=0)


def search_space(training: Sequence[Series], task: Task, window: WindowSettings) -> SearchSpace:
    """`training` holds the training rows of one series, or of all that share a network."""
    lengths = [len(series.values) for series in training]
    rows, shared = int(np.median(lengths)), len(training) > 1
    given = given_lags(window.lags, task)
    reach = longest_window(rows, task)
    inputs: list[Input] = []
    means: list[Input] = []
    for column in range(0 if task.autoregressive else 1, len(task.columns)):
        latest = -task.stride if column >= task.first_future_column else 0
        if latest:
            ahead = task.offsets() if task.inputs else task.offsets(1)
            inputs += [Input(column, -int(offset)) for offset in ahead]
        if column in given:
            inputs += [Input(column, lag) for lag in given[column] if lag < reach]
            continue
        if column:
            lags = list(range(min(_INPUT_LAGS, max(rows // 8, 1))))
        else:
            lags = _shared_lags(task, rows) if shared else _target_lags(task, rows)
        inputs += [Input(column, lag) for lag in lags]
        if column or task.stride == 1:
            means += [Input(column, latest, span) for span in _MEAN_SPANS if 10 * span < rows]
    if not inputs:
        raise NeuroevoError(
            f"No lag in window.lags fits the {rows} training rows. Give shorter lags, or null."
        )
    if len(inputs) * min(sum(lengths), _ROWS_FOR_STATISTICS) > MAX_CELLS:
        raise NeuroevoError(
            f"window.lags offers {len(inputs):,} inputs, too many to hold for {sum(lengths):,} "
            "rows. Give fewer lags, or a list of those that matter."
        )
    values = training[int(np.argmax(lengths))].values[-_ROWS_FOR_STATISTICS:]
    return SearchSpace(
        inputs=tuple(inputs),
        task=task,
        rows=sum(lengths),
        fixed_inputs=window.fixed,
        means=() if window.fixed else tuple(means),
        relevance=_relevance(values, inputs, task.stride),
        cycles=_cycles(training[0], task, max(lengths)),
        exact=not shared and is_exact(values[:, 0]),
        seasonal=any(is_seasonal(values[:, 0], period) for period in task.seasons),
        nonnegative=all(np.nanmin(series.values[:, 0]) >= 0 for series in training),
        wanders=shared or _wanders(values[:, 0]),
        patterned=len(task.columns) > 1 and has_short_pattern(values[:, 0], task.seasons),
        effects=any(
            found and any(np.isfinite(size) for size in found.sizes.values())
            for found in (find_effects(series, task.calendar) for series in training)
        ),
        series=len(training),
    )


def stepwise_space(space: SearchSpace, rows: int) -> SearchSpace:
    """The same problem for stepwise networks. `rows` is its series' usual length."""
    task = space.task
    seasons = {k * period for period in _lagged_seasons(task) for k in (1, 2)}
    lags = sorted({*range(min(_STEPWISE_LAGS, rows)), *(lag for lag in seasons if lag < rows)})
    past = [it for it in space.inputs if 0 < it.column < task.first_future_column]
    return replace(
        space,
        inputs=(*(Input(0, lag) for lag in lags), *past),
        means=tuple(it for it in space.means if it.column < task.first_future_column),
        relevance=(),
        stepwise=True,
    )


def moving_inputs(space: SearchSpace, seasons: int) -> tuple[Moving, ...]:
    """The step's like in so many earlier seasons, and each input that is known in advance."""
    task, periods = space.task, _lagged_seasons(space.task)
    # A lone series' model asks for no longer a history than its other networks may.
    reach = math.inf if space.series > 1 else 2 * max(periods, default=0)
    alike = [
        (period, back * period)
        for period in periods
        for back in range(seasons if period == periods[0] else 2)
        if (back + 1) * period <= reach
    ]
    if periods and space.series > 1:
        # A year of days is met on the same weekday.
        years = [it for it in space.cycles if _LONGEST_LAGGED_SEASON < it <= _LONGEST_SHARED_LAG]
        alike += [(round(it / periods[0]) * periods[0], 0) for it in years]
    drivers = range(task.first_future_column, len(task.columns))
    around = [(0, 0), (0, 1), (0, -1), (1, 0), *((it, lag) for it, lag in alike if lag <= it)]
    around = around if len(drivers) <= _FEW_DRIVERS else [(0, 0), *alike[:1], (1, 0)]
    return (
        *(Moving(0, *each) for each in alike),
        *(Moving(column, *each) for column in drivers for each in around),
    )


def _lagged_seasons(task: Task) -> list[int]:
    return [round(period) for period in task.seasons if period <= _LONGEST_LAGGED_SEASON]


def longest_window(rows: int, task: Task) -> int:
    """A longer one would leave too few rows to learn from."""
    return rows - task.stride - FEWEST_EXAMPLES + 1


def _cycles(series: Series, task: Task, rows: int) -> tuple[float, ...]:
    """A sine needs less of a record than a seasonal profile does. Pay and bills go by the month."""
    month = (
        [_DAYS_IN_MONTH]
        if series.frequency.same_step(Fixed(DAY)) and rows > 6 * _DAYS_IN_MONTH
        else []
    )
    seen = [period for period in series.frequency.seasons if rows > 1.2 * period]
    return tuple(sorted({*task.seasons, *seen, *month}))


def given_lags(setting: Any, task: Task) -> dict[int, list[int]]:
    if setting is None:
        return {}
    if isinstance(setting, Mapping):
        by_column = {find(str(k), task.columns, "window.lags"): v for k, v in setting.items()}
    else:
        by_column = dict.fromkeys(range(len(task.columns)), setting)
    return {
        column: list(range(lags)) if isinstance(lags, int) else sorted(set(lags))
        for column, lags in by_column.items()
    }


def _target_lags(task: Task, rows: int) -> list[int]:
    """The latest lags, and those about one and two seasons before the step to forecast."""
    lags = set(range(_TARGET_LAGS if task.seasons else _LAGS_WITHOUT_SEASON))
    for period in _lagged_seasons(task):
        lags |= {period - 2, period - 1, period, 2 * period - 1, 2 * period}
    steps = sorted(lag for lag in lags if lag >= 0)
    # Only multiples of the stride can be fed back.
    spacing = task.stride if task.horizon > 1 else 1
    return [lag * spacing for lag in steps if lag * spacing <= rows // 3]


def _shared_lags(task: Task, rows: int) -> list[int]:
    """Many series give rows enough for a long window, whose start is padded where need be."""
    season = task.season if task.season <= _MOST_SHARED_LAGS // 2 else 1
    return list(range(min(max(4 * season, 3 * task.horizon, 8), _MOST_SHARED_LAGS, rows)))


def _wanders(target: FloatArray) -> bool:
    """Whether the mean of the first autocorrelations lies three standard errors above 0."""
    return bool(autocorrelation(target, 12)[1:].mean() > 3 / np.sqrt(12 * len(target)))


def is_exact(target: FloatArray) -> bool:
    """Whether the latest changes give the next one almost without error."""
    changes = np.diff(target[-_ROWS_FOR_STATISTICS:])
    if len(changes) < 10 * _EXACT_ORDER:
        return False
    rows = np.lib.stride_tricks.sliding_window_view(changes, _EXACT_ORDER + 1)
    rows = rows[np.isfinite(rows).all(axis=1)]
    if len(rows) < 5 * _EXACT_ORDER:
        return False
    past, following = rows[:, :-1], rows[:, -1]
    left = following - past @ np.linalg.lstsq(past, following)[0]
    return bool(left.var() < _EXACT_SHARE * following.var())


def _relevance(values: FloatArray, inputs: Sequence[Input], stride: int) -> tuple[float, ...]:
    """Each input's evidence, from 0 to 1."""
    if np.isnan(values[:, 0]).all():
        return (0.5,) * len(inputs)
    values = bridge_gaps(values)
    longest = max([0, *(item.lag for item in inputs if item.column == 0)]) + stride
    acf = autocorrelation(values[:, 0], longest)
    pacf = partial_autocorrelation(acf)
    changes = np.diff(values, axis=0)

    def strength(item: Input) -> float:
        distance = item.lag + stride
        if item.column == 0:
            return max(abs(pacf[distance]), abs(acf[distance]) / 3)
        # Changes, as two slow columns correlate at every lag.
        effect, cause = changes[distance:, 0], changes[: len(changes) - distance, item.column]
        if distance < 0 or len(effect) != len(cause):
            return 1.0
        return float(abs(effect @ cause) / (np.linalg.norm(effect) * np.linalg.norm(cause) or 1.0))

    # Four standard errors count as certain.
    certain = 4 / np.sqrt(len(values))
    return tuple(float(min(strength(item) / certain, 1.0)) for item in inputs)
