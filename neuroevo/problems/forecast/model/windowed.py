"""A series' model as a function of a batch of raw windows, which its module and its graph run."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.calendar import Frequency
from neuroevo.data.table import Series
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.comparators.protocol import Model
from neuroevo.problems.forecast.features.gaps import bridged, row_numbers
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import lookback
from neuroevo.problems.forecast.model.blend import Prediction
from neuroevo.problems.forecast.model.ensemble import Ensemble, Group
from neuroevo.problems.forecast.model.series_model import SeriesModel, effects_of


class _Batch(Series):
    """Its values have a leading axis, and `start` holds the ordinal of each one's last row."""

    @property
    def ordinals(self) -> IntArray:
        rows = row_numbers(self.values[..., 0])
        return self.start + rows - rows[:, -1:]


@dataclass(frozen=True)
class WindowedModel:
    own: SeriesModel
    frequency: Frequency

    @property
    def model(self) -> Ensemble | Model:
        return self.own.model

    @property
    def task(self) -> Task:
        return self.own.task

    def __post_init__(self) -> None:
        if not (self.groups or (self.model.kind == "naive" and self.task.autoregressive)):
            raise NeuroevoError(
                f"The {self.model.kind} model has no torch module from raw values to forecasts, "
                "nor an ONNX form. Use predict, or fit with model=evolved."
            )

    @property
    def groups(self) -> list[Group]:
        return self.model.groups if isinstance(self.model, Ensemble) else []

    @property
    def window(self) -> int:
        reads = [item for each in self.groups for it in each.candidates for item in it.design.reads]
        effects = effects_of(self.model)
        return max(
            lookback(reads) + (effects.reach if effects else 0), self.own.rules.stopped_after
        )

    @property
    def needs_origin(self) -> bool:
        """By the data where it can be, so that fitting again keeps the arguments."""
        designs = [it.design for each in self.groups for it in each.candidates]
        timed = any(it.calendar or it.recurrent for it in designs)
        return timed or bool(self.task.seasons or self.task.calendar)

    @property
    def future_rows(self) -> int:
        return self.task.horizon * self.task.stride if self.task.future_inputs else 0

    def __call__(self, history: Any, origin: Any = None, future: Any = None) -> list[FloatArray]:
        """The forecast, and then the quantiles if the model gives any."""
        task, rules, last = self.task, self.own.rules, np.array(-1 - self.future_rows)
        origin = row_numbers(history[..., 0])[:, 0] if origin is None else origin
        if future is not None:
            unknown = future[..., :1] * np.full(task.first_future_column, np.nan)
            history = np.concatenate([history, np.concatenate([unknown, future], axis=2)], axis=1)
        if isinstance(history, np.ndarray):  # which would clip a row that is counted from the end
            last = np.array(last + history.shape[1])
        batch = _Batch("", self.frequency, origin[:, None] + self.future_rows, history)
        if isinstance(self.model, Ensemble):
            made = self.model.predict(rules.for_model(batch), last, task.horizon)
        else:
            latest = bridged(history[..., 0])[..., last][:, None]
            made = Prediction(latest / np.full(task.horizon, rules.unit))
        made = made._replace(point=rules.applied(made.point, batch, last))
        if not self.own.levels:
            return [made.point]
        return [made.point, self.own.quantiles(made, batch, last, self.own.levels)]
