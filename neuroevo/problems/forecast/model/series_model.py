"""One series' model with its intervals, and the latest values that it forecasts from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from neuroevo.arrays import FloatArray, IntArray, State
from neuroevo.data.calendar import DAY, Frequency
from neuroevo.data.names import listing, quote
from neuroevo.data.table import Series
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.comparators import load_comparator
from neuroevo.problems.forecast.comparators.protocol import Model
from neuroevo.problems.forecast.features.calendar.effects import Effects
from neuroevo.problems.forecast.features.knots import Levels
from neuroevo.problems.forecast.features.shocks import Shock
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import lookback
from neuroevo.problems.forecast.model.batches import Query, is_small, member_forecasts
from neuroevo.problems.forecast.model.blend import Prediction
from neuroevo.problems.forecast.model.candidate import Candidate, ModuleFinder
from neuroevo.problems.forecast.model.ensemble import Ensemble
from neuroevo.problems.forecast.model.intervals import BOUNDS, Intervals
from neuroevo.problems.forecast.model.rules import Rules
from neuroevo.problems.forecast.wording import where

_RECENT_ROWS = 1000  # enough for a comparator's filter to forget how it started
STARTS_EMPTY = "Their state starts empty there, so the forecast may be far off. "


@dataclass(frozen=True)
class SeriesModel:
    task: Task
    model: Ensemble | Model
    intervals: Intervals
    rules: Rules
    chosen_before: int  # the ordinal from which on no value had a part in choosing the design
    shocks: tuple[Shock, ...] = ()  # those repaired in the fitted data
    levels: Levels = ()  # of the quantiles to give. They are a setting, and not stored here

    def forecast(self, series: Series, origins: IntArray, horizon: int) -> FloatArray:
        """By origin and step: the forecast, the bounds of its intervals, then the quantiles."""
        return forecasts([(self, series, origins)], horizon)[0]

    def quantiles(
        self, prediction: Prediction, series: Series, origins: IntArray, levels: Levels
    ) -> FloatArray:
        """In a last axis, about a `ruled` prediction. It also runs on a `StandIn`."""
        (point, offsets), rules, rising = prediction, self.rules, tuple(sorted(set(levels)))
        unit, ordered = rules.unit, np.array(rising)
        latest = latest_values(series, origins, self.task) / unit
        values = self.intervals.around(point / unit, latest, rising, offsets) * unit
        if (opened := open_steps(self.model, series, origins, point.shape[1])) is not None:
            values = values * opened[..., None]
        if offsets is None:
            is_zero = (ordered <= rules.zero_share + 1e-12) & (ordered < 0.9)
            values = np.minimum(values, np.where(is_zero, 0.0, np.inf))
        values = rules.applied_to_quantiles(values, series, origins)
        # The 80% interval holds the forecast, even the mean of a count that is nearly always 0.
        values = np.minimum(values, point[..., None] + np.where(ordered <= 0.1, 0.0, np.inf))
        values = np.maximum(values, point[..., None] - np.where(ordered >= 0.9, 0.0, np.inf))
        return np.sort(values, axis=-1)[..., np.searchsorted(ordered, levels)]

    @cached_property
    def window(self) -> int:
        """The rows up to an origin that a forecast reads."""
        if not isinstance(self.model, Ensemble):
            return self.task.season
        return lookback([item for each in self.model.candidates for item in each.design.reads])

    def recent(self, series: Series, horizon: int | None = None) -> Series:
        """All of `series` that its next forecast needs."""
        origin = last_origin(series, self.task, horizon)
        effects = effects_of(self.model)
        window = 2 * self.window + (effects.reach if effects else 0)
        first = max(origin + 1 - max(window, self.rules.stopped_after, _RECENT_ROWS), 0)
        return replace(series, start=series.start + first, values=series.values[first:])

    def latest(self, series: Series, horizon: int) -> tuple[Series, IntArray, list[str]]:
        """What the steps after its end are forecast from: the rows, the one origin, and notes."""
        direct = isinstance(self.model, Ensemble) and any(
            each.features.outputs > 1 for each in self.model.candidates
        )
        task = self.task
        reach = max(horizon, task.horizon) if direct else horizon
        series = self.recent(series, reach)
        origin = last_origin(series, task, reach)
        self._require_history(series, origin)
        require_future(series, task, reach)
        # Nothing after the origin may bridge a gap before it.
        values = np.array(series.values)
        values[origin + 1 :, : task.first_future_column] = np.nan
        first = 0 if task.autoregressive else 1
        gaps = np.isnan(values[max(origin + 1 - self.window, 0) : origin + 1, first:]).sum(axis=0)
        filled = (
            "filled from the other values" if self.warm_up else "bridged from the values beside it"
        )
        notes = [
            f"The latest window of {quote(name)}{where(series, task)} has a gap of {count} "
            f"step{'s' * (count > 1)}, which was {filled}."
            for name, count in zip(task.columns[first:], gaps.tolist(), strict=True)
            if count
        ]
        notes += self._remarks(series, origin, horizon)
        return replace(series, values=values), np.array([origin]), notes

    def _remarks(self, series: Series, origin: int, horizon: int) -> Iterator[str]:
        task, rules, effects = self.task, self.rules, effects_of(self.model)
        name = f"{quote(task.target)}{where(series, task)}"
        if origin + 1 < self.warm_up:
            yield self.lacks_warm_up(series, origin + 1, STARTS_EMPTY)
        if rules.stopped_after and rules.has_stopped(series, np.array([origin])).any():
            yield (
                f"The last {rules.stopped_after} values of {name} or more are 0, so it is taken to "
                "have stopped, and is forecast as 0 (data.zeros)."
            )
        if effects and effects.closes:
            rows = np.arange(max(origin - 4 * round(min(task.seasons, default=1)), 0), origin + 1)
            closed = rows[effects.at(series.start + rows)[1] == 0]
            if (count := np.sum(series.values[closed, 0] > 0)) > max(len(closed) / 20, 1):
                yield (
                    f"{count} of the latest values of {name} are not 0 at times that the model "
                    "takes to be closed, and forecasts as 0. Fit again, or set data.zeros=plain."
                )
        if effects and (holidays := effects.holidays):
            last = series.frequency.ticks(series.start + origin + task.offsets(horizon)[-1:])
            if last[0] // DAY > holidays.last:
                yield (
                    f"The holidays of {holidays.source} are listed up to "
                    f"{np.datetime64(holidays.last, 'D')}, and later steps have none. "
                    "Fit again, with a list that reaches further."
                )

    @property
    def needed_rows(self) -> int:
        """Up to an origin. Networks that many series share have learnt from short ones too."""
        if not isinstance(model := self.model, Ensemble):
            return 1
        own = (*model.local.candidates, *model.shared.candidates * model.shared.stepwise)
        designs = [it.design for it in own if not (it.across_series or it.design.recurrent)]
        return max([1, *(design.needed_rows for design in designs)])

    @property
    def warm_up(self) -> int:
        return self.model.warm_up if isinstance(self.model, Ensemble) else 0

    def lacks_warm_up(self, series: Series, rows: int, then: str = "") -> str:
        """What to say of a series that has only so many `rows` before the first step."""
        return (
            f"The recurrent networks need a warm-up of {self.warm_up} rows before the first step"
            f"{where(series, self.task)}, and {max(rows, 0)} were found. "
            f"{then}Give a file that reaches further back."
        )

    def _require_history(self, series: Series, origin: int) -> None:
        needed = self.needed_rows
        if origin < 0 and self.warm_up:
            raise NeuroevoError(self.lacks_warm_up(series, 0))
        if origin + 1 < needed:
            # Without a target, the rows to forecast come out of the same file.
            ahead = len(series.values) - origin - 1 if np.isnan(series.values[:, 0]).all() else 0
            raise NeuroevoError(
                f"The model needs the latest {needed + ahead} rows{where(series, self.task)}, and "
                f"{origin + 1 + ahead} were found. Give a file that reaches further back."
            )

    def state(self, series: Series) -> State:
        recent = self.recent(series)
        return {
            "name": series.name,
            "task": self.task.state(),
            "kind": self.model.kind,
            "model": self.model.state(),
            "intervals": self.intervals.state(),
            "rules": dict(vars(self.rules)),
            "shocks": [list(shock) for shock in self.shocks],
            "chosen_before": self.chosen_before,
            "frequency": recent.frequency.state(),
            "recent_start": int(recent.start),
            "recent_values": np.array(recent.values),
        }

    @classmethod
    def from_state(
        cls, state: State, shared: Sequence[Candidate], find_module: ModuleFinder
    ) -> "SeriesModel":
        model: Ensemble | Model
        if state["kind"] == Ensemble.kind:
            model = Ensemble.from_state(state["model"], shared, find_module)
        else:
            model = load_comparator(state["kind"], state["model"])
        intervals = Intervals.from_state(state["intervals"])
        task = Task.from_state(state["task"])
        rules = Rules(**state["rules"]) if "rules" in state else Rules(state["nonnegative"])
        shocks = tuple(Shock(*shock) for shock in state.get("shocks", ()))
        return cls(task, model, intervals, rules, state["chosen_before"], shocks)


def stored_series(state: State) -> Series:
    frequency = Frequency.from_state(state["frequency"])
    return Series(state["name"], frequency, state["recent_start"], state["recent_values"])


class Request(NamedTuple):
    model: Ensemble | Model
    series: Series
    origins: IntArray
    rules: Rules


def forecasts(
    wanted: Sequence[tuple[SeriesModel, Series, IntArray]], horizon: int
) -> list[FloatArray]:
    """`SeriesModel.forecast` for many series, from some origins of each."""
    requests = [Request(own.model, series, origins, own.rules) for own, series, origins in wanted]
    return [
        np.concatenate(
            [made.point[..., None], own.quantiles(made, series, origins, BOUNDS + own.levels)], -1
        )
        for (own, series, origins), made in zip(wanted, predictions(requests, horizon), strict=True)
    ]


def forecasts_ahead(
    wanted: Sequence[tuple[SeriesModel, Series]], horizon: int
) -> list[tuple[int, FloatArray, list[str]] | NeuroevoError]:
    """For each series the ordinal of its last origin, the forecast and notes; or why none."""
    try:
        starts = [(own, *own.latest(series, horizon)) for own, series in wanted]
        pairs = zip(starts, forecasts([start[:3] for start in starts], horizon), strict=True)
        return [(one.start + int(at[0]), it[0], notes) for (_, one, at, notes), it in pairs]
    except NeuroevoError as error:
        if len(wanted) == 1:
            return [error]
    halves = wanted[: len(wanted) // 2], wanted[len(wanted) // 2 :]
    return [each for half in halves for each in forecasts_ahead(half, horizon)]


def predictions(requests: Sequence[Request], horizon: int) -> list[Prediction]:
    small = {}
    for at, (model, series, origins, rules) in enumerate(requests if requests[1:] else ()):
        if isinstance(model, Ensemble):
            model.require_reach(horizon)
            if is_small(query := Query(model, rules.for_model(series), origins), horizon):
                small[at] = query
    members = member_forecasts(list(small.values()), horizon)
    known = {
        at: query.model.pool(own, query.series, query.origins)
        for (at, query), own in zip(small.items(), members, strict=True)
    }
    return [ruled(request, horizon, known.get(at)) for at, request in enumerate(requests)]


def ruled(request: Request, horizon: int, made: Prediction | None = None) -> Prediction:
    """What the model has `made`, worked out here if it is not given, under the series' rules."""
    model, series, origins, rules = request
    if not len(origins):
        return Prediction(np.empty((0, horizon)))
    if made is None and isinstance(model, Ensemble):
        made = model.predict(rules.for_model(series), origins, horizon)
    made = made or Prediction(model.forecast(rules.for_model(series), origins, horizon))
    if not all(part is None or np.isfinite(part).all() for part in made):
        raise NeuroevoError(
            f"The {model.kind} model gave a forecast that is not a number. "
            "Look for extreme values in the data, or choose another model."
        )
    return made._replace(point=rules.applied(made.point, series, origins))


