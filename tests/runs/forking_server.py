"""Runs `neuroevo` in real processes that are cheap to start, and harms them as it is told to.

Each line of input is a JSON request, answered by a line with the exit status and the output.
"""

import itertools
import json
import math
import os
import resource
import sys
import tempfile
import threading
import traceback

from neuroevo.cli.main import main
from neuroevo.problems.forecast.report import outcome, page
from neuroevo.runs import checkpoints, progress
from neuroevo.runs.report import search


def before_call(function, number, action):
    calls = itertools.count(1)

    def counted(*arguments):
        if next(calls) == number:
            action()
        return function(*arguments)

    return counted


def arm(signal=None, at_write=None, at_event=None, after_seconds=None, file_limit=None):
    def strike():
        os.kill(os.getpid(), signal)

    def strike_soon():
        timer = threading.Timer(after_seconds, strike)
        timer.daemon = True
        timer.start()

    # Every file is synced just before it takes its name, so a kill there finds it half done.
    os.fsync = before_call(os.fsync, at_write, strike)
    display = progress.ProgressDisplay
    display.__call__ = before_call(display.__call__, at_event, strike)
    if after_seconds is not None:
        display.__enter__ = before_call(display.__enter__, 1, strike_soon)
    if file_limit is not None:
        resource.setrlimit(resource.RLIMIT_FSIZE, (file_limit, file_limit))


def serve(words, **harm):
    reading, writing = os.pipe()
    child = os.fork()
    if child == 0:
        try:
            sys.stdout = sys.stderr = open(writing, "w")  # noqa: SIM115
            arm(**harm)
            os._exit(main(words))
        finally:
            traceback.print_exc()
            os._exit(70)
    os.close(writing)
    # A run that hangs fails its test instead of holding up the suite.
    watchdog = threading.Timer(120, os.kill, [child, 6])
    watchdog.start()
    with open(reading) as pipe:
        output = pipe.read()
    watchdog.cancel()
    watchdog.join()
    return {"status": os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), "output": output}


if __name__ == "__main__":
    answers = open(os.dup(1), "w")  # noqa: SIM115
    os.dup2(2, 1)
    # A checkpoint at every chance, and no time spent on drawing.
    checkpoints.LEAST_WAIT, checkpoints.TIME_SHARE = 0, math.inf
    page.write_report = lambda result, path: path.touch()
    search.write_search_report = lambda path, *content: path.touch()
    outcome.forecast_picture = lambda result: {}
    with tempfile.TemporaryDirectory() as folder:
        tiny = ["search.generations=1", "search.population_size=4", "workers=1"]
        main(["-m", "search=auto,ga", *tiny, f"hydra.sweep.dir={folder}"])
    for line in sys.stdin:
        print(json.dumps(serve(**json.loads(line))), file=answers, flush=True)
