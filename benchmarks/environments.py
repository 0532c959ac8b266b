"""Virtual environments for the tools we compare with, whose pins clash with ours."""

import argparse
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VARIABLE = "NEUROEVO_PEERS"
ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")
}


def add_peers_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--peers",
        type=Path,
        metavar="VENV",
        help=f"an environment that holds the peers (default: ${VARIABLE}, else one is made)",
    )


def peer_python(requirements: Path, given: Path | None = None) -> Path:
    """The interpreter of the environment given, or of one made once from `requirements`."""
    chosen = given or os.environ.get(VARIABLE)
    if chosen:
        python = _interpreter(Path(chosen).absolute())
        if not python.exists():
            raise SystemExit(f"{chosen} is not a virtual environment: {python} does not exist.")
        return python

    folder = ROOT / f".venv-peers-{requirements.resolve().parent.name}"
    python, installed = _interpreter(folder), folder / "installed.txt"
    wanted = requirements.read_text()
    if not installed.exists() or installed.read_text() != wanted:
        print(f"Installing the peers into {folder}", file=sys.stderr)
        venv.create(folder, clear=True, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "-r", requirements], check=True)
        installed.write_text(wanted)
    return python


def run_module(python: Path, module: str, *arguments: str | Path) -> str:
    """Run a module of this checkout on one thread and return what it printed."""
    done = subprocess.run(
        [python, "-m", module, *arguments],
        cwd=ROOT,
        env=os.environ | ONE_THREAD,
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(f"{module} failed:\n{done.stderr[-2000:]}")
    return done.stdout


def _interpreter(folder: Path) -> Path:
    return folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
