"""The file format of models and checkpoints: safetensors and JSON, never code.

docs/file-formats.md describes the layout.
"""

import hashlib
import json
import math
import zlib
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any, Literal

import numpy as np
import safetensors
import safetensors.numpy

from neuroevo.arrays import State
from neuroevo.errors import NeuroevoError
from neuroevo.runs.files import write_atomically

FORMAT_VERSION = 5

Kind = Literal["model", "checkpoint"]
Tensors = dict[str, np.ndarray]

_FORMAT = "neuroevo"
_TREE = "json"
_ARRAY = "__array__"
_HEADER_BYTES = 4096
_COMPRESSED_SINCE, _LEVEL = 3, 2  # higher levels take much longer, and save little


class NewerFormatError(NeuroevoError):
    """The file is sound, but a later release wrote it."""


def write_state(path: str | Path, kind: Kind, state: State) -> None:
    write_atomically(Path(path), encode_state(kind, state))


def encode_state(kind: Kind, state: State) -> bytes:
    tensors = {name: _compressed(tensor) for name, tensor in _pack(state).items()}
    metadata = {
        "format": _FORMAT,
        "format_version": str(FORMAT_VERSION),
        "kind": kind,
        "sha256": _checksum(tensors),
    }
    return safetensors.numpy.save(tensors, metadata)


def read_state(path: str | Path, kind: Kind) -> State:
    path = Path(path)
    if not path.is_file():
        raise NeuroevoError(f"There is no {kind} file at {path}. Check the path.")
    try:
        with path.open("rb") as file:
            looks_like_ours = f'"format":"{_FORMAT}"'.encode() in file.read(_HEADER_BYTES)
    except OSError as error:
        raise NeuroevoError(f"Cannot read {path}: {error.strerror}.") from error
    try:
        with safetensors.safe_open(path, framework="np") as stored:
            metadata = stored.metadata() or {}
            _check_identity(path, kind, metadata)
            tensors = {name: stored.get_tensor(name) for name in stored.keys()}  # noqa: SIM118
        if _checksum(tensors) != metadata.get("sha256"):
            raise _damaged(path, kind)
        if int(metadata["format_version"]) >= _COMPRESSED_SINCE:
            tensors = {name: _expanded(name, tensor) for name, tensor in tensors.items()}
        return _unpack(tensors)
    except NeuroevoError:
        raise
    except (safetensors.SafetensorError, LookupError, TypeError, ValueError, zlib.error) as error:
        raise (_damaged if looks_like_ours else _foreign)(path, kind) from error


def _check_identity(path: Path, kind: Kind, metadata: dict[str, str]) -> None:
    if metadata.get("format") != _FORMAT:
        raise _foreign(path, kind)
    version = int(metadata["format_version"])
    if version > FORMAT_VERSION:
        raise NewerFormatError(
            f"{path} has format version {version}, which is newer than the {FORMAT_VERSION} "
            "that this release reads. Upgrade neuroevo."
        )
    if metadata["kind"] != kind:
        raise NeuroevoError(
            f"{path} is a {metadata['kind']}, not a {kind}. A run folder holds its model in "
            "model.safetensors and its checkpoints in checkpoint/."
        )


def _foreign(path: Path, kind: Kind) -> NeuroevoError:
    return NeuroevoError(
        f"{path} is not a neuroevo {kind} file, or is damaged. Give a file that neuroevo saved."
    )


def _damaged(path: Path, kind: Kind) -> NeuroevoError:
    return NeuroevoError(
        f"The {kind} {path} is damaged: it was truncated or altered. Restore it from a copy."
    )


def _checksum(tensors: Tensors) -> str:
    digest = hashlib.sha256()
    for name in sorted(tensors):
        digest.update(name.encode())
        digest.update(tensors[name].tobytes())
    return digest.hexdigest()


def _compressed(tensor: np.ndarray) -> np.ndarray:
    """The numbers' first bytes, then their second, and so on: signs and exponents repeat."""
    planes = tensor.view(np.uint8).reshape(-1, tensor.itemsize).T
    return np.frombuffer(zlib.compress(planes.tobytes(), _LEVEL), np.uint8)


def _expanded(name: str, tensor: np.ndarray) -> np.ndarray:
    dtype = np.dtype(np.uint8 if name == _TREE else name)
    planes = np.frombuffer(zlib.decompress(tensor.tobytes()), np.uint8).reshape(dtype.itemsize, -1)
    return np.frombuffer(planes.T.tobytes(), dtype)


def _pack(state: State) -> Tensors:
    """One tensor for each dtype, because a checkpoint holds thousands of small arrays."""
    pieces: dict[str, list[np.ndarray]] = defaultdict(list)
    sizes: Counter[str] = Counter()

    def refer(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray) or value.dtype.kind not in "biuf":
            raise TypeError(f"A saved state holds JSON values and numeric arrays, not {value!r}")
        # Memory order is kept: BLAS rounds differently by it, and a resume must be exact.
        order: Literal["C", "F"] = "F" if np.isfortran(value) else "C"
        dtype = value.dtype.name
        reference = [dtype, sizes[dtype], value.shape, order]
        pieces[dtype].append(value.ravel(order))
        sizes[dtype] += value.size
        return {_ARRAY: reference}

    tree = json.dumps(state, default=refer, separators=(",", ":")).encode()
    tensors = {dtype: np.concatenate(arrays) for dtype, arrays in pieces.items()}
    return tensors | {_TREE: np.frombuffer(tree, np.uint8)}


def _unpack(tensors: Tensors) -> State:
    def follow(node: dict[str, Any]) -> Any:
        if len(node) != 1 or not isinstance(node.get(_ARRAY), list):
            return node
        dtype, start, shape, order = node[_ARRAY]
        return tensors[dtype][start : start + math.prod(shape)].copy().reshape(shape, order=order)

    return json.loads(tensors[_TREE].tobytes(), object_hook=follow)