def effects_of(model: Ensemble | Model) -> Effects | None:
    return model.effects if isinstance(model, Ensemble) else None


def open_steps(
    model: Ensemble | Model, series: Series, origins: IntArray, horizon: int
) -> FloatArray | None:
    """1 or 0 for each step from each origin; None if the series never closes."""
    if not (isinstance(model, Ensemble) and (effects := model.effects) and effects.closes):
        return None
    steps = series.ordinals.take(origins, axis=-1)[:, None] + model.task.offsets(horizon)
    return np.where(effects.at(steps)[1] > 0, 1.0, 0.0)


def latest_values(series: Series, origins: IntArray, task: Task) -> FloatArray:
    return series.values[..., 0][..., origins] * (1.0 if task.autoregressive else np.nan)


def last_origin(series: Series, task: Task, horizon: int | None = None) -> int:
    """The row of the last target value. A simulation without any forecasts the last rows."""
    known = np.flatnonzero(~np.isnan(series.values[:, 0]))
    if known.size:
        return int(known[-1])
    if task.autoregressive:
        raise NeuroevoError(
            f"There is no value of {quote(task.target)}{where(series, task)} to forecast from. "
            "Give a file that holds its latest values."
        )
    return len(series.values) - 1 - (int(task.offsets(horizon)[-1]) if task.future_inputs else 0)


def require_future(series: Series, task: Task, horizon: int) -> None:
    rows = last_origin(series, task, horizon) + task.offsets(horizon)
    for column, name in enumerate(task.future_inputs, task.first_future_column):
        values = series.values[:, column]
        missing = rows[(rows >= len(values)) | np.isnan(values.take(rows, mode="clip"))]
        if missing.size:
            times = listing(series.frequency.labels(series.start + missing), 8)
            raise NeuroevoError(
                f"The future input {quote(name)}{where(series, task)} has no value for {times}. "
                f"Add those rows after the last {quote(task.target)}, or list it in data.inputs."
            )
