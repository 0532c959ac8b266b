"""The Python front door: fit, predict, backtest, save and load."""

import warnings
from collections.abc import Sequence
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from neuroevo.arrays import State
from neuroevo.data.frames import table_from_frame
from neuroevo.data.reading.static import with_static
from neuroevo.data.table import Table
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.fit.backtest import backtest
from neuroevo.problems.forecast.fit.pipeline import Fitting
from neuroevo.problems.forecast.fit.result import Result
from neuroevo.problems.forecast.model.fitted import FittedModel
from neuroevo.problems.forecast.model.predicting import predict
from neuroevo.problems.forecast.settings import ForecastSettings
from neuroevo.runs.container import read_state, write_state
from neuroevo.settings import make_settings

if TYPE_CHECKING:
    import torch

Data = pd.DataFrame | pd.Series
Static = pd.DataFrame | str | Path


class Forecaster:
    """Evolves a model of a series, or of many, and forecasts with it.

    The keywords are the command's settings, with the same defaults: `horizon=7`, `seed=0`,
    `search="ga"`, `search={"name": "ga", "generations": 5}`, `split={"test": 0}`.
    """

    def __init__(self, **settings: Any) -> None:
        self._settings = make_settings(**settings)
        if not isinstance(self._settings, ForecastSettings):
            raise NeuroevoError("A Forecaster only forecasts. For another problem, use evolve.")
        self._model: FittedModel | None = None
        self._result: Result | None = None
        self._module: torch.nn.Module | None = None
        self._structure: tuple[list[Any], list[torch.Tensor]] = [], []

    def fit(
        self,
        data: Data,
        target: str | None = None,
        *,
        time: str | None = None,
        series: str | Sequence[str] | None = None,
        inputs: Sequence[str] | None = None,
        future_inputs: Sequence[str] | None = None,
        static: Static | None = None,
    ) -> Self:
        """Search, score on the test period, then refit on all of `data`. No file is written.

        The arguments name columns, as the settings `data.target` and so on do. `static` is a
        table or file with a row for each series, and a column for each attribute.
        """
        if not pd.api.types.is_scalar(target) and target is not None:
            raise NeuroevoError(
                "fit takes one table and the name of its target column, not X and y. "
                'Put y in the table: fit(pandas.DataFrame(X).assign(y=y), target="y").'
            )
        named = {"target": target, "time": time, "series": series}
        named_columns = named | {"inputs": inputs, "future_inputs": future_inputs}
        given = {key: value for key, value in named_columns.items() if value is not None}
        settings = self._settings.override({"data": given})
        table = table_from_frame(data, settings.data.read_options())
        table = with_static(table, settings.data.static if static is None else static)
        fitting = Fitting(table, settings, from_frame=True)
        for line in fitting.idle:
            warnings.warn(line, stacklevel=2)
        self._result = fitting.run()
        self._model, self._module = self._result.model, None
        return self

    def predict(
        self, data: Data | None = None, horizon: int | None = None, *, static: Static | None = None
    ) -> pd.DataFrame:
        """The steps after the end of `data`, or of the fitted data, with intervals and quantiles.

        `static` gives the attributes of series that the fit did not see.
        """
        model = self._fitted
        table = None if data is None else with_static(_newer(data, model), static)
        return _with_warnings(*predict(model, table, horizon))

    def backtest(self, data: Data, start: Any = 0.2, refit: bool | int = False) -> pd.DataFrame:
        """Forecast from every origin on from `start`: a first date, a count or a fraction.

        The chosen design is kept. If its weights were fitted beyond `start`, they are first
        trained anew on the rows before it. `refit` trains on at every step, or every so many.
        """
        if not isinstance(refit, Integral) or refit < 0:
            raise NeuroevoError(f"refit is {refit!r}. Give True, False or a number of steps.")
        model = self._fitted
        table = _newer(data, model)
        return _with_warnings(*backtest(model, table, start, int(refit) or None))

    def save(self, path: str | Path) -> None:
        """Write the one file that `load` and `neuroevo predict` need."""
        write_state(path, "model", self._fitted.state())

    @classmethod
    def load(cls, path: str | Path, **settings: Any) -> Self:
        """Read a model file. Nothing in it is run or imported.

        `device`, `engine`, `executor` and `workers` say where to train on, and `quantiles` which to
        give. A plugin that is not installed is given again by its key, as in `genome=MyGenome`.
        """
        forecaster = cls()
        forecaster._model = FittedModel.from_state(read_state(path, "model"), settings)
        forecaster._settings = forecaster._model.settings
        return forecaster

    @property
    def module(self) -> "torch.nn.Module":
        """The whole model, transforms included: raw recent values in, forecasts out.

        `predict`, `backtest` and `save` follow any change to its parameters.
        """
        if self._module is None:
            self._module = self._fitted.module()
            self._structure = _structure(self._module)
        return self._module

    @property
    def metrics(self) -> State:
        """What a run writes to metrics.json."""
        return self._fit_result.metrics

    @property
    def test_predictions(self) -> pd.DataFrame:
        """The forecasts from every origin of the test period, beside what was observed."""
        return self._fit_result.scored.test

    @property
    def importance(self) -> pd.DataFrame:
        """Each input's share in the forecast, by column and lag."""
        return self._fit_result.importance

    @property
    def pareto(self) -> pd.DataFrame:
        """The networks that no smaller one equalled on validation, smallest first."""
        return self._fit_result.pareto

    @property
    def notes(self) -> tuple[str, ...]:
        """Each guess made in reading the data, and what the fit left out or fell back on."""
        return (*self._fit_result.table.notes, *self._fit_result.notes)

    @property
    def _fitted(self) -> FittedModel:
        if self._model is None:
            raise NeuroevoError("This Forecaster has no model yet. Call fit or load first.")
        if self._module is not None:
            self._follow(self._model, self._module)
        return self._model

    def _follow(self, model: FittedModel, module: "torch.nn.Module") -> None:
        if not _is_same(_structure(module), self._structure):
            warnings.warn(
                "Layers or buffers of `module` were changed. A model holds only its parameters, so "
                "predict, backtest and save ignore the module. Call it yourself, or torch.save it.",
                stacklevel=4,
            )
        elif (changed := model.with_weights_of(module)) is not model:
            self._model = changed
            warnings.warn(
                "The changed parameters of `module` are used. The intervals and the metrics are "
                "still those of the fitted ones.",
                stacklevel=4,
            )

    @property
    def _fit_result(self) -> Result:
        if self._result is None:
            raise NeuroevoError(
                "Only a Forecaster that was just fitted has the figures of its fit. Call fit, "
                "or backtest a loaded model."
            )
        return self._result


def _structure(module: "torch.nn.Module") -> tuple[list[Any], list["torch.Tensor"]]:
    """All of a module but its parameters' values. Moving or casting it leaves this the same."""
    layout = [(type(part), part.extra_repr()) for part in module.modules()]
    shapes = [each.shape for each in (*module.parameters(), *module.buffers())]
    return [*layout, *shapes], [each.cpu().float().clone() for each in module.buffers()]


def _is_same(now: tuple[list[Any], list[Any]], before: tuple[list[Any], list[Any]]) -> bool:
    return now[0] == before[0] and all(a.equal(b) for a, b in zip(now[1], before[1], strict=True))


def _newer(data: Data, model: FittedModel) -> Table:
    table = table_from_frame(data, model.read_options, model.frequency)
    for note in table.notes:
        if "(data.absent=zero)" in note:  # Rows were left out, which may move the forecast's start.
            warnings.warn(note, stacklevel=3)
    return table


def _with_warnings(frame: pd.DataFrame, notes: Sequence[str]) -> pd.DataFrame:
    for note in notes:
        warnings.warn(note, stacklevel=3)
    return frame
