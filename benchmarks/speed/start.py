"""The waits before any work: the command's help, and compiling or loading the kernels."""

import os
import subprocess
import sys
import tempfile

from benchmarks.measuring import measure
from benchmarks.tables import markdown_table

WARM_UP = ["-c", "from neuroevo.training.engines import warm_up; warm_up(print)"]


def _seconds(arguments: list[str], **variables: str) -> list[float]:
    with measure() as usage:
        command = [sys.executable, *arguments]
        subprocess.run(command, env=os.environ | variables, capture_output=True, check=True)
    return [round(usage.wall_seconds, 2), round(usage.cpu_seconds, 2)]


def table() -> str:
    rows = [["`neuroevo --help`", *_seconds(["-m", "neuroevo", "--help"])]]
    with tempfile.TemporaryDirectory() as folder:
        for name in ("Compiling all the kernels", "Loading them from the cache"):
            rows.append([name, *_seconds(WARM_UP, NUMBA_CACHE_DIR=folder)])
    return markdown_table(["In a new process", "Seconds", "CPU seconds"], rows)
