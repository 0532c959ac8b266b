"""Where the import path of a user's own class may lead."""

import os
import re
import sys
from collections.abc import Callable, Sequence
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from neuroevo import plugins
from neuroevo.errors import NeuroevoError
from neuroevo.runs.files import is_inside
from neuroevo.settings import problem_class


def allow_local(paths: Sequence[str], never_from: Path | None = None) -> None:
    """Let `paths` name modules in the working directory, as under `python -m`.

    `never_from` is a folder that anyone may have sent. Only PYTHONPATH lets code come from it.
    """
    here = os.getcwd()
    if never_from is not None:
        chosen = map(os.path.abspath, filter(None, os.getenv("PYTHONPATH", "").split(os.pathsep)))
        if is_inside(Path(here), never_from) and here not in chosen:
            sys.path[:] = [entry for entry in sys.path if os.path.abspath(entry) != here]
            _refuse_from(never_from, paths, [here])
            return
        above = [entry for entry in (*sys.path, here) if not is_inside(Path(entry), never_from)]
        _refuse_from(never_from, paths, above)
    if paths and here not in sys.path:
        sys.path.append(here)


def problem_named(spec: Any, allow: Callable[[list[str]], None] = allow_local) -> Any:
    """The problem's class comes first, as it says which other keys there are."""
    if path := plugins.import_path("problem", spec):
        allow([path])
    return problem_class(spec)


def _refuse_from(folder: Path, paths: Sequence[str], roots: Sequence[str]) -> None:
    """Follows each path from package to module, and imports none."""
    for path in paths:
        places = list(roots)
        for name in re.split("[.:]", path):
            spec = PathFinder.find_spec(name, places) if name else None
            if spec is None:
                break
            # A link in the folder may lead anywhere, so the way to a module counts too.
            way = Path(spec.origin or "/").absolute()
            if spec.origin and any(is_inside(step, folder) for step in (way, *way.parents)):
                raise NeuroevoError(
                    f"{path} would be imported from inside the run folder, where anyone may have "
                    "put it. If you trust it, move it out, or name its folder in PYTHONPATH."
                )
            places = [os.path.join(place, name) for place in places]
