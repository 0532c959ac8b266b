"""The Python front door: fit, predict, backtest, save and load."""

import warnings
from collections.abc import Sequence
from importlib import import_module
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from neuroevo.arrays import State
from neuroevo.checks import brief
from neuroevo.data.frames import table_from_frame
from neuroevo.data.names import quote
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
from neuroevo.runs.files import writing
from neuroevo.runs.history import history_frame
from neuroevo.runs.terminal import counted, figure
from neuroevo.runs.watching import Watch
from neuroevo.settings import make_settings
from neuroevo.settings.idle import under
from neuroevo.settings.keywords import keywords_of

if TYPE_CHECKING:
    import torch
    from matplotlib.figure import Figure

Data = pd.DataFrame | pd.Series | Any  # or the like of polars or Arrow, which we do not import
Static = Data | str | Path


class Forecaster:
    """Evolves a model of a series, or of many, and forecasts with it.

    The keywords are the command's settings, with the same defaults: `horizon=7`, `seed=0`,
    `search="ga"`, `search={"name": "ga", "generations": 5}`, `split={"test": 0}`.
    """

    def __init__(self, **settings: Any) -> None:
        self._configure(settings)
        self._model: FittedModel | None = None
        self._result: Result | None = None
        self._module: torch.nn.Module | None = None
        self._structure: tuple[list[Any], list[torch.Tensor]] = [], []

    def __repr__(self) -> str:
        own = ", ".join(f"{key}={brief(value)}" for key, value in self._keywords.items())
        if self._model is None:
            return f"Forecaster({own})"
        model, names = self._model, self._model.names
        series = f" in {len(names):,} series" if names[1:] else ""
        steps = f"{counted(model.task.horizon, 'step')} ({model.frequency.name})"
        lines = [
            f"Forecaster({own})",
            f"forecasts {quote(model.task.target)}{series}, {steps} ahead",
        ]
        if self._result and (error := self.metrics["test"]["rmse"]) is not None:
            errors = {name: it.get("rmse") for name, it in self.metrics["baselines"].items()}
            others = (f"{name} {figure(it)}" for name, it in errors.items() if it is not None)
            lines.append(f"test RMSE {figure(error)}, against {', '.join(others)}")
        return "\n  ".join(lines)

    def get_params(self, deep: bool = True) -> State:
        """The keywords that it was given, and the horizon and the seed, as scikit-learn asks."""
        return {"horizon": self._settings.horizon, "seed": self._settings.seed} | self._keywords

    def set_params(self, **settings: Any) -> Self:
        """Change settings for the next fit. `search__generations=5` sets a key within a group."""
        changes = {key.replace("__", "."): value for key, value in settings.items()}
        replaced = under(list(changes), list(self._keywords))
        self._configure({k: it for k, it in self._keywords.items() if k not in replaced} | changes)
        return self

    def _configure(self, keywords: State) -> None:
        settings = make_settings(**keywords)
        if not isinstance(settings, ForecastSettings):
            raise NeuroevoError("A Forecaster only forecasts. For another problem, use evolve.")
        self._settings = settings
        self._given: State | None = keywords

    @property
    def _keywords(self) -> State:
        return keywords_of(self._settings) if self._given is None else self._given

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
        progress: bool | None = None,
        tensorboard: str | Path | None = None,
    ) -> Self:
        """Search, score on the test period, then refit on all of `data`.

        `data` is a table of pandas, polars or Arrow. The next arguments name its columns, as the
        settings `data.target` and so on do. `static` is a table or file with a row for each
        series, and a column for each attribute.

        A notebook shows a progress bar, and `progress` turns it on or off anywhere. `tensorboard`
        names a folder for the curves. No other file is written.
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
        watch = Watch(settings, progress, tensorboard)
        fitting = Fitting(table, settings, [watch], from_frame=True)
        for line in fitting.idle:
            warnings.warn(line, stacklevel=2)
        with watch:
            self._result = result = fitting.run()
            self._model, self._module = result.model, None
            watch.finish(lambda: _report("outcome").outcome_of(result))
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

    def plot(self, series: str | Sequence[str] | None = None, past: int | None = None) -> "Figure":
        """A matplotlib figure of the forecast and its intervals, after the latest `past` values.

        Of many series it shows those named, or else the first four.
        """
        model = self._fitted
        names = model.names[:4] if series is None else np.atleast_1d(series).astype(str).tolist()
        known = {each.name: each for each in self._result.table.series} if self._result else {}
        shown = [known.get(name) or model.recent(name) for name in names]
        return _report("plot").forecast_figure(model, shown, self.predict(), past)

    def report(self, path: str | Path) -> Path:
        """Write the page that a run writes, as one self-contained HTML file. Returns its path."""
        path = Path(path).expanduser()
        with writing(path):
            _report("page").write_report(self._fit_result, path)
        return path

    def save(self, path: str | Path) -> None:
        """Write the one file that `load` and `neuroevo predict` need."""
        write_state(path, "model", self._fitted.state())

    @classmethod
    def load(cls, path: str | Path, **settings: Any) -> Self:
        """Read a model file. Nothing in it is run or imported.

        `device`, `engine`, `executor` and `workers` say where to train on, and `quantiles` which to
        give. `totals=False` leaves out any totals. A plugin that is not installed is given again by
        its key, as in `genome=MyGenome`.
        """
        forecaster = cls()
        forecaster._model = FittedModel.from_state(read_state(path, "model"), settings)
        forecaster._settings = forecaster._model.settings
        forecaster._given = None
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
    def history(self) -> pd.DataFrame:
        """A row for each generation of the search, as in history.csv."""
        result = self._fit_result
        return history_frame(result.history, result.settings.fitness.period)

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


def _report(module: str) -> Any:
    """These load matplotlib, which a plain fit does not wait for."""
    return import_module(f"neuroevo.problems.forecast.report.{module}")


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
