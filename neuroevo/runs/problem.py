"""What a run solves, and the solver that carries one search of it through."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np

from neuroevo.arrays import FloatArray, State
from neuroevo.errors import NeuroevoError
from neuroevo.operators.nsga2 import fronts_of
from neuroevo.runs.folder import METRICS, REPORT, RunFolder
from neuroevo.runs.sweep import tested_figures
from neuroevo.runs.terminal import counted, duration, figure
from neuroevo.search.budget import Budget
from neuroevo.search.events import Generation, Notice, Observer
from neuroevo.search.evolution import Evolution
from neuroevo.search.executors import make_executor
from neuroevo.search.objective import Objective
from neuroevo.settings import Settings
from neuroevo.settings.idle import changed_keys, idle_keys, search_rules
from neuroevo.training.stopping import StopFlag


class Outcome(NamedTuple):
    """What a finished run has to say, besides the files that its solver wrote."""

    metrics: State
    summary: list[str]  # for the terminal
    brief: str  # the same in one line, for a job of a sweep
    # For TensorBoard: the figures in its table of runs, further curves, and PNG pictures.
    scores: dict[str, float | None]
    curves: dict[str, FloatArray] = {}  # noqa: RUF012 (never changed in place)
    images: dict[str, bytes] = {}  # noqa: RUF012


def outcome_of(metrics: State, summary: Sequence[str] = ()) -> Outcome:
    best = metrics["fitness"]["value"]
    tested = {f"test_{name}": score for name, score in tested_figures(metrics).items()}
    brief = f"Done: best fitness {figure(best)}."
    return Outcome(metrics, list(summary), brief, {"fitness": best} | tested)


class Problem(Objective):
    """Offers a `space` to the genome, scores its values, and turns the winners into results.

    The constructor's arguments are the keys under `problem`. A subclass writes `score`.
    """

    settings_class: ClassVar[type[Settings]] = Settings
    # The options of the groups that suit it, unless the user chooses others.
    defaults: ClassVar[dict[str, str]] = {"search": "es", "genome": "vector"}
    recipe_key: ClassVar[str] = ""  # its name in the section `for_problem` of a search's recipe
    imports: ClassVar[tuple[str, ...]] = ()  # the names of its arguments that are import paths
    files: ClassVar[tuple[str, ...]] = ()  # the names of those that `write` adds to the run
    finishing_share = 0.0  # the share of a time budget that is kept for `finish_winners`
    solved_at: float | None = None  # a fitness that ends the search, unless the user gives one
    trains_networks = False  # whether the keys `trainer`, `engine` and `device` have an effect

    def __init_subclass__(cls) -> None:
        if not all(isinstance(option, str) for option in cls.defaults.values()):
            raise NeuroevoError(
                f"{cls.__name__}.defaults may hold only names, as in {Problem.defaults}. "
                "To size a vector, set self.space to a number."
            )

    def opening_lines(self) -> list[str]:
        """Lines for the terminal on what was read."""
        return []

    def before_search(self, announce: Callable[[str], None]) -> None:
        """Slow work that must come before the search, and is not to count as part of it."""

    def finish_winners(
        self, designs: Sequence[Any], solutions: Sequence[Any], stop: StopFlag
    ) -> list[Any]:
        """Called once after the search, to train the winners on or to test them.

        `results`, `write` and `report_pictures` get what it returns as their `designs`.
        """
        return list(designs)

    def results(self, designs: Sequence[Any], solutions: Sequence[Any]) -> State:
        """Entries for metrics.json, from the solutions that were kept, the best first."""
        if not getattr(solutions[0], "objectives", ()):
            return {"best": designs[0]}
        front = [each.objectives for each in solutions]
        return {"best": designs[0], "front": front, "front_values": list(designs)}

    def write(self, folder: Path, designs: Sequence[Any]) -> None:
        """Write its own `files`."""

    def summary_lines(self, results: State) -> list[str]:
        """Sentences on its results, for the terminal and the report."""
        points = len(results.get("front", ()))
        return [f"That is the first objective. The front has {points} points."] if points else []

    def report_pictures(self, designs: Sequence[Any]) -> dict[str, Any]:
        """For the report, by title: an image's data URL, a DataFrame or a list of sentences."""
        return {}

    def data_digest(self) -> str:
        """Text that changes with its data, so that a run is never resumed on other data."""
        return ""

    def solver(self, settings: Any) -> "Solver":
        """A problem that takes more than one search has a solver of its own."""
        return Solver(self, settings)


