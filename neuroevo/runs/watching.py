"""How a search that was started from Python shows itself: a progress bar, and TensorBoard."""

import html
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

from neuroevo.runs.files import writing
from neuroevo.runs.problem import Outcome
from neuroevo.runs.progress import ProgressDisplay
from neuroevo.runs.terminal import in_notebook
from neuroevo.search.events import Event, Observer
from neuroevo.settings import Settings

_SECONDS_BETWEEN_BARS = 0.2


class Watch:
    """An observer, and a context manager. Without `progress`, only a notebook shows a bar."""

    def __init__(
        self,
        settings: Settings,
        progress: bool | None = None,
        tensorboard: str | Path | None = None,
    ) -> None:
        self._settings, self._progress, self._folder = settings, progress, tensorboard
        self._observers: list[Observer] = []
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        if self._folder is not None:
            from neuroevo.runs.board import Board

            with writing(folder := Path(self._folder).expanduser()):
                folder.mkdir(parents=True, exist_ok=True)
            self._board = Board(folder, [])
            self._observers.append(self._board)
        if in_notebook() if self._progress is None else self._progress:
            kind = _NotebookDisplay if in_notebook() else ProgressDisplay
            self._observers.append(self._cleanup.enter_context(kind(self._settings.time_budget)))
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def __call__(self, event: Event) -> None:
        for observer in self._observers:
            observer(event)

    def finish(self, outcome: Callable[[], Outcome]) -> None:
        """`outcome` is called only if TensorBoard is to have it."""
        if self._folder is not None:
            self._board.finish(outcome(), self._settings, {})


class _NotebookDisplay(ProgressDisplay):
    """Plain HTML, which every front end shows without a widget. It is gone at the end."""

    def __enter__(self) -> Self:
        self._display: Any = sys.modules["IPython.display"]
        self._handle, self._drawn = (
            self._display.display(self._html("Starting"), display_id=True),
            0.0,
        )
        return self

    def __exit__(self, *exception: object) -> None:
        self._handle.update(self._display.Pretty(""))

    def _say(self, text: str) -> None:
        self._handle.update(self._html(text))

    def _draw(self, text: str, done: int, total: int) -> None:
        if done == total or time.monotonic() - self._drawn >= _SECONDS_BETWEEN_BARS:
            self._handle.update(self._html(text, f'value="{done}" max="{total}"'))
            self._drawn = time.monotonic()

    def _html(self, text: str, extent: str = "") -> Any:
        return self._display.HTML(f"<progress {extent}></progress> {html.escape(text)}")
