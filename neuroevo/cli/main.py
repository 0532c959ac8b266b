"""The entry point: picks the verb, and turns a user's fault into one line with no traceback.

Each verb is imported only when it is used, so that `--help` answers at once.
"""

import argparse
import difflib
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from neuroevo.errors import NeuroevoError, is_interruption
from neuroevo.runs.interruption import interruptible
from neuroevo.runs.terminal import warn

HELP = """\
neuroevo evolves small neural networks that forecast a time series. Give it a file and a horizon:
it writes a forecast with intervals, its skill beside simple baselines, and a model to run again.
The same searches minimise a function, learn from a table, and evolve a policy.

Usage:
  neuroevo                                      a demo on a built-in series
  neuroevo FILE [KEY=VALUE ...]                 forecast from a file
  neuroevo -m KEY=A,B [KEY=VALUE ...]           sweep: a run for each combination
  neuroevo inspect FILE [data.KEY=VALUE ...]    show how a file is read [--json]
  neuroevo predict MODEL FILE                   run a model again [--horizon N] [--output CSV]
  neuroevo resume RUN [search.generations=N]    go on with a run, or extend a finished one
  neuroevo compare SWEEP [--output FILE]        rank a sweep's settings
  neuroevo export MODEL --onnx FILE             write a model as ONNX
  neuroevo plugins                              list problems, operators, genomes and the rest
  neuroevo docs [PAGE]                          the manual; start with first-forecast

Examples:
  neuroevo flows.csv data.target=flow horizon=7
  neuroevo data=sunspots search=ecpa trainer=adam
  neuroevo -m search=ga,de,ecpa trainer=scg,adam seed=0,1,2
  neuroevo problem=function problem.fitness=my_module.loss genome.size=10 search=cmaes
  neuroevo flowers.csv problem=table data.target=species
  neuroevo problem=control problem.env=CartPole-v1

Common keys (`neuroevo docs configuration` has them all):
  data.target=COLUMN    what to forecast, if the file has several numeric columns
  data.inputs=[A,B]     other columns to learn from (default: all that are usable)
  data=NAME             a built-in series: mackey_glass, sunspots, nile or co2
  horizon=N             steps ahead (default 1)
  split.test=X          the end that is held out: a fraction, a count, a date or 0 (default 0.2)
  search=NAME           auto (default), ga, de, es, ecpa, cmaes, nsga2 or random
  trainer=NAME          scg, adam, lm or sgd (default: the search's own)
  genome=NAME           mixed, recurrent, bitstring, digits or neurons (default: the search's own)
  model=NAME            forecast with a comparator instead, such as ar or svr
  baselines=[A,B]       more models to score: par, arma, armax, ann, anfis, gp, svr, gr4j
  problem=NAME          forecast (default), function, table, control or a plugin
  experiment=NAME       a paper's protocol, such as eann_mackey_glass
  seed=N  workers=N  time_budget=SECONDS  device=auto|cpu|cuda
  hydra.run.dir=FOLDER  where the results go (default: outputs/DATE/TIME); with -m, hydra.sweep.dir

Options:
  -m, --multirun        sweep over comma-separated values
  --cfg job             print the settings instead of running
  --config-dir FOLDER   your own experiments and other groups; they win over the built-in ones
  --config-name NAME    a whole configuration from that folder
  --version             print the version
  -h, --help            this page; after a verb, that verb's
"""


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0, 1 for a fault in the input, or 2 for one in the usage."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # After a signal, the workers' tracker frees their semaphores, and would complain of having to.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker:UserWarning")
    with interruptible() as signals, warnings.catch_warnings():
        warnings.showwarning = lambda message, *where, **more: warn(f"Warning: {message}")
        try:
            return _dispatch(list(sys.argv[1:] if argv is None else argv))
        except BaseException as error:
            if is_interruption(error):
                _leave_at_once(error, signals[0] if signals else 2)
            if isinstance(error, SystemExit):
                return int(error.code or 0)
            if not isinstance(error, NeuroevoError | OSError | MemoryError):
                raise
            warn(f"Error: {_in_words(error)}")
            return 1


