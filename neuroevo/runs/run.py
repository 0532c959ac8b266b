"""Carries a run from its settings, or from its checkpoint, to a full folder."""

import shlex
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from neuroevo.arrays import State
from neuroevo.data.builtin import load_builtin
from neuroevo.data.reading import read_table
from neuroevo.data.table import Table
from neuroevo.errors import NeuroevoError
from neuroevo.runs.checkpoints import Checkpoint, data_digest
from neuroevo.runs.folder import COMPLETED, FAILED, INTERRUPTED, MODEL, RunFolder
from neuroevo.runs.interruption import is_interruption
from neuroevo.runs.progress import ProgressDisplay
from neuroevo.runs.terminal import counted, describe_error, first_few, say, warn
from neuroevo.search.events import Event, Generation, Notice
from neuroevo.settings import DataSettings, Settings
from neuroevo.settings.schema import PLACEMENT

if TYPE_CHECKING:
    from neuroevo.problems.forecast.fit.pipeline import Fitting

# These say when to stop, where to work and where the file now is; none alters what is done.
CHANGEABLE = (
    "search.generations",
    "search.target_error",
    "search.patience",
    "time_budget",
    *PLACEMENT,
    "executor.address",
    "engine",
    "data.path",
)

_REPORT_SECONDS = 1.2

# Called with the settings once the folder is known to be this run's.
OnStart = Callable[[Settings], None]


def start(
    folder: RunFolder, settings: Settings, on_start: OnStart, swept: dict[str, str] | None = None
) -> None:
    """`swept` is given for a job of a sweep, which says less and continues if launched again."""
    settings = _with_absolute_path(settings)
    with folder.locked():
        if swept is not None and folder.checkpoints.files():
            earlier = folder.checkpoints.load()
            if earlier.settings.saved() == settings.saved():
                _continue(folder, earlier, settings, on_start, brief=True)
                return
        folder.require_unused()
        table = load_table(settings.data)
        checkpoint = Checkpoint(settings, data_digest(table), swept or {})
        folder.checkpoints.save(checkpoint)
        on_start(settings)
        _Run(folder, checkpoint, table, brief=swept is not None).carry_out()


def resume(
    folder: RunFolder, changes: Mapping[str, Any], on_load: OnStart, on_start: OnStart
) -> None:
    """`on_load` sees the settings before their plugins are imported."""
    if fixed := [key for key in changes if key not in CHANGEABLE]:
        raise NeuroevoError(
            f"{fixed[0]} cannot change in a resumed run. Start a new run, or change only "
            f"{', '.join(CHANGEABLE)}."
        )
    if not folder.path.is_dir():
        raise NeuroevoError(f"There is no run folder at {folder.path}. Check the path.")
    folder.require_no_links()
    with folder.locked():
        checkpoint = folder.checkpoints.load()
        settings = _with_absolute_path(checkpoint.settings.placed(changes))
        on_load(settings)
        _continue(folder, checkpoint, settings, on_start, brief=False)


def load_table(data: DataSettings) -> Table:
    if data.path is not None:
        return read_table(Path(data.path), data.read_options())
    return load_builtin(str(data.builtin))


def _with_absolute_path(settings: Settings) -> Settings:
    """So that the run can be resumed from any directory."""
    if settings.data.path is None:
        return settings
    return settings.override({"data.path": Path(settings.data.path).expanduser().absolute()})


def _continue(
    folder: RunFolder, checkpoint: Checkpoint, settings: Settings, on_start: OnStart, brief: bool
) -> None:
    earlier = checkpoint.settings
    if settings.data.path is not None and not Path(settings.data.path).exists():
        raise NeuroevoError(
            f"The data file {settings.data.path} is missing. If it has moved, add data.path=FILE."
        )
    table = load_table(settings.data)
    if data_digest(table) != checkpoint.data_digest:
        raise NeuroevoError(
            f"The data in {settings.data.path or settings.data.builtin} has changed since the run "
            "began. Give the original as data.path=FILE, or start a new run on the new data."
        )
    same_end = (settings.search, settings.time_budget) == (earlier.search, earlier.time_budget)
    if checkpoint.finished and same_end:
        say(f"The run in {folder.path} is already complete.")
        if not brief and settings.model.name == "evolved":
            say(
                f"To extend it, add search.generations=N with N over {settings.search.generations}."
            )
        return
    settings.check_plugins()
    checkpoint = replace(checkpoint, settings=settings, finished=False)
    _Run(folder, checkpoint, table, brief, on_resume=on_start).carry_out()


