"""Shows how far a run has come: a bar on a terminal, plain lines anywhere else."""

import sys
import time
from collections.abc import Callable
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from neuroevo.runs.terminal import duration, figure, say
from neuroevo.search.events import Event, Generation, Notice

SECONDS_BETWEEN_LINES = 5.0


class ProgressDisplay:
    """An observer, and a context manager that takes the bar away at the end."""

    def __init__(
        self,
        time_budget: float | None = None,
        prefix: str = "",
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._clock = clock
        self._prefix = prefix
        self._deadline = None if time_budget is None else clock() + time_budget
        self._last_line: float | None = None
        # The first event of the phase (generations or parts) under way: its name, count and time.
        self._phase: tuple[str, int, float] | None = None
        console = Console()
        self._bar = Progress(
            BarColumn(bar_width=20),
            TextColumn("{task.description}", markup=False),
            console=console,
            transient=True,
            refresh_per_second=4,
            # Jobs of a sweep may share the terminal, so they write lines.
            disable=bool(prefix) or not sys.stdout.isatty() or console.is_dumb_terminal,
        )
        self._task = self._bar.add_task("Starting", total=None)

    def __enter__(self) -> Self:
        if not self._bar.disable:
            self._bar.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def __call__(self, event: Event) -> None:
        if isinstance(event, Notice):
            self._say(event.text)
        elif isinstance(event, Generation):
            size = "" if event.connections is None else f", {event.best_connections} connections"
            best = f": best fitness {figure(event.best)}{size}"
            self._show("Generation", event.number, event.last, best)
        else:
            self._show(event.part, event.done, event.total)

    def _show(self, kind: str, done: int, total: int, more: str = "") -> None:
        text = f"{kind} {done} of {total}{more}"
        now = self._clock()
        if self._phase is None or self._phase[0] != kind:
            self._phase, self._last_line = (kind, done, now), None
        _, first_done, started = self._phase
        if first_done < done < total:
            left = (now - started) / (done - first_done) * (total - done)
            if self._deadline is not None:
                left = min(left, max(self._deadline - now, 0))
            text += f", {duration(left)} left"
        self._draw(text, done, total)

    def _say(self, text: str) -> None:
        say(self._prefix + text)

    def _draw(self, text: str, done: int, total: int) -> None:
        now = self._clock()
        if not self._bar.disable:
            self._bar.update(self._task, description=text, completed=done, total=total)
        elif (
            done == total
            or self._last_line is None
            or now - self._last_line >= SECONDS_BETWEEN_LINES
        ):
            self._say(text)
            self._last_line = now
