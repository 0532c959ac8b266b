"""Carries a run from its settings, or from its checkpoint, to a full folder."""

import shlex
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from neuroevo.arrays import State
from neuroevo.errors import NeuroevoError, is_interruption
from neuroevo.runs.checkpoints import Checkpoint
from neuroevo.runs.files import write_csv
from neuroevo.runs.folder import COMPLETED, FAILED, HISTORY, INTERRUPTED, RunFolder
from neuroevo.runs.history import history_frame
from neuroevo.runs.problem import Solver
from neuroevo.runs.progress import ProgressDisplay
from neuroevo.runs.terminal import counted, describe_error, say, warn
from neuroevo.search.events import Event, Notice
from neuroevo.settings import Settings, problem_class

_REPORT_SECONDS = 1.2

# Called with the settings once the folder is known to be this run's.
OnStart = Callable[[Settings], None]


def start(
    path: Path, settings: Settings, on_start: OnStart, swept: dict[str, str] | None = None
) -> None:
    """`swept` is given for a job of a sweep, which says less and continues if launched again."""
    folder = RunFolder(path, problem_class(settings.problem).files)
    with folder.locked():
        if swept is not None and folder.checkpoints.files():
            earlier = folder.checkpoints.load()
            same_problem = earlier.settings.get("problem", Settings().problem) == settings.problem
            if same_problem and settings.from_saved(earlier.settings).saved() == settings.saved():
                _continue(folder, earlier, settings, on_start, brief=True)
                return
        folder.require_unused()
        solver = settings.make_problem().solver(settings)
        checkpoint = Checkpoint(settings.saved(), solver.data_digest, swept or {})
        folder.checkpoints.save(checkpoint)
        on_start(settings)
        _Run(folder, checkpoint, solver, brief=swept is not None).carry_out()


def resume(path: Path, revise: Callable[[State], Settings], on_start: OnStart) -> None:
    """`revise` turns the saved settings into those to go on with."""
    if not path.is_dir():
        raise NeuroevoError(f"There is no run folder at {path}. Check the path.")
    folder = RunFolder(path)
    folder.require_no_links()
    with folder.locked():
        checkpoint = folder.checkpoints.load()
        settings = revise(checkpoint.settings)
        folder.require_no_links(*problem_class(settings.problem).files)
        _continue(folder, checkpoint, settings, on_start, brief=False)


def _continue(
    folder: RunFolder, checkpoint: Checkpoint, settings: Settings, on_start: OnStart, brief: bool
) -> None:
    paths = {key: path for key in settings.path_keys if (path := settings.value(key))}
    for key, path in paths.items():
        if not Path(path).exists():
            raise NeuroevoError(
                f"The data file {path} is missing. If it has moved, add {key}=FILE."
            )
    solver = settings.make_problem().solver(settings)
    if solver.data_digest != checkpoint.data_digest:
        original = "".join(f" as {key}=FILE" for key in paths)
        raise NeuroevoError(
            f"The data has changed since the run began. Give the original{original}, "
            "or start a new run on the new data."
        )
    earlier = settings.from_saved(checkpoint.settings)
    same_end = (settings.search, settings.time_budget) == (earlier.search, earlier.time_budget)
    if checkpoint.finished and same_end:
        say(f"The run in {folder.path} is already complete.")
        if not brief and folder.metrics().get("generations"):
            done = settings.search.generations
            say(f"To extend it, add search.generations=N with N over {done}.")
        return
    settings.check_plugins()
    checkpoint = replace(checkpoint, settings=settings.saved(), finished=False)
    _Run(folder, checkpoint, solver, brief, on_resume=on_start).carry_out()


class _Run:
    def __init__(
        self,
        folder: RunFolder,
        checkpoint: Checkpoint,
        solver: Solver,
        brief: bool,
        on_resume: OnStart | None = None,
    ) -> None:
        self._folder, self._checkpoint = folder, checkpoint
        self._solver, self._settings = solver, solver.settings
        self._brief, self._on_resume = brief, on_resume
        self._begun = self._advanced = False
        # The results of a run that is being extended stand until better ones are whole.
        self._has_results = folder.metrics().get("status") == COMPLETED

    def carry_out(self) -> None:
        try:
            self._solve_and_write()
        except BaseException as error:
            if is_interruption(error):
                self._keep_best_so_far()
            # A resume that is refused leaves the run as it was.
            elif not self._has_results and (self._begun or self._on_resume is None):
                self._record_failure(error)
            raise

    def _solve_and_write(self) -> None:
        from neuroevo.runs.board import Board

        folder, settings, solver = self._folder, self._settings, self._solver
        prefix = f"[{folder.path.name}] " if self._brief else ""
        if not self._brief:
            say(*solver.opening(), f"Run folder: {folder.path}")
        progress = ProgressDisplay(settings.time_budget, prefix)

        def observe(event: Event) -> None:
            board(event)
            if not isinstance(event, Notice):
                self._advanced = True
                folder.checkpoints.save_if_due(self._take)
            progress(event)

        warnings = solver.begin(observe, self._checkpoint.fitting)
        warn(*(f"{prefix}Warning: {line}" for line in warnings))
        if self._on_resume is not None:
            self._begin_again(len(solver.history), self._on_resume, prefix)
        board = Board(folder.tensorboard, solver.history)
        self._begun = True
        with progress:
            outcome = solver.solve(folder, self._overhead())
        self._write_history()
        board.finish(outcome, settings, self._checkpoint.swept)
        folder.write_status(COMPLETED, outcome.metrics)
        self._has_results, self._advanced = True, False
        finished = replace(self._checkpoint, fitting=solver.final_state(), finished=True)
        folder.checkpoints.save(finished)
        say(*([prefix + outcome.brief] if self._brief else outcome.summary))

    def _write_history(self) -> None:
        frame = history_frame(self._solver.history, self._solver.fitness_period)
        write_csv(self._folder.path / HISTORY, frame)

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
        return replace(self._checkpoint, fitting=self._solver.state())

    def _keep_best_so_far(self) -> None:
        folder, solver = self._folder, self._solver
        if self._advanced:
            folder.checkpoints.save_if_quick(self._take)
        warn("Interrupted.")
        if not self._has_results:
            last = solver.history[-1] if self._begun and solver.history else None
            found = solver.salvage(folder) if last else {}
            if last:
                self._write_history()
            figures = {
                "stop_reason": "interrupted",
                "generations": last.number if last else 0,
                "evaluations": last.evaluations if last else 0,
                "search_seconds": last.seconds if last else 0.0,
                "fitness": {"period": solver.fitness_period, "value": last and last.best},
                "selected_on_test": solver.fitness_period == "test",
            }
            folder.write_status(INTERRUPTED, figures | found)
        words = ["neuroevo", "resume", str(folder.path), *_placement(self._settings)]
        warn(f"To go on: {shlex.join(words)}")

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
