"""A folder of links through which TensorBoard names a sweep's runs by their swept values.

TensorBoard names a run by the path to its log, and a job's own log lies in JOB/tensorboard.
"""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from neuroevo.runs.files import is_inside
from neuroevo.runs.folder import RunFolder

LINKS = ".tensorboard"  # hidden, so that SWEEP/* still holds no folder but the jobs'


def link_runs(sweep: Path, runs: Sequence[Path]) -> Path:
    """Returns the folder to give TensorBoard: the sweep's own where links cannot be made."""
    root, links = sweep.resolve(), sweep / LINKS
    if links.is_symlink():
        return sweep
    try:
        links.mkdir(exist_ok=True)
        for run in runs:
            log = RunFolder(run.resolve()).tensorboard
            if not (log.is_relative_to(root) and is_inside(log, root)):
                continue
            parts = log.parent.relative_to(root).parts
            # A job keeps its number where another has the same values, or it has none.
            names = ",".join(re.sub(r"^\d+_(?=.)", "", part) for part in parts), ",".join(parts)
            target = Path("..", log.relative_to(root))  # relative, so the sweep can be moved
            if not any(_link(links / name, target) for name in names):
                return sweep
    except OSError:
        return sweep
    return links


def _link(link: Path, target: Path) -> bool:
    """False if the name is another's. Jobs may race for it, so the system decides."""
    try:
        os.symlink(target, link, target_is_directory=True)
    except FileExistsError:
        return link.is_symlink() and link.readlink() == target
    return True