class Solver:
    """One run of a problem. It is made, then begun, then solved."""

    fitness_period: str | None = None  # the part of its data that the fitness is judged on

    def __init__(self, problem: Problem, settings: Any) -> None:
        self.problem, self.settings = problem, settings
        self.data_digest = problem.data_digest()

    def opening(self) -> list[str]:
        return self.problem.opening_lines()

    def begin(self, observer: Observer, state: State | None) -> list[str]:
        """Refuse what cannot be solved, and take up any saved state. Returns warnings."""
        settings, self._started = self.settings, time.monotonic()
        self._executor = make_executor(settings.executor, settings.workers)
        search, self._observer = settings.search, observer
        if search.target_error is None:
            search = replace(search, target_error=self.problem.solved_at)
        self.evolution = Evolution(
            self.problem, settings.genome, search, settings.seed, self._executor, observer
        )
        if state:
            self.evolution.restore(state)
        rules = [*search_rules(settings, self.evolution.genome)]
        if not self.problem.trains_networks:
            rules.append((("trainer", "engine", "device"), "this problem trains no network"))
        return idle_keys(changed_keys(settings), rules)

    @property
    def history(self) -> list[Generation]:
        return self.evolution.history

    def state(self) -> State:
        """As of the last event that it told the observer of."""
        return self.evolution.state()

    def final_state(self) -> State:
        """Once every result is on disk, all that a longer search would go on from."""
        return self.state()

    def search(self, overhead: float = 0.0) -> State:
        """Returns the metrics. `overhead` is what else is spent of the time budget."""
        self.problem.before_search(lambda text: self._observer(Notice(text)))
        evolution, overhead = self.evolution, overhead + time.monotonic() - self._started
        budget = Budget.of(self.settings.time_budget, evolution.seconds, overhead)
        with self._executor:
            evolution.run(lambda _: budget.deadline(self.problem.finishing_share * budget.seconds))
        if not evolution.archive:
            raise NeuroevoError(
                f"None of the {evolution.evaluations:,} values tried has a finite fitness. "
                f"{evolution.evaluator.error or 'Check the fitness and the bounds'}."
            )
        best, error = evolution.archive[0].fitness, evolution.evaluator.error
        self._finish(budget.stop_flag())
        return evolution.effort() | {"fitness": {"value": best}, "first_error": error} | self.found

    def solve(self, folder: RunFolder, overhead: float) -> Outcome:
        """Search, and write the results' files."""
        from neuroevo.runs.report.search import write_search_report

        metrics = self.search(overhead)
        best = metrics["fitness"]["value"]
        lines = [
            f"Best fitness {figure(best)}, after {counted(metrics['generations'], 'generation')} "
            f"and {counted(metrics['evaluations'], 'evaluation')} in "
            f"{duration(metrics['search_seconds'])} (stop reason: {metrics['stop_reason']})."
        ]
        lines += self.problem.summary_lines(self.found)
        if metrics["failures"]:
            cause = f" The first error: {metrics['first_error']}." if metrics["first_error"] else ""
            lines.append(f"{metrics['failures']:,} gave no finite fitness, and ranked last.{cause}")
        self.problem.write(folder.path, self.winners)
        pictures, path = self.problem.report_pictures(self.winners), folder.path / REPORT
        write_search_report(path, lines, self.found, pictures, self.history, self.settings)
        where = f"Files are in {folder.path}: open {REPORT}. {METRICS} holds the results."
        return outcome_of(metrics, ["", *lines, where])

    def salvage(self, folder: RunFolder) -> State:
        """After an interruption: write the best so far, and return entries for metrics.json."""
        if not self.evolution.archive:
            return {}
        self._finish(StopFlag(time.monotonic()))
        self.problem.write(folder.path, self.winners)
        return self.found

    def _finish(self, stop: StopFlag) -> None:
        archive, problem = self.evolution.archive, self.problem
        designs = [self.evolution.genome.decode(each.value) for each in archive]
        self.winners = problem.finish_winners(designs, archive, stop)
        self.found = problem.results(self.winners, archive)
        scored = [each.objectives for each in self.evolution.population.individuals]
        if problem.winner_repeats and all(scored):  # Only the last generation's scores compare.
            figures = np.unique([each for each in scored if np.isfinite(each).all()], axis=0)
            self.found |= (
                {"front": figures[fronts_of(figures) == 0].tolist()} if len(figures) else {}
            )
