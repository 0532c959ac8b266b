"""Which row names the columns, and the columns under those names."""

import re

import numpy as np
import pyarrow.compute as pc

from neuroevo.arrays import IntArray
from neuroevo.data.names import quote
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import Column, RawTable, Rows, as_numpy, spread, unique_names
from neuroevo.data.reading.parsing import Kind, kind_of
from neuroevo.data.reading.words import (
    COUNTER_NAMES,
    MEANINGS,
    PART_NAMES,
    PROSE_WORDS,
    TIME_NAMES,
    bare_name,
    has_word,
    names_an_id,
)
from neuroevo.errors import NeuroevoError

_REACH = 8  # rows above the data in which the header may stand
_UNIT = re.compile(
    r"[(\[].*[)\]]|\d+[sdn]|[^ (\[]{0,6}[/°%³²][^ ]{0,8}|-+|"
    r"[mck]?m|ft|in|cfs|cms|cumecs?|m3s?(-1)?|[hk]pa|mbar|deg ?[cf]?|[kmg]?wh?|units?|usd|eur",
    re.IGNORECASE,
)
_TIME_HEADS = (TIME_NAMES | PART_NAMES["year"] | {"month", "day"}) - {"y", "data", "yyyy mm dd"}
_TIME_WORDS = _TIME_HEADS | COUNTER_NAMES - {"no", "record"} | {"x", "y", *MEANINGS}
_COMMENT_SIGN = re.compile(r"#|//|/\*|(?:[%;!*']+|--) ")


def _cells(rows: Rows, row: int) -> list[str]:
    """A row as names: a header is often written as a comment."""
    cells = rows.row(row)
    return [re.sub(r"^(#+|//)\s*", "", cells[0]), *cells[1:]]


def find_header(
    rows: Rows, start: int, body: IntArray, options: ReadOptions, notes: list[str]
) -> int | None:
    """The row of names above the data: not a title, a rule, or a row of units."""
    sample = [rows.row(row, 60) for row in body[spread(len(body), 20)]]
    filled = {place for cells in sample for place, cell in enumerate(cells) if cell}
    numeric = {
        p for cells in sample for p, cell in enumerate(cells) if kind_of(cell) is Kind.NUMBER
    }
    candidates: dict[int, list[str]] = {}
    for row in np.flatnonzero(~rows.blank[:start])[::-1][:_REACH].tolist():
        cells = _cells(rows, row)[:60]
        commented = rows.row(row, 1) != cells[:1]
        too_long = commented and len(cells) > max(map(len, sample))
        remark = options.edition >= 2 and _is_remark(rows.row(row, 1)[0], cells, sample)
        if _spans_table(cells, filled) and not too_long and not remark:
            candidates[row] = cells
        elif candidates and any(re.search(r"\w", cell) for cell in cells):
            break
    if not candidates:
        notes.append("Found no header, so columns are named by their place (data.header).")
        return None

    def rank(row: int) -> tuple[bool, ...]:
        cells = candidates[row]
        names = [cell for place, cell in enumerate(cells) if place in numeric and cell]
        units = 2 * sum(bool(_UNIT.fullmatch(name)) for name in names) > len(names)
        timed = any(bare_name(cell) in _TIME_HEADS for cell in cells)
        plain = rows.row(row, 1) == cells[:1]
        different = len(set(names)) == len(names)
        # Such as "Station;Vienna".
        metadata = len(cells) == 2 and not timed and names_an_id(bare_name(cells[0]))
        no_ratio = "/" not in "".join(names)
        return not metadata, not units, timed, plain, bool(cells[0]), different, no_ratio

    header = max(candidates, key=rank)
    if under := [row for row in range(header + 1, start) if not rows.blank[row]]:
        shown = quote(" ".join(rows.row(under[0], 6)).strip())
        notes.append(f"Skipped {len(under)} {rows.unit}(s) under the header: {shown}.")
    return header


def _is_remark(first: str, cells: list[str], sample: list[list[str]]) -> bool:
    """Whether a row is a sentence, or a comment that happens to have a word for each column."""
    commented = bool(_COMMENT_SIGN.match(first))
    place = _time_place(sample)
    if place is None or _names_time(cells[place:], [row[place:] for row in sample]):
        return commented and not PROSE_WORDS.isdisjoint(cells)
    dated = kind_of(sample[0][place]) is Kind.DATE
    prose = not PROSE_WORDS.isdisjoint(" ".join(cells).split() if commented else cells)
    return prose or (commented and not dated)


