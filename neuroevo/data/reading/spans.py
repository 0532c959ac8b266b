"""A time written as a span, like ``31.01.2024 23:00 - 00:00``, which stands for its start."""

import re
from collections import Counter

from neuroevo.data.calendar import DAY, HOUR
from neuroevo.data.reading.parsing import parse_clock, parse_stamp
from neuroevo.data.reading.words import MONTHS, ZONE_HOURS

_MONTH = rf"(?:{'|'.join(MONTHS)}|[^\W\d]{{1,2}}[äéû][^\W\d]{{1,5}})\.?"
_DAY = rf"\d\d?\.?[ -]?{_MONTH}|{_MONTH} \d\d?"
_DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)|(?:19|20)\d\d[01]\d[0-3]\d"
    rf"|(?:{_DAY}),?[ -]?\d{{4}}|\d\d?-{_MONTH}-\d\d|{_MONTH} \d{{4}}|\d{{4}}-[01]\d"
)
_CLOCK = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?"
_NAMED_ZONE = "|".join(sorted(ZONE_HOURS, key=len, reverse=True))
_ZONE = rf"(?: ?(?:{_NAMED_ZONE})\b)?(?: ?[+-][01]\d:?[034][05](?![\d:]))?"
_ASIDE = r"(?: \([a-z/]{3,9}\))?"  # (CET/CEST)
_DASH = r"(?P<dash> ?(?:--?|[–—/~〜～]) ?| (?:to|bis|until|till|au|à|al?|tot) )"

DATED_SPAN = re.compile(
    rf"(?<![\w.:/-])(?P<start>(?:{_DATE})(?:(?:,? |T)(?P<first>{_CLOCK})(?P<zone>{_ZONE}))?)"
    rf"{_ASIDE}"
    rf"{_DASH}(?:(?P<date>{_DATE})(?:(?:,? |T){_CLOCK})?|(?(first)(?P<last>{_CLOCK})|(?!))"
    r"|P(?:T?\d+[YMWDHS])+)"
    rf"(?P<last_zone>{_ZONE}){_ASIDE}(?![\d:])",
    re.IGNORECASE,
)
# The year is written once, at the end.
YEARLESS_START = re.compile(
    rf"(?<![\w.:/-])(?P<start>(?P<dotted>\d\d?\.\d\d?\.)|{_DAY}){_DASH}"
    rf"(?P<end>(?(dotted)\d\d?\.\d\d?\.|(?:{_DAY}),? )(?P<year>\d{{4}}))",
    re.IGNORECASE,
)
_CLOCK_SPAN = re.compile(
    rf"(?P<start>(?P<first>{_CLOCK})(?P<zone>{_ZONE})){_DASH}(?P<last>{_CLOCK})"
    rf"(?P<last_zone>{_ZONE})(?: ?(?:h|uhr))?",
    re.IGNORECASE,
)


def clock_span(cell: str) -> re.Match[str] | None:
    """Two times of day; or two hours that follow one another, like ``07-08``."""
    hours = re.fullmatch(r"(\d\d?) ?[-–] ?(\d\d?)", cell)
    if hours and (int(hours[2]) - int(hours[1])) % 24 == 1:
        cell = f"{hours[1]}:00 - {hours[2]}:00"
    return _CLOCK_SPAN.fullmatch(cell)


def with_both_years(span: re.Match[str]) -> str:
    start, year = span["start"] + ("" if span["dotted"] else " "), int(span["year"])
    first, last = parse_stamp(f"{start}{year}"), parse_stamp(span["end"])
    earlier = first and last and first.readings[0] > last.readings[0]
    return f"{start}{year - bool(earlier)} - {span['end']}"


def span_start(span: re.Match[str]) -> str:
    """A zone that is written once, at the end, holds for the start too."""
    return span["start"] + (span["last_zone"] if span["first"] and not span["zone"] else "")


def are_spans(found: list[re.Match[str]]) -> bool:
    """``00:00-05:00`` is a time with its offset from UTC, unless the end moves with the start."""
    doubtful = [s for s in found if s["last"] and s["dash"] in ("-", " -") and not s["zone"]]
    if 2 * len(doubtful) < len(found):
        return True
    clocks = [(parse_clock(span["first"]), parse_clock(span["last"])) for span in doubtful]
    ends = [((b.ticks - a.ticks) % DAY, b.ticks) for a, b in clocks if a and b]
    if not ends:
        return False
    length, count = Counter(length for length, _ in ends).most_common(1)[0]
    moving = len({end for own, end in ends if own == length}) > 1 and count > 0.8 * len(ends)
    return moving or 4 * sum(end > 12 * HOUR for _, end in ends) > len(ends)
