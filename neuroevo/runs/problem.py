"""What a run solves, and the solver that carries one search of it through."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from neuroevo.arrays import FloatArray, State
from neuroevo.errors import NeuroevoError
from neuroevo.runs.folder import METRICS, REPORT, RunFolder
from neuroevo.runs.terminal import counted, duration, figure
from neuroevo.search.budget import Budget
from neuroevo.search.events import Generation, Observer
from neuroevo.search.evolution import Evolution
from neuroevo.search.executors import make_executor
from neuroevo.search.objective import Objective
from neuroevo.settings import Settings
from neuroevo.settings.idle import changed_keys, idle_keys, search_rules


class Outcome(NamedTuple):
    """What a finished run has to say, besides the files that its solver wrote."""

    metrics: State
    summary: list[str]  # for the terminal
    brief: str  # the same in one line, for a job of a sweep
    # For TensorBoard: the figures in its table of runs, further curves, and PNG pictures.
    scores: dict[str, float | None]
    curves: dict[str, FloatArray] = {}  # noqa: RUF012 (never changed in place)
    images: dict[str, bytes] = {}  # noqa: RUF012


class Problem(Objective):
    """Offers a `space` to the genome, scores its values, and turns the winners into results.

    The constructor's arguments are the keys under `problem`. A subclass writes `score`.
    """

    settings_class: ClassVar[type[Settings]] = Settings
    # The options of the groups that suit it, unless the user chooses others.
    defaults: ClassVar[dict[str, str]] = {"search": "es", "genome": "vector"}
    imports: ClassVar[tuple[str, ...]] = ()  # its arguments that are import paths
    files: ClassVar[tuple[str, ...]] = ()  # that `write` adds to the run's folder

    def __init_subclass__(cls) -> None:
        if not all(isinstance(option, str) for option in cls.defaults.values()):
            raise NeuroevoError(
                f"{cls.__name__}.defaults may hold only names, as in {Problem.defaults}. "
                "To size a vector, set self.space to a number."
            )

    def results(self, designs: Sequence[Any], solutions: Sequence[Any]) -> State:
        """Entries for metrics.json, from the solutions that were kept, the best first."""
        if not getattr(solutions[0], "objectives", ()):
            return {"best": designs[0]}
        front = [each.objectives for each in solutions]
        return {"best": designs[0], "front": front, "front_values": list(designs)}

    def write(self, folder: Path, designs: Sequence[Any]) -> None:
        """Write its own `files`."""

    def data_digest(self) -> str:
        """Of any data that it has read, so that a run is never resumed on other data."""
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
        """Lines on what was read."""
        return []

    def begin(self, observer: Observer, state: State | None) -> list[str]:
        """Refuse what cannot be solved, and take up any saved state. Returns warnings."""
        settings, self._started = self.settings, time.monotonic()
        self._executor = make_executor(settings.executor, settings.workers)
        self.evolution = Evolution(
            self.problem, settings.genome, settings.search, settings.seed, self._executor, observer
        )
        if state:
            self.evolution.restore(state)
        rules = [*search_rules(settings, self.evolution.genome)]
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
        evolution, overhead = self.evolution, overhead + time.monotonic() - self._started
        budget = Budget.of(self.settings.time_budget, evolution.seconds, overhead)
        with self._executor:
            evolution.run(lambda _: budget.deadline())
        if not evolution.archive:
            raise NeuroevoError(
                f"None of the {evolution.evaluations:,} values tried has a finite fitness. "
                f"{evolution.evaluator.error or 'Check the fitness and the bounds'}."
            )
        best, error = evolution.archive[0].fitness, evolution.evaluator.error
        return (
            evolution.effort() | {"fitness": {"value": best}, "first_error": error} | self.found()
        )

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
        if "front" in metrics:
            lines.append(
                f"That is the first objective. The front has {len(metrics['front'])} points."
            )
        if metrics["failures"]:
            cause = f" The first error: {metrics['first_error']}." if metrics["first_error"] else ""
            lines.append(f"{metrics['failures']:,} gave no finite fitness, and ranked last.{cause}")
        self.problem.write(folder.path, self.designs())
        write_search_report(folder.path / REPORT, lines, self.found(), self.history, self.settings)
        where = f"Files are in {folder.path}: open {REPORT}. {METRICS} holds the best value."
        brief = f"Done: best fitness {figure(best)}."
        return Outcome(metrics, ["", *lines, where], brief, {"fitness": best})

    def salvage(self, folder: RunFolder) -> State:
        """After an interruption: write the best so far, and return entries for metrics.json."""
        if not self.evolution.archive:
            return {}
        self.problem.write(folder.path, self.designs())
        return self.found()

    def designs(self) -> list[Any]:
        return [self.evolution.genome.decode(each.value) for each in self.evolution.archive]

    def found(self) -> State:
        return self.problem.results(self.designs(), self.evolution.archive)
