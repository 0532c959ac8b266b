"""What checkpoints cost, how soon Ctrl-C is answered, and how well a time budget is kept.

python -m benchmarks.surviving --data FOLDER
"""

import argparse
import contextlib
import io
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

from benchmarks.tables import markdown_table
from neuroevo.cli.main import main as neuroevo
from neuroevo.runs.checkpoints import Checkpoints

# Each with its file under the data folder, and the line of its output on which it is interrupted.
CASES = {
    "demo": (None, [], "Generation 1 "),
    "river": ("rivers/daily/fr_odet.csv", ["data.target=flow", "horizon=3"], "Generation 1 "),
    "nn3": ("competitions/nn3.csv", ["horizon=18"], "Series "),
}
SECONDS_BEFORE_CTRL_C = 0.1
TIME_BUDGET = 15


def checkpoint_cost(words: list[str], folder: Path) -> tuple[float, float]:
    """The seconds of a whole run, and the percentage of them spent on checkpoints."""
    spent, depth = 0.0, 0

    def timed(method):
        def call(*arguments):
            nonlocal spent, depth
            started, depth = time.perf_counter(), depth + 1
            method(*arguments)
            depth -= 1
            spent += 0 if depth else time.perf_counter() - started

        return call

    methods = {name: timed(getattr(Checkpoints, name)) for name in ("save", "save_if_due")}
    started = time.perf_counter()
    with mock.patch.multiple(Checkpoints, **methods), contextlib.redirect_stdout(io.StringIO()):
        if neuroevo([*words, f"hydra.run.dir={folder}"]) != 0:
            sys.exit(1)
    seconds = time.perf_counter() - started
    return seconds, 100 * spent / seconds


def ctrl_c_seconds(words: list[str], cue: str, folder: Path) -> float:
    command = [sys.executable, "-m", "neuroevo", *words, f"hydra.run.dir={folder}"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        next(line for line in process.stdout if line.startswith(cue))
        time.sleep(SECONDS_BEFORE_CTRL_C)
        started = time.perf_counter()
        process.send_signal(signal.SIGINT)
        if process.wait() != 130:
            sys.exit("The run ended before it could be interrupted.")
        return time.perf_counter() - started


def budgeted_seconds(words: list[str], folder: Path) -> float:
    """The whole command, given more generations than it has time for."""
    limits = [f"time_budget={TIME_BUDGET}", "search.generations=100000", f"hydra.run.dir={folder}"]
    started = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "neuroevo", *words, *limits], check=True, capture_output=True
    )
    return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    options = parser.parse_args()
    rows = []
    for name in options.cases:
        file, words, cue = CASES[name]
        words = [str(options.data / file), *words] if file else words
        with tempfile.TemporaryDirectory() as folder:
            cost = checkpoint_cost(words, Path(folder, "whole"))
            answer = ctrl_c_seconds(words, cue, Path(folder, "interrupted"))
            rows.append([name, *cost, answer, budgeted_seconds(words, Path(folder, "budgeted"))])
    budgeted = f"Seconds with time_budget={TIME_BUDGET}"
    print(markdown_table(["Run", "Seconds", "Checkpoints, %", "Ctrl-C, seconds", budgeted], rows))


if __name__ == "__main__":
    main()