class _Run:
    def __init__(
        self,
        folder: RunFolder,
        checkpoint: Checkpoint,
        table: Table,
        brief: bool,
        on_resume: OnStart | None = None,
    ) -> None:
        self._folder = folder
        self._checkpoint = checkpoint
        self._settings = checkpoint.settings
        self._table = table
        self._brief = brief
        self._on_resume = on_resume
        self._fitting: Fitting | None = None
        self._advanced = False
        # The results of a run that is being extended stand until better ones are whole.
        self._has_results = folder.metrics().get("status") == COMPLETED

    def carry_out(self) -> None:
        try:
            self._fit_and_write()
        except BaseException as error:
            if is_interruption(error):
                self._keep_best_so_far()
            elif not (self._has_results or self._refused_to_resume):
                self._record_failure(error)
            raise

    @property
    def _refused_to_resume(self) -> bool:
        return self._on_resume is not None and self._fitting is None

    def _fit_and_write(self) -> None:
        from neuroevo.problems.forecast.fit.pipeline import Fitting
        from neuroevo.runs.board import Board

        folder, settings = self._folder, self._settings
        prefix = f"[{folder.path.name}] " if self._brief else ""
        if not self._brief:
            say(*_opening(settings, self._table, folder.path))
        progress = ProgressDisplay(settings.time_budget, prefix)

        def observe(event: Event) -> None:
            board(event)
            if not isinstance(event, Notice):
                self._advanced = True
                folder.checkpoints.save_if_due(self._take)
            progress(event)

        fitting = Fitting(self._table, settings, [observe], self._checkpoint.fitting)
        warn(*(f"{prefix}Warning: {line}" for line in fitting.idle))
        if self._on_resume is not None:
            self._begin_again(len(fitting.history), self._on_resume, prefix)
        board = Board(folder.tensorboard, fitting.history)
        self._fitting = fitting
        with progress:
            result = fitting.run(overhead=self._overhead())
        folder.write_result(result)
        board.finish(result, self._checkpoint.swept)
        folder.write_status(COMPLETED, result.metrics)
        self._has_results, self._advanced = True, False
        folder.checkpoints.save(replace(self._take(), finished=True))
        from neuroevo.problems.forecast.report.terminal import closing, in_brief  # loads matplotlib

        say(*([prefix + in_brief(result)] if self._brief else closing(result, folder.path)))

    def _overhead(self) -> float:
        """Seconds of start-up and of the report. A sweep starts up once for all its jobs."""
        return _REPORT_SECONDS + (0.0 if self._brief else time.process_time())

    def _begin_again(self, done: int, on_resume: OnStart, prefix: str) -> None:
        if self._settings.search.generations < done:
            raise NeuroevoError(
                f"The run has already done {counted(done, 'generation')}. "
                f"Give search.generations={done} or more."
            )
        self._folder.checkpoints.save(self._checkpoint)
        on_resume(self._settings)
        say(f"{prefix}Resuming after {counted(done, 'generation')}.")

    def _take(self) -> Checkpoint:
        assert self._fitting is not None
        return replace(self._checkpoint, fitting=self._fitting.state())

    def _keep_best_so_far(self) -> None:
        folder, lines = self._folder, ["Interrupted."]
        if self._advanced:
            folder.checkpoints.save_if_quick(self._take)
        if not self._has_results:
            history = self._fitting.history if self._fitting else []
            model = self._fitting.best_so_far() if self._fitting else None
            if model is not None:
                folder.write_model(model)
                folder.write_history(history, self._settings)
                lines.append(f"The best model so far is in {folder.path / MODEL}")
            folder.write_status(INTERRUPTED, _figures_so_far(history, self._settings))
        words = ["neuroevo", "resume", str(folder.path), *_placement(self._settings)]
        warn(*lines, f"To go on: {shlex.join(words)}")

    def _record_failure(self, error: BaseException) -> None:
        # On a full disk this fails too, and the first fault is the one to report.
        with suppress(NeuroevoError, OSError):
            if not (self._advanced or self._on_resume or isinstance(error.__cause__, OSError)):
                self._folder.checkpoints.discard()  # nothing to keep, so the folder is free again
            self._folder.write_status(FAILED, {"error": describe_error(error)})


def _placement(settings: Settings) -> list[str]:
    """The words that put a resumed run where this one is, as its checkpoint does not say."""
    keys = ("device", "workers", "executor.name", "executor.address")
    changed = [key for key in keys if settings.value(key) != Settings().value(key)]
    return [f"{key.removesuffix('.name')}={settings.value(key)}" for key in changed]


def _opening(settings: Settings, table: Table, folder: Path) -> list[str]:
    source = Path(settings.data.path).name if settings.data.path else settings.data.builtin
    first = table.series[0]
    steps = sum(len(series.values) for series in table.series)
    if len(table.series) > 1:
        extent = f"in {len(table.series):,} series"
    else:
        earliest, latest = first.frequency.labels(first.start + np.array([0, steps - 1]))
        extent = f"from {earliest} to {latest}"
    return [
        f"Read {source}: {counted(steps, 'step')} ({first.frequency.name}) {extent}.",
        *first_few(table.notes, "`neuroevo inspect` shows all"),
        f"Run folder: {folder}",
    ]


def _figures_so_far(history: Sequence[Generation], settings: Settings) -> State:
    """The figures for the metrics.json of an interrupted run."""
    last = history[-1] if history else None
    return {
        "stop_reason": "interrupted",
        "generations": len(history),
        "evaluations": last.evaluations if last else 0,
        "search_seconds": last.seconds if last else 0.0,
        "fitness": {"period": settings.fitness.period, "value": last.best if last else None},
        "selected_on_test": settings.fitness.period == "test",
    }
