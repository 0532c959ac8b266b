"""Forecasting as a problem: a fit, which may hold many searches, behind a run's solver."""

import hashlib
from pathlib import Path
from typing import ClassVar

import numpy as np

from neuroevo.arrays import State
from neuroevo.data.builtin import load_builtin
from neuroevo.data.reading import read_table
from neuroevo.data.reading.dated_names import read_dated_names
from neuroevo.data.reading.static import with_static
from neuroevo.data.table import Table
from neuroevo.problems import Problem
from neuroevo.problems.forecast.report import COMPARISON, FORECAST, TEST_PREDICTIONS
from neuroevo.problems.forecast.settings import DataSettings, ForecastSettings
from neuroevo.runs.container import write_state
from neuroevo.runs.folder import MODEL, RunFolder
from neuroevo.runs.problem import Outcome, Solver
from neuroevo.runs.terminal import counted, first_few, warn
from neuroevo.search.events import Generation, Observer


class Forecast(Problem):
    recipe_key, settings_class = "forecast", ForecastSettings
    defaults: ClassVar = {}
    files = (FORECAST, TEST_PREDICTIONS, COMPARISON)

    def solver(self, settings: ForecastSettings) -> Solver:
        return ForecastSolver(self, settings)


class ForecastSolver(Solver):
    def __init__(self, problem: Forecast, settings: ForecastSettings) -> None:
        super().__init__(problem, settings)
        self.table = load_table(settings.data)
        self.data_digest, self.fitness_period = (
            _digest(self.table, settings),
            settings.fitness.period,
        )

    def opening(self) -> list[str]:
        data, table, first = self.settings.data, self.table, self.table.series[0]
        source = Path(data.path).name if data.path else data.builtin
        steps = sum(len(series.values) for series in table.series)
        if len(table.series) > 1:
            extent = f"in {len(table.series):,} series"
        else:
            earliest, latest = first.frequency.labels(first.start + np.array([0, steps - 1]))
            extent = f"from {earliest} to {latest}"
        return [
            f"Read {source}: {counted(steps, 'step')} ({first.frequency.name}) {extent}.",
            *first_few(table.notes, "`neuroevo inspect` shows all"),
        ]

    def begin(self, observer: Observer, state: State | None) -> list[str]:
        from neuroevo.problems.forecast.fit.pipeline import Fitting

        self._fitting = Fitting(self.table, self.settings, [observer], state)
        return self._fitting.idle

    @property
    def history(self) -> list[Generation]:
        return self._fitting.history

    def state(self) -> State:
        return self._fitting.state()

    def final_state(self) -> State:
        return self.state() | {"outcomes": []}  # A longer search would fit each series anew.

    def solve(self, folder: RunFolder, overhead: float) -> Outcome:
        result = self._fitting.run(overhead)
        from neuroevo.problems.forecast.report.outcome import write_result  # loads matplotlib

        return write_result(result, folder)

    def salvage(self, folder: RunFolder) -> State:
        if model := self._fitting.best_so_far():
            write_state(folder.path / MODEL, "model", model.state())
            warn(f"The best model so far is in {folder.path / MODEL}")
        return {}


def load_table(data: DataSettings) -> Table:
    if data.path is not None:
        return with_static(read_table(Path(data.path), data.read_options()), data.static)
    return load_builtin(str(data.builtin))


def _digest(table: Table, settings: ForecastSettings) -> str:
    """Of what was read and not of the file, so that the same data saved again still matches."""
    digest, data = hashlib.sha256(ascii(table.columns).encode()), settings.data
    for series in table.series:
        heading = (series.name, series.frequency.name, int(series.start), len(series.values))
        digest.update(ascii(heading).encode())
        digest.update(np.where(np.isnan(series.values), np.nan, series.values).tobytes())
    if data.holidays and Path(data.holidays).is_file():
        digest.update(ascii([*zip(*read_dated_names(Path(data.holidays)), strict=True)]).encode())
    effort, genome = settings.effort, settings.genome.get("name")
    if effort.stepwise.rows or effort.memory.rows or genome == "recurrent":  # these read attributes
        digest.update(ascii([table.attributes, table.static]).encode())
    return digest.hexdigest()
