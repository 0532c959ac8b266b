"""Writing files that are whole or absent, and text that other programs take as text."""

import errno
import json
import math
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from neuroevo.errors import NeuroevoError

if TYPE_CHECKING:
    import pandas as pd

PARTIAL = ".partial"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write into a message that names the file and the cure."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            cause = "the disk is full, or the file is over a size limit. Free some space"
        else:
            cause = f"{(error.strerror or str(error)).lower()}. Check the path and its permissions"
        raise NeuroevoError(f"Cannot write {path}: {cause}.") from error


def is_inside(path: Path, folder: Path) -> bool:
    """Once every link has been followed."""
    return Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder))


def write_atomically(path: Path, content: bytes) -> None:
    """Whenever the process dies, `path` holds either what it held before or all of `content`."""
    with writing(path):
        if path.exists() and not path.is_file():
            # A device or a pipe, such as /dev/stdout, must be written to and never replaced.
            path.write_bytes(content)
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_name(f".{uuid.uuid4().hex}{PARTIAL}")
        try:
            with partial.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(target)
        finally:
            with suppress(OSError):
                partial.unlink(missing_ok=True)


def write_json(path: Path, value: Any) -> None:
    write_atomically(path, json_text(value).encode())


def json_text(value: Any) -> str:
    """Strict JSON: a number that is not finite becomes null, and an unknown object its repr."""
    return json.dumps(_strict(value), indent=2, allow_nan=False, default=repr) + "\n"


def _strict(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def write_csv(path: Path, frame: "pd.DataFrame") -> None:
    write_atomically(path, csv_text(frame).encode(errors="replace"))


def csv_text(frame: "pd.DataFrame") -> str:
    """CSV in which no text cell starts a spreadsheet formula."""
    safe = frame.rename(columns=_as_text)
    for name in safe.select_dtypes(exclude=["number", "bool", "datetime", "datetimetz"]):
        distinct = safe[name].dropna().unique()
        changed = {cell: _as_text(cell) for cell in distinct if _as_text(cell) != cell}
        if changed:
            safe[name] = safe[name].astype(object).replace(changed)
    return safe.to_csv(index=False, lineterminator="\n")


def _as_text(cell: Any) -> Any:
    """Spreadsheets show a cell as text when it starts with an apostrophe."""
    if not isinstance(cell, str) or not cell.startswith(_FORMULA_STARTS):
        return cell
    is_negative_number = cell.startswith("-") and cell[1:].replace(".", "", 1).isdecimal()
    return cell if is_negative_number else "'" + cell
