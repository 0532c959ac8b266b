"""What the text of a cell says: a number, a date or a time of day. Every stage asks this."""

import datetime
import math
import re
from contextlib import suppress
from enum import Enum
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from neuroevo.arrays import FloatArray
from neuroevo.data.calendar import HOUR, MINUTE, SECOND
from neuroevo.data.names import fold
from neuroevo.data.reading.cells import as_numpy, matching, spread
from neuroevo.data.reading.words import DATE_FILLERS, MONTHS, ZONE_HOURS, is_missing

Date = tuple[int, int, int]  # year, month, day; a year under 100 still lacks its century
Readings = tuple[Date, Date, Date]  # in each of the ORDERS
ORDERS = ("day first", "month first", "year first")
NO_DATE: Date = (0, 0, 0)

_MONTHS_IN = {**dict.fromkeys(("q", "qtr", "quarter", "t", "k"), 3), "h": 6, "s": 6, "m": 1}
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:(?P<mark>[:.h-]?)(?P<minute>\d\d)"
    r"(?:(?P=mark)(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?|h|uhr)?"
    r"\s*(?P<zone>[a-z]{1,4})?\s*(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
)
_PLAIN = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_WRITTEN = re.compile(
    r"(?P<open>\()?(?P<sign>[+-]?)\s?(?P<before>R?[$€£¥₹])?\s?(?P<late_sign>-?)"
    r"(?P<digits>[.,]?\d(?:[\d.,'’]|\s(?=\d{3}))*)(?:[eEdD](?P<power>[+-]?\d+))?(?P<minus>-)?"
    r"\s?(?P<after>[%‰$€£¥*#]|(?:°|[^\W\d])(?:[^\W\d]|[/°]|3/){0,6})?(?(open)\))"
)
_TO_ASCII = str.maketrans("−–－．，０１２３４５６７８９", "---.,0123456789")
_SIMPLE_NUMBER = re.compile(r"-?\d+([.,]\d+)?")


class Kind(Enum):
    EMPTY = "empty"
    MISSING = "missing"
    NUMBER = "number"
    DATE = "date"
    CLOCK = "clock"
    TEXT = "text"


DATA_KINDS = (Kind.NUMBER, Kind.DATE, Kind.CLOCK)


class Clock(NamedTuple):
    ticks: int
    offset: int | None = None  # from UTC, in ticks
    by_name: bool = False  # the offset was written as EST or the like


class Timestamp(NamedTuple):
    readings: Readings
    clock: Clock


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


def parse_number(text: str) -> tuple[float, float, str]:
    """The value if the decimal mark is a point, and if it is a comma; and any unit or flag."""
    text = text[:200].split(" #")[0].translate(_TO_ASCII).lstrip("'")
    match = _WRITTEN.fullmatch(text) if len(text) <= 64 else None
    if match is None:
        return math.nan, math.nan, ""
    negative = match["open"] or match["minus"] or "-" in match["sign"] + match["late_sign"]
    values = []
    for mark, group in (".,", ",."):
        whole, _, fraction = match["digits"].partition(mark)
        grouped = rf"\d*|[1-9]\d{{0,2}}(?:[{group}\s'’]\d{{2,3}})*[{group}\s'’]\d{{3}}"
        if re.fullmatch(grouped, whole) and re.fullmatch(r"\d*", fraction):
            value = float(re.sub(r"\D", "", whole) + f".{fraction}e{match['power'] or 0}")
            values.append(-value if negative else value)
        else:
            values.append(math.nan)
    return values[0], values[1], match["before"] or match["after"] or ""


def is_number(text: str) -> bool:
    """Whether a cell is a number with no letters attached."""
    point, comma, affix = parse_number(text)
    return not (math.isnan(point) and math.isnan(comma)) and not any(map(str.isalpha, affix))


def parse_floats(cells: pa.Array) -> FloatArray:
    """The cells that are simple numbers with a decimal point; NaN for the rest."""
    if matching(cells.take(spread(len(cells), 200)), _PLAIN).all():
        with suppress(pa.ArrowInvalid):  # failing is slow, so only a column that looks clean tries
            return finite(as_numpy(cells.cast(pa.float64())))
    plain = matching(cells, _PLAIN)
    values = np.full(len(cells), np.nan)
    values[plain] = as_numpy(cells.filter(plain).cast(pa.float64()))
    return finite(values)


def finite(values: FloatArray) -> FloatArray:
    return np.where(np.isfinite(values), values, np.nan)


