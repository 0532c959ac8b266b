"""What a single cell looks like, for the stages that find the table in a file."""

import re
from enum import Enum

from neuroevo.data.reading.numbers import is_number
from neuroevo.data.reading.stamps import parse_clock, parse_stamp
from neuroevo.data.reading.words import is_missing


class Kind(Enum):
    EMPTY = "empty"
    MISSING = "missing"
    NUMBER = "number"
    DATE = "date"
    CLOCK = "clock"
    TEXT = "text"


DATA_KINDS = (Kind.NUMBER, Kind.DATE, Kind.CLOCK)
_SIMPLE_NUMBER = re.compile(r"-?\d+([.,]\d+)?")


def kind_of(cell: str) -> Kind:
    if not cell:
        return Kind.EMPTY
    if _SIMPLE_NUMBER.fullmatch(cell):
        return Kind.NUMBER
    if len(cell) > 64 or not re.search(r"\d", cell):
        return Kind.MISSING if is_missing(cell) else Kind.TEXT
    if parse_stamp(cell):
        return Kind.DATE
    if is_number(cell):
        return Kind.NUMBER
    if ":" in cell and parse_clock(cell):
        return Kind.CLOCK
    return Kind.MISSING if is_missing(cell) else Kind.TEXT