def _in_words(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer workers, a smaller population or a shorter record."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return str(error)


def _leave_at_once(error: BaseException, signal_number: int) -> NoReturn:
    """All is saved by now, and an orderly exit would wait for the threads that still train."""
    if isinstance(error, NeuroevoError):
        warn(f"Error: {error}")
    os._exit(128 + signal_number)


def _dispatch(words: list[str]) -> int:
    verbs = _verb_parsers()
    if words[:1] == ["help"]:
        words = [*words[1:], "--help"]
    if words and words[0] in verbs:
        options = vars(verbs[words[0]].parse_intermixed_args(words[1:]))
        homes = {"inspect": "forecasts", "predict": "models", "export": "models", "docs": "manual"}
        home = homes.get(words[0], "verbs")
        getattr(import_module(f"neuroevo.cli.{home}"), words[0])(**options)
        return 0
    if {"-h", "--help"} & set(words):
        print(HELP, end="")
        return 0
    if "--version" in words:
        from importlib.metadata import version

        print(f"neuroevo {version('neuroevo')}")
        return 0
    if words and "=" not in words[0] and not os.path.exists(os.path.expanduser(words[0])):
        for verb in difflib.get_close_matches(words[0].lower(), verbs, n=1):
            raise NeuroevoError(
                f"There is no verb or file {words[0]!r}. Did you mean `neuroevo {verb}`?"
            )
    options = vars(_run_parser().parse_intermixed_args(words))
    del options["resolve"]
    from neuroevo.cli.launching import launch

    return launch(**options)


def _run_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "neuroevo",
        "neuroevo [FILE] [KEY=VALUE ...], as in horizon=7; see neuroevo --help",
        add_help=False,
    )
    parser.add_argument("words", nargs="*")
    parser.add_argument("-m", "--multirun", action="store_true")
    parser.add_argument("-c", "--cfg", choices=["job", "hydra", "all"], dest="show")
    parser.add_argument("--resolve", action="store_true")  # Hydra's; --cfg job always resolves
    parser.add_argument("-cd", "--config-dir")
    parser.add_argument("-cn", "--config-name", default="config")
    return parser


def _verb_parsers() -> dict[str, argparse.ArgumentParser]:
    parsers = {}

    def verb(name: str, description: str) -> argparse.ArgumentParser:
        parsers[name] = argparse.ArgumentParser(f"neuroevo {name}", description=description)
        return parsers[name]

    model = "a run's model.safetensors, or its folder"

    inspect = verb("inspect", "Show the columns, frequency, span and gaps found, and each guess.")
    inspect.add_argument("file", metavar="FILE")
    inspect.add_argument(
        "words", nargs="*", default=[], metavar="data.KEY=VALUE", help="overrule a guess"
    )
    inspect.add_argument("--json", action="store_true", dest="as_json", help="print JSON")

    predict = verb("predict", "Forecast from the end of a file, or predict a table's rows.")
    predict.add_argument("model", metavar="MODEL", help=model)
    predict.add_argument("file", metavar="FILE", help="data with the columns that it learned from")
    predict.add_argument(
        "words",
        nargs="*",
        default=[],
        metavar="KEY=VALUE",
        help="data.* says how to read the file. A forecast also takes quantiles=[...], "
        "totals=false and genome._target_=CLASS",
    )
    predict.add_argument("--horizon", type=int, metavar="N", help="default: the run's")
    predict.add_argument("--output", metavar="CSV", help="default: standard output")

    resume = verb("resume", "Go on from a run's last checkpoint, or extend a finished run.")
    resume.add_argument("run", metavar="RUN", help="the run's folder")
    resume.add_argument(
        "words", nargs="*", default=[], metavar="KEY=VALUE", help="such as search.generations=200"
    )

    compare = verb("compare", "Rank a sweep's settings on validation error, and write its page.")
    compare.add_argument("sweep", metavar="SWEEP", help="a folder with runs in it")
    compare.add_argument("--output", metavar="FILE", help="also write the table: .csv, .md or .tex")

    export = verb("export", "Write a model as ONNX: raw values in, its predictions out.")
    export.add_argument("model", metavar="MODEL", help=model)
    export.add_argument(
        "words", nargs="*", default=[], metavar="genome._target_=CLASS", help="if it is your own"
    )
    export.add_argument("--onnx", required=True, metavar="FILE", help="the file to write")
    export.add_argument("--series", metavar="NAME", help="which one, for a model of many series")

    verb("plugins", "List the plugins of every kind, with their origin.")

    docs = verb("docs", "Print a page of the manual, or its contents.")
    docs.add_argument("page", nargs="?", metavar="PAGE", help="such as first-forecast")
    return parsers