def parse_clock(text: str) -> Clock | None:
    """``09:30``, ``9:30:15.5 PM``, ``0930``, ``24:00``; with ``Z``, ``+01:00`` or ``EST``."""
    match = _CLOCK.fullmatch(text.lower()) if len(text) < 40 else None
    if match is None or (match["zone"] and match["zone"] not in ZONE_HOURS):
        return None
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if hour > (12 if match["half"] else 24) or minute > 59 or second >= 61:
        return None
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    ticks = hour * HOUR + minute * MINUTE + round(second * SECOND)
    if match["sign"]:
        offset = int(match["hours"]) * HOUR + int(match["minutes"] or 0) * MINUTE
        signed = offset if match["sign"] == "+" else -offset
        return Clock(ticks, signed) if offset <= 14 * HOUR else None
    if match["zone"]:
        return Clock(ticks, ZONE_HOURS[match["zone"]] * HOUR, by_name=match["zone"] != "z")
    return Clock(ticks)


def parse_stamp(text: str) -> Timestamp | None:
    """A date or a period such as a quarter, with or without a time of day."""
    if not 4 <= len(text) <= 64:
        return None
    if readings := _parse_date(text):
        return Timestamp(readings, Clock(0))
    for gap in re.finditer(r"(?<=\d)(?:,?\s+|[T_:])(?=\d)", text):
        if len(gap[0]) > 1 and len(text) - gap.end() <= 2:
            continue  # a number that stands well apart is no hour
        clock = parse_clock(text[gap.end() :])
        if clock and (readings := _parse_date(text[: gap.start()])):
            return Timestamp(readings, clock)
    return None


def _parse_date(text: str) -> Readings | None:
    if match := re.fullmatch(r"(\d{1,4})([-/. ])(\d\d?)\2(\d{1,4})\.?", text.replace(". ", ".")):
        return _three_numbers(match[1], match[3], match[4], spaced=match[2] == " ")
    if match := re.fullmatch(r"([12]\d{3})([01]\d)([0-3]\d)", text):
        return _certain(int(match[1]), int(match[2]), int(match[3]))
    if match := re.fullmatch(r"(\d{4})[-/](\d\d?)|(\d\d?)[-/](\d{4})", text):
        return _certain(int(match[1] or match[4]), int(match[2] or match[3]), 1)
    if re.search(r"[;|\t]|\d,\d", text):
        return None
    tokens = re.findall(r"\d+|[^\W\d]+", fold(text))
    kept = [token for token in tokens if token not in DATE_FILLERS]
    numbers = [token for token in kept if token.isdecimal()]
    words = [token for token in kept if not token.isdecimal()]
    if not words and len(numbers) == 3 and len(kept) < len(tokens):
        return _three_numbers(numbers[0], numbers[1], numbers[2], spaced=False)
    if len(words) == 1 and words[0] in MONTHS:
        return _with_month_name(numbers, MONTHS[words[0]])
    if len(words) == 1 and len(numbers) == 2:
        return _period(words[0], numbers)
    return None


def _certain(year: int, month: int, day: int) -> Readings:
    return ((year, month, day),) * 3


def _three_numbers(first: str, second: str, third: str, spaced: bool) -> Readings | None:
    a, b, c = int(first), int(second), int(third)
    if len(second) > 2:
        return None
    if len(first) == 4 and len(third) <= 2:
        return _certain(a, b, c)
    if len(first) <= 2 and len(third) == 4:
        return (c, b, a), (c, a, b), NO_DATE
    if len(first) <= 2 and len(third) == 2 and not spaced:
        return (c, b, a), (c, a, b), (a, b, c) if len(first) == 2 else NO_DATE
    return None


def _with_month_name(numbers: list[str], month: int) -> Readings | None:
    values = [int(number) for number in numbers]
    match [len(number) for number in numbers]:
        case [4 | 2 | 1]:
            return _certain(values[0], month, 1)
        case [4, 1 | 2]:
            return _certain(values[0], month, values[1])
        case [1 | 2, 4 | 2]:
            return _certain(values[1], month, values[0])
    return None


def _period(word: str, numbers: list[str]) -> Readings | None:
    """``2020Q1``, ``Q1 20``, ``2020M01``, ``2020-W05``: the period's first day."""
    part, year = sorted(numbers, key=len)
    if word == "w" and len(year) == 4 and len(part) <= 2:
        try:
            monday = datetime.date.fromisocalendar(int(year), int(part), 1)
        except ValueError:
            return None
        return _certain(monday.year, monday.month, monday.day)
    short_year = word == "q" and (len(part), len(year)) == (1, 2)
    if word in _MONTHS_IN and len(part) <= 2 and (len(year) == 4 or short_year):
        return _certain(int(year), (int(part) - 1) * _MONTHS_IN[word] + 1, 1)
    return None
