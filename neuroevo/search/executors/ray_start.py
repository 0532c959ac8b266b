"""Joining a Ray cluster, or starting Ray on this machine without letting it reach beyond."""

import logging
import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch
from urllib.parse import urlsplit

from neuroevo.errors import NeuroevoError

_QUIET = {"logging_level": logging.ERROR, "log_to_driver": False}
_CONNECT_SECONDS = 10

# No accelerators are looked for: Ray would ask a cloud's metadata service about a TPU.
LOCAL_NODE = {"include_dashboard": False, "num_gpus": 0, "resources": {"TPU": 0}}


def import_ray() -> Any:
    try:
        import ray
    except ImportError as error:
        raise NeuroevoError(
            'executor=ray needs Ray. Install the extra, in a clone with: pip install ".[ray]"'
        ) from error
    return ray


@contextmanager
def connected(address: str | None, cores: int) -> Iterator[None]:
    """Ray, for the length of the block. A connection that the caller made is used and left open."""
    ray = import_ray()
    if ray.is_initialized():
        yield
        return
    with ExitStack() as cleanup:
        cleanup.callback(ray.shutdown)
        with _sigterm_handler_kept():
            if address is None:
                with confined():
                    ray.init("local", num_cpus=cores, **LOCAL_NODE, **_QUIET)
            else:
                _join(ray, address)
        yield


@contextmanager
def confined() -> Iterator[None]:
    """Nodes started in this block listen on the loopback address alone and call nobody.

    Ray has no public switch for either. It replaces a loopback `node_ip_address` by the machine's
    own, unless clusters are turned off. And with the dashboard and usage reports both off, it still
    starts an API server whose one module asks three clouds' metadata services where it runs.
    """
    variables = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
    with ExitStack() as patches:
        patches.enter_context(patch.dict(os.environ, variables))
        try:
            patches.enter_context(patch("ray._private.ray_constants.ENABLE_RAY_CLUSTER", False))
            patches.enter_context(patch("ray._private.node.Node.start_api_server", _leave_out))
        except (AttributeError, ImportError) as error:
            raise NeuroevoError(
                f"Ray {import_ray().__version__} cannot be kept to this machine by neuroevo. "
                "Start it yourself, and set executor.address."
            ) from error
        yield


def _leave_out(node: Any, **_options: object) -> None:
    node._webui_url = None


def _join(ray: Any, address: str) -> None:
    try:
        if address != "auto":
            # Ray itself would retry a dead address for minutes.
            place = urlsplit(address if "://" in address else f"//{address}")
            if not (place.hostname and place.port):
                raise ValueError("it is not of the form HOST:PORT")
            socket.create_connection((place.hostname, place.port), _CONNECT_SECONDS).close()
        ray.init(address, **_QUIET)
    except (OSError, ValueError, RuntimeError, ray.exceptions.RayError) as error:
        raise NeuroevoError(
            f"The Ray cluster at {address!r} cannot be joined: {error}. "
            "Check executor.address, or leave it out to start Ray on this machine."
        ) from error


@contextmanager
def _sigterm_handler_kept() -> Iterator[None]:
    """Ray installs one that exits at once, which would cost a run its last checkpoint."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)
