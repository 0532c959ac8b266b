"""Where the data lies among titles, comments and footers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from neuroevo.arrays import BoolArray, IntArray
from neuroevo.data.names import matches, quote
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import RawTable, Rows, as_numpy, check_size, distinct, spread
from neuroevo.data.reading.layout.headers import find_header, name_columns
from neuroevo.data.reading.layout.transposed import read_transposed
from neuroevo.data.reading.parsing import Kind, kind_of
from neuroevo.data.reading.words import TIME_NAMES, bare_name
from neuroevo.errors import NeuroevoError

_HEAD = 500  # rows, comments apart, within which the data must begin
_LOOK = 24  # cells of a row that tell what kind it is
_COMMENT = r"^(#($|[^A-Z]|[A-Z]+($|[^A-Z/!?0])|[A-Z]/[^A])|//)"  # but not #N/A or #DIV/0!


@dataclass(frozen=True)
class _RowPattern:
    """What marks a row of data: a date in a certain place or, without dates, a number."""

    kind: Kind
    place: int
    length: int

    def fits(self, cells: list[str]) -> bool:
        if len(cells) <= self.place:
            return False
        kind = kind_of(cells[self.place])
        if self.kind is Kind.DATE:
            return kind is Kind.DATE and len(cells) >= min(2, self.length)
        if 2 * len(cells) < self.length:
            return False
        if kind in (Kind.MISSING, Kind.EMPTY):
            return Kind.TEXT not in map(kind_of, cells[self.place :])
        return kind is Kind.NUMBER


def from_rows(rows: Rows, options: ReadOptions, notes: list[str]) -> RawTable:
    comment = _comments(rows)
    content = np.flatnonzero(~comment & ~rows.blank)
    if transposed := read_transposed(rows, content, options, notes):
        return transposed

    if options.header:
        content = content[content >= options.header]
    pattern = _pattern(rows, content)
    start = int(content[0]) if options.header else _first_row(rows, content, pattern)
    end = _last_row(rows, content[content >= start], pattern, notes)
    body = content[(content >= start) & (content <= end)]
    if options.header is None:
        header = find_header(rows, start, body, options, notes)
    else:
        header = options.header - 1 if options.header else None
        body = body[np.argmax([pattern.fits(rows.row(row, _LOOK)) for row in body[:5]]) :]

    if above := int((~rows.blank[: start if header is None else header]).sum()):
        notes.append(f"Skipped {above} {rows.unit}(s) above the table.")
    if inside := int(comment[start:end].sum()):
        notes.append(f"Skipped {inside} comment {rows.unit}(s) among the data.")
    if pattern.kind is Kind.NUMBER:
        body = _with_blank_rows(rows, body)
    if header is not None:
        body = _without_repeats(rows, body, header, pattern.place)
    check_size(len(body), int(rows.lengths[body].max(initial=0)))
    return name_columns(rows, header, body, notes)


def plain_table(
    rows: Rows, line: int | None, notes: list[str], names: Sequence[str] | None
) -> RawTable:
    """For a table that need hold no number. `line` is the header's, or 0 for none.

    Without it, the header is the first row as full as most. If `names` are expected and that row
    has none of them, it may be one of the data.
    """
    content = np.flatnonzero(~rows.blank)
    content = content[content >= (line or 1) - 1]
    if len(content) < (1 if line == 0 else 2):
        raise NeuroevoError("The table is empty. Give a header, and rows under it.")
    check_size(len(content), int(rows.lengths[content].max()))
    if line is None:
        filled = np.array([sum(map(bool, rows.row(row))) for row in content[:200]])
        # R and pandas write no name above the rows' own.
        unnamed = np.array([not rows.row(row, 1)[0] for row in content[:200]]) & (filled > 1)
        above = int(np.argmax(filled + unnamed >= np.bincount(filled).argmax()))
        content = content[above:]
        if above:
            notes.append(f"Skipped {above} {rows.unit}(s) above the table (data.header).")
        first = rows.row(content[0])
        headed = names is None or any(matches(name, first) for name in names)
        if not headed and len(content) > 1 and _is_data(first, rows.row(content[1])):
            notes.append("Found no header, so the columns are column_1 and so on (data.header).")
            line = 0
    if line == 0:
        return name_columns(rows, None, content, notes)
    return name_columns(rows, int(content[0]), content[1:], notes)


def _is_data(first: list[str], second: list[str]) -> bool:
    """Names may be numbers too, but then they ascend: years, or the columns of an array."""
    places = [at for at, cell in enumerate(second[: len(first)]) if kind_of(cell) is Kind.NUMBER]
    if not places or any(kind_of(first[at]) is Kind.TEXT for at in places):
        return False
    names = [cell for cell in first if kind_of(cell) is Kind.NUMBER]
    steps = set(np.diff([int(name) if name.isdecimal() else np.nan for name in names]).tolist())
    return not (len(steps) == 1 and steps.pop() > 0)


def _comments(rows: Rows) -> BoolArray:
    comment = rows.matching(0, np.arange(len(rows)), _COMMENT)
    # A first cell like #12 that heads many rows of numbers is a series' id.
    marked = np.flatnonzero(comment & (rows.lengths > 2))
    marked = marked[rows.matching(1, marked, r"^\d")]
    firsts, which = distinct(rows.column(0, marked))
    is_id = (np.bincount(which) > 5) & np.array([len(first) > 1 for first in firsts], dtype=bool)
    comment[marked[is_id[which]]] = False
    return comment


def _pattern(rows: Rows, content: IntArray) -> _RowPattern:
    votes: Counter[tuple[Kind, int]] = Counter()
    lengths = []
    for row in content[spread(len(content), 100)]:
        kinds = [kind_of(cell) for cell in rows.row(row, _LOOK)]
        for kind in (Kind.DATE, Kind.NUMBER):
            if kind in kinds:
                # Later rows count for more, as the top of a short file may be mostly metadata;
                # and so do dates, as a footer has numbers too.
                votes[kind, kinds.index(kind)] += (len(rows) + row) * (1 + (kind is Kind.DATE))
                lengths.append(len(kinds))
                break
    if not votes:
        votes.update(_rare_numbers(rows, content))
        lengths = [1]
    if not votes:
        raise NeuroevoError(
            "Found no rows of numbers in the file. If it has some, set data.separator or "
            "data.header."
        )
    kind, place = votes.most_common(1)[0][0]
    length = Counter(lengths).most_common(1)[0][0]
    if kind is Kind.NUMBER and length - place > 2:
        # Ids of which only some are numbers: the next column marks the data.
        full = content[rows.lengths[content] == length]
        numbered = full[rows.matching(place + 1, full, r"^\d+$")]
        lettered = rows.column(place, numbered[rows.matching(place, numbered, r"\pL")])
        place += max(np.bincount(distinct(lettered)[1]), default=0) > 2
    return _RowPattern(kind, int(place), length)


def _rare_numbers(rows: Rows, content: IntArray) -> list[tuple[Kind, int]]:
    places = range(min(_LOOK, int(rows.lengths.max())))
    return [(Kind.NUMBER, p) for p in places if rows.matching(p, content, r"^-?\d+\b").any()]


def _shape(cells: list[str], pattern: _RowPattern) -> tuple[int, str]:
    key = cells[pattern.place] if pattern.kind is Kind.DATE else ""
    return len(cells), re.sub(r"\w+", "9", key)


def _first_row(rows: Rows, content: IntArray, pattern: _RowPattern) -> int:
    """The start of the longest run of data rows, or of earlier runs that belong to it."""
    head = [rows.row(row, _LOOK) for row in content[:_HEAD]]
    fits = np.array([pattern.fits(cells) for cells in head])
    fits[0] &= not fits[0] or bool(head[0][pattern.place])  # ",0" is how pandas heads a Series
    edges = np.flatnonzero(np.diff(fits, prepend=False, append=False))
    runs = list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))
    if not runs:
        raise NeuroevoError(
            f"Found no data in the first {_HEAD} {rows.unit}s. "
            "Set data.header to the line of the column names."
        )
    longest = max(reversed(runs), key=lambda run: run[1] - run[0])
    start = longest[0]
    for first, end in reversed(runs[: runs.index(longest)]):
        above = head[first - 1] if first else []
        if not _belongs(head[first:end], above, head[end:start], head[start], pattern):
            break
        start = first
    return int(content[start])


def _belongs(
    run: list[list[str]],
    above: list[str],
    between: list[list[str]],
    later: list[str],
    pattern: _RowPattern,
) -> bool:
    """Whether a run of rows is data that a remark or a page break cut off, and not metadata."""
    if above in between:
        return True
    alike = _shape(run[-1], pattern) == _shape(later, pattern)
    if not any(map(_could_head, between)):
        return alike or len(between) == 1

    def has_time_name(cells: list[str]) -> bool:
        return any(bare_name(cell) in TIME_NAMES for cell in cells)

    headed = has_time_name(above) and not any(map(has_time_name, between))
    return alike and (len(run) > 5 or headed)


def _could_head(cells: list[str]) -> bool:
    """Whether a row between two runs of data may be the names that the second begins with."""
    kinds = [kind_of(cell) for cell in cells]
    if len(cells) == 1:
        return cells[0].endswith(":")
    return kinds.count(Kind.TEXT) >= max(2, len(kinds) // 2)


def _last_row(rows: Rows, content: IntArray, pattern: _RowPattern, notes: list[str]) -> int:
    tail = content[::-1][: 10 * _HEAD]
    footer = next((i for i, row in enumerate(tail) if pattern.fits(rows.row(row, _LOOK))), None)
    if footer == 0:
        return int(content[-1])
    below = tail[:footer][::-1]
    first = f"{rows.unit} {below[0] + 1} ({quote(' '.join(rows.row(below[0], 4)).strip())})"
    numeric = sum(Kind.NUMBER in map(kind_of, rows.row(row, _LOOK)) for row in below)
    if footer is None or numeric > max(12, len(content) // 5):
        raise NeuroevoError(
            f"The rows from {first} on do not look like those above them. "
            "Write them in the same way, or remove them."
        )
    notes.append(f"Skipped {footer} {rows.unit}(s) below the table, from {first}.")
    return int(tail[footer])


def _with_blank_rows(rows: Rows, body: IntArray) -> IntArray:
    """Without times, an empty row may be a gap; but not in a file that is double-spaced."""
    if len(body) < 2 or np.diff(body).min() > 1:
        return body
    blank = np.flatnonzero(rows.blank)
    return np.sort(np.concatenate([body, blank[(blank > body[0]) & (blank < body[-1])]]))


def _without_repeats(rows: Rows, body: IntArray, header: int, place: int) -> IntArray:
    """Drop the header where it comes again, as on each page of a report."""
    name = "".join(rows.row(header)[place : place + 1])
    if kind_of(name) is not Kind.TEXT:
        return body
    again = as_numpy(pc.equal(rows.column(place, body), name))

    def wording(row: int) -> str:  # stations may each have their own numbers in the names
        return re.sub(r"[\d\W]", "", " ".join(rows.row(row)))

    for row in body[again][:1000]:
        if wording(row) != wording(header):
            raise NeuroevoError(
                f"A second table, with other columns, begins on {rows.unit} {row + 1}. "
                "Put each table in a file of its own."
            )
    return body[~again]
