"""All that differs on a GPU. Elsewhere a device is only a name that is passed on to torch."""

from __future__ import annotations

import ctypes.util
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import TYPE_CHECKING

from neuroevo.arrays import IntArray

# torch takes seconds to import, and the fused engine runs without it.
if TYPE_CHECKING:
    import torch

_CPU_BYTES = 512 * 2**20
_GPU_SHARE = 0.5  # of its free memory
# Threads take turns, as each would count the same memory as free, and cuDNN's switch is global.
_GPU_TURN = threading.Lock()


@cache
def has_gpu() -> bool:
    """Asks torch only if its build and the driver allow a GPU."""
    try:
        if version("torch").endswith("+cpu"):
            return False
    except PackageNotFoundError:
        pass
    if not any(ctypes.util.find_library(name) for name in ("cuda", "nvcuda", "amdhip64")):
        return False
    import torch

    return torch.cuda.is_available()


@contextmanager
def claim(device: str) -> Iterator[int]:
    """Hold a device for training, and give the bytes that a batch may use there."""
    import torch

    if torch.device(device).type != "cuda":
        yield _CPU_BYTES
        return
    # cuDNN's recurrent layers have no backward pass in evaluation mode, where modules are held.
    with _GPU_TURN, torch.backends.cudnn.flags(enabled=False):
        try:
            yield int(_GPU_SHARE * torch.cuda.mem_get_info(device)[0])
        finally:
            torch.cuda.empty_cache()  # or the driver would not count it as free for the next


def upload(array: IntArray, device: torch.device) -> torch.Tensor:
    """A copy on the device. From pinned memory, a copy to a GPU does not make the host wait."""
    import torch

    copy = torch.tensor(array)
    return (copy.pin_memory() if device.type == "cuda" else copy).to(device, non_blocking=True)
