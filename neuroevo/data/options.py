"""The settings that override what the reader infers."""

import codecs
from dataclasses import dataclass, field
from typing import Any

from neuroevo.data.calendar import BusinessDays, Frequency, time_zone
from neuroevo.data.open_times import parse_spans
from neuroevo.errors import NeuroevoError

_DUPLICATE_RULES = ("first", "last", "mean", "sum")


@dataclass
class ReadOptions:
    """How to read a table. ``None`` leaves the choice to the reader."""

    time: str | None = None  # a column; "none" counts the rows instead
    series: str | list[str] | None = None  # the ids' columns; "columns" makes each a series
    frequency: str | None = None
    missing_codes: list[Any] | None = None  # numbers or words; replaces the usual numeric codes
    dayfirst: bool | None = None
    timezone: str | None = None  # of times written without an offset
    duplicates: str | None = None  # what to do with several values in one step
    keep: list[str] | None = None  # columns that are data, though they look like ids or flags
    words: dict[str, str] = field(default_factory=dict)  # for a column, what its words are
    weeks: str | None = None  # how the weeks of a year are numbered
    decimal: str | None = None  # "point" or "comma"
    separator: str | None = None  # one character, or "comma", "tab" or "space"
    header: int | None = None  # the line of the column names; 0 for none
    encoding: str | None = None
    sheet: str | None = None  # of a workbook: its name, or its number from 1
    open: str | None = None  # the times of the week that count as steps; "always" for all
    absent: str | None = None  # what a step with no row is: "zero" or "gap"
    # Of the guesses. A saved model or run keeps its own, and so reads a file as it first did.
    edition: int = 2

    def __post_init__(self) -> None:
        if self.frequency is not None:
            Frequency.named(self.frequency)
        if self.duplicates not in (None, *_DUPLICATE_RULES):
            raise NeuroevoError(f"data.duplicates must be one of: {', '.join(_DUPLICATE_RULES)}.")
        if self.open is not None:
            parse_spans(str(self.open))
        if self.absent not in (None, "zero", "gap"):
            raise NeuroevoError("data.absent must be zero or gap.")
        if self.decimal not in (None, "point", "comma", ".", ","):
            raise NeuroevoError("data.decimal must be point or comma.")
        if self.separator not in (None, "comma", "tab", "space") and len(self.separator or "") != 1:
            raise NeuroevoError("data.separator must be one character, or comma, tab or space.")
        if self.header is not None and self.header < 0:
            raise NeuroevoError("data.header must be a line number, or 0 for no header.")
        if self.encoding is not None:
            _check_encoding(self.encoding)
        if self.timezone is not None:
            _check_timezone(self.timezone)

    @property
    def is_log(self) -> bool:
        """Whether rows record events, so that their absence says something too."""
        summed = self.duplicates == "sum" and (self.edition >= 2 or self.absent is not None)
        return summed or self.absent == "zero"

    @property
    def only_business_days(self) -> bool:
        """With a rule for duplicates, ``frequency=B`` gives a weekend's rows to Friday instead."""
        given = self.frequency is not None and Frequency.named(self.frequency) == BusinessDays()
        return given and self.duplicates is None and self.edition >= 2

    @property
    def fills_zeros(self) -> bool:
        return self.is_log and self.absent != "gap"


def _check_encoding(name: str) -> None:
    try:
        "a".encode(codecs.lookup(name).name)
    except (LookupError, ValueError):
        raise NeuroevoError(
            f"{name!r} is not an encoding. Set data.encoding to one like utf-8 or cp1252."
        ) from None


def _check_timezone(name: str) -> None:
    try:
        time_zone(name)
    except (LookupError, TypeError, ValueError, OSError):
        raise NeuroevoError(
            f"{name!r} is not a time zone. Set data.timezone to one like Europe/Vienna or UTC."
        ) from None
