"""Ray for tests and benchmarks, inside a network namespace that has nothing but loopback."""

import fcntl
import os
import shutil
import socket
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from neuroevo.search.executors.ray_start import LOCAL_NODE, confined

_REPOSITORY = Path(__file__).resolve().parents[1]
_SET_INTERFACE_FLAGS, _UP = 0x8914, 1


class NotPermittedError(Exception):
    """This machine lets us make no network namespace."""


def run_isolated(*arguments: str, timeout: float | None = None) -> str:
    """Run Python with these arguments in a new namespace, and return what it prints."""
    # Ray writes a token to the home folder. Its sockets need a folder with a short path.
    with tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as folder:
        variables = {"HOME": folder, "RAY_TMPDIR": folder, "PYTHONPATH": str(_REPOSITORY)}
        return subprocess.check_output(
            [*_unshare(), sys.executable, *arguments],
            env=os.environ | variables,
            text=True,
            timeout=timeout,
        )


def raise_loopback() -> None:
    """The first call of an isolated process. It refuses to go on where there is a way out."""
    if len(Path("/proc/net/route").read_text().splitlines()) > 1:
        raise SystemExit("This must run inside a network namespace of its own.")
    with socket.socket() as control:
        fcntl.ioctl(control, _SET_INTERFACE_FLAGS, struct.pack("16sH22x", b"lo", _UP))


@contextmanager
def two_nodes() -> Iterator[Any]:
    """A real cluster of two nodes with one core each."""
    from ray.cluster_utils import Cluster

    with confined():
        cluster = Cluster()
        try:
            for _ in range(2):
                cluster.add_node(num_cpus=1, **LOCAL_NODE)
            yield cluster
        finally:
            cluster.shutdown()


def _unshare() -> list[str]:
    if shutil.which("unshare") is None:
        raise NotPermittedError("the unshare command is absent")
    command = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else [])]
    trial = subprocess.run([*command, "true"], capture_output=True, text=True)
    if trial.returncode:
        raise NotPermittedError(trial.stderr.strip())
    return command
