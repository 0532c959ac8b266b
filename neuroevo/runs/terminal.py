"""Plain text for the terminal. Names from users' files are shown, never interpreted."""

import math
import os
import shlex
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TextIO

from neuroevo.errors import NeuroevoError

MOST_LINES = 8

_CONTROL_CODES = {
    code: f"\\x{code:02x}" for code in (*range(32), *range(127, 160)) if code != ord("\n")
}


def printable(text: str) -> str:
    """`text` with the codes that would steer a terminal spelled out."""
    return text.translate(_CONTROL_CODES)


def in_notebook() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel")


def say(*lines: str) -> None:
    _write(sys.stdout, lines)


def warn(*lines: str) -> None:
    _write(sys.stderr, lines)


def _write(stream: TextIO, lines: Iterable[str]) -> None:
    try:
        stream.write("".join(printable(line) + "\n" for line in lines))
        stream.flush()
    except OSError:
        # The reader has gone, as `head` does, or the log's disk is full. The run is worth more.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def figure(value: float | None) -> str:
    """Four significant digits, and a dash for what is undefined."""
    if value is None or not math.isfinite(value):
        return "-"
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def aligned(rows: Sequence[Sequence[str]], text_columns: int = 1) -> list[str]:
    """An indented table: text to the left, then figures to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        cells = [
            cell.ljust(width) if column < text_columns else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ]
        lines.append(("  " + "  ".join(cells)).rstrip())
    return lines


def first_few(lines: Sequence[str], where_all_are: str) -> list[str]:
    shown = [f"  {line}" for line in lines[:MOST_LINES]]
    rest = len(lines) - len(shown)
    return [*shown, f"  and {rest} more; {where_all_are}."] if rest else shown


def for_shell(path: Path) -> str:
    return shlex.quote(str(path))


def describe_error(error: BaseException) -> str:
    return str(error) if isinstance(error, NeuroevoError) else f"{type(error).__name__}: {error}"