def _names_time(names: list[str], sample: list[list[str]]) -> bool:
    """Whether names suit columns that begin with a time, which may be a year and a month."""
    first, second = map(bare_name, [*names, "", ""][:2])
    beside = {"".join(row[1:2]).lstrip("0") for row in sample}
    if len(sample[0][0]) == 4 and len(beside) > 5 and beside <= set(map(str, range(1, 13))):
        monthly = has_word(second, PART_NAMES["month"] | {*MEANINGS}) or names_an_id(second)
        return monthly and has_word(first, PART_NAMES["year"] | {"y", *MEANINGS})
    return has_word(first, _TIME_WORDS)


def _time_place(sample: list[list[str]]) -> int | None:
    """The first column of dates, or of years that run one way."""
    for place, cells in enumerate(zip(*sample, strict=False)):
        if all(kind_of(cell) is Kind.DATE for cell in cells):
            return place
        if all(re.fullmatch(r"(1[5-9]|20)\d\d(\.\d+)?", cell) for cell in cells):
            ordered = list(cells) in (sorted(cells), sorted(cells, reverse=True))
            return place if ordered and len(cells) > 5 else None
    return None


def _spans_table(cells: list[str], filled: set[int]) -> bool:
    kinds = [kind_of(cell) for cell in cells]
    named = sum(bool(re.search(r"[\w%°]", cell)) for cell in cells)
    if Kind.DATE in kinds or not named or (cells[0].endswith(":") and not cells[-1].endswith(":")):
        return False
    if kinds[0] is Kind.NUMBER:
        return False
    if len(filled) == 1:
        return len(cells) > min(filled) and bool(cells[min(filled)])
    lone_name = named == 1 and bool(cells[0])  # a title
    return not lone_name and 2 * named >= len(filled)


def name_columns(rows: Rows, header: int | None, body: IntArray, notes: list[str]) -> RawTable:
    cells = [rows.column(place, body) for place in range(int(rows.lengths[body].max(initial=0)))]
    filled = [as_numpy(pc.binary_length(column)) > 0 for column in cells]
    width = max((place + 1 for place, where in enumerate(filled) if where.any()), default=0)
    names = [] if header is None else _cells(rows, header)
    given = [name for name in names if name]
    if len(given) == width < len(names) and rows.separator == "\t":
        names = given  # extra tabs lined the names up
    elif names and len(names) == width - 1 and _has_row_names(names, rows, body):
        names = ["", *names]
    elif names and width > len(names):
        extra = np.logical_or.reduce(filled[len(names) : width])
        if rows.separator == ",":
            _refuse_split_numbers(rows, body[extra], len(names))
        if extra.mean() < 0.5:
            notes.append(
                f"Ignored cells beyond the header on {extra.sum()} {rows.unit}(s), "
                f"first on {rows.unit} {body[extra][0] + 1}."
            )
            cells = cells[: len(names)]
    names = (names + [""] * len(cells))[: len(cells)]
    columns = tuple(
        Column(name, column, named=bool(written))
        for name, written, column, where in zip(
            unique_names(names), names, cells, filled, strict=False
        )
        if written or where.any()
    )
    return RawTable(columns, body + 1, rows.unit, rows.separator)


def _has_row_names(names: list[str], rows: Rows, body: IntArray) -> bool:
    """R writes no name above its row names."""
    firsts = rows.column(0, body[:20]).to_pylist()
    if firsts == [str(number + 1) for number in range(len(firsts))]:
        return bare_name(names[0]) not in TIME_NAMES or kind_of(rows.row(body[0])[1]) is Kind.DATE
    dated = kind_of(firsts[0]) is Kind.DATE
    return dated and rows.separator == " " and bare_name(names[0]) not in _TIME_HEADS


def _refuse_split_numbers(rows: Rows, long_rows: IntArray, width: int) -> None:
    """An unquoted 1,234 or 1,5 in a comma-separated file pushes a number beyond the header."""
    split = rows.matching(width, long_rows, r"^-?[\d.]+$")
    if split.any():
        row = int(long_rows[split.argmax()])
        raise NeuroevoError(
            f"Line {row + 1} has {rows.lengths[row]} cells, but the header has {width}: "
            f"{quote(','.join(rows.row(row, 12)))}. If its numbers hold commas, put them in "
            "quotes or save the file with semicolons; if not, name every column."
        )
