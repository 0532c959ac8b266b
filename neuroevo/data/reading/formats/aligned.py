"""Text whose columns are set apart by spaces."""

import re
from bisect import bisect_right

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from neuroevo.data.reading.cells import JOINT, TEXT, as_numpy, check_size, matching, spread
from neuroevo.data.reading.words import MONTHS, PART_NAMES, TIME_NAMES, bare_name, has_word

Span = tuple[int, int]

_GLUE = "\u00a0"  # holds the parts of a date together, and keeps every character in its place
_MONTH = "(?i:" + "|".join(MONTHS) + r")\.?"
_DATES_WITH_SPACES = (
    (r"(:\d\d) ([AaPp][Mm]|[+-]\d\d:\d\d)\b", rf"\1{_GLUE}\2"),
    (rf"^( *\d\d?\.?) ({_MONTH}) (\d{{4}})\b", rf"\1{_GLUE}\2{_GLUE}\3"),
    (rf"^( *{_MONTH}) (\d\d?,?) (\d{{4}} )", rf"\1{_GLUE}\2{_GLUE}\3"),
    (rf"^( *(?:{_MONTH}|Q[1-4])) (\d{{4}} )", rf"\1{_GLUE}\2"),
    (r"^( *\d{4}) (Q[1-4] )", rf"\1{_GLUE}\2"),
    (rf"(\d[-/.]\w+[-/.]\d+|{_GLUE}\d{{4}}) (\d\d?:\d\d)", rf"\1{_GLUE}\2"),
)
_TOKEN = re.compile(r'"[^"]*"|[^ \t]+')
_TIME_WORDS = TIME_NAMES.union(*PART_NAMES.values())
_HEAD = 300  # lines in which a header is looked for
_WIDEST = 5000  # characters in a line whose cells are found by their place


def split_aligned(lines: pa.Array, notes: list[str]) -> pa.Array:
    """Lines with JOINT between their cells. A blank in an aligned column is an empty cell."""
    lines = _glue_dates(lines)
    counts = as_numpy(pc.count_substring_regex(lines, _TOKEN.pattern))
    check_size(0, int(counts.max()))
    joined = pc.replace_substring_regex(
        pc.ascii_trim_whitespace(lines), f"({_TOKEN.pattern})[ \\t]*", rf"\1{JOINT}"
    )
    joined = pc.replace_substring(pc.ascii_rtrim(joined, JOINT), '"', "")

    is_data = matching(lines, rf'^\s*("?[-+.]?\d|[^\s#]*{_GLUE})')
    if 2 * is_data.sum() < np.count_nonzero(counts):
        is_data = matching(lines, r"^\s*[^#\s][^:]*\s[-+.]?\d")
    if is_data.any():
        usual = int(np.bincount(counts[is_data]).argmax())
        is_data &= (2 * counts >= usual) & (counts <= 2 * usual)
        rows = np.flatnonzero(is_data)
        ragged = bool((counts[rows] != usual).any())
        looked_at = rows if ragged else rows[:_HEAD]
        texts = [line.expandtabs() for line in lines.take(looked_at).to_pylist()]
        spans = _spans(texts)
        changed: dict[int, list[str]] = {}
        width = usual
        if ragged and len(spans) >= usual:
            spans = _join_words(spans, texts)
            width = len(spans)
            changed = {
                row: _cut(text, spans) for row, text in zip(rows.tolist(), texts, strict=True)
            }
        elif ragged:
            notes.append("Lines differ in their number of cells; took the last ones as absent.")
        for row in np.flatnonzero(~is_data[:_HEAD]).tolist():
            line = lines[row].as_py().expandtabs()[:_WIDEST]
            if names := _names(line, width, spans if len(spans) == width else []):
                changed[row] = names
        mask = np.isin(np.arange(len(lines)), list(changed))
        cells = pa.array([JOINT.join(changed[row]) for row in sorted(changed)], TEXT)
        joined = pc.replace_with_mask(joined, pa.array(mask), cells)
    return pc.replace_substring(joined, _GLUE, " ")


def tokens_of(lines: list[str]) -> list[list[str]]:
    """The cells of a few lines, with no regard to their alignment."""
    glued = _glue_dates(pa.array(lines, TEXT)).to_pylist()
    return [[cell.strip('"') for cell in _TOKEN.findall(line)] for line in glued]


def _glue_dates(lines: pa.Array) -> pa.Array:
    for pattern, glued in _DATES_WITH_SPACES:
        if matching(lines.take(spread(len(lines), 200)), pattern).any():
            lines = pc.replace_substring_regex(lines, pattern, glued)
    return lines


def _spans(lines: list[str]) -> list[Span]:
    """The stretches of character positions in which some line has text."""
    used = np.zeros(_WIDEST + 2, dtype=np.int8)
    for start, end in {token.span() for line in lines for token in _TOKEN.finditer(line)}:
        if end > _WIDEST:
            return []
        used[start + 1 : end + 1] = 1
    edges = np.flatnonzero(np.diff(used)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _join_words(spans: list[Span], lines: list[str]) -> list[Span]:
    """Make one cell of words that only a space divides, as in a station's name."""
    joined = spans[:1]
    for start, end in spans[1:]:
        before = joined[-1]
        wordy = (
            any(line[first:last].strip()[:1].isalpha() for line in lines)
            and not any(line[first:last].strip()[:1].isdigit() for line in lines)
            for first, last in (before, (start, end))
        )
        if start - before[1] == 1 and all(wordy):
            joined[-1] = (before[0], end)
        else:
            joined.append((start, end))
    return joined


def _cut(line: str, spans: list[Span]) -> list[str]:
    cells = [line[start:end].strip(' "') for start, end in spans]
    return cells[: bisect_right(spans, (len(line.rstrip()), 0))]


def _names(line: str, width: int, spans: list[Span]) -> list[str] | None:
    """A line of words as one name a column, though names may hold spaces."""
    comment = "#" if line.lstrip().startswith("#") else ""
    line = line.replace("#", " ", 1) if comment else line
    tokens = list(_TOKEN.finditer(line))
    if not tokens:
        return None
    words = [token[0].strip('"') for token in tokens]
    with_units = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", line)
    choices = [re.split(r" {2,}", line.strip()), words, with_units, _join_time_words(with_units)]
    names = next((choice for choice in choices if len(choice) == width), None)
    if names is None and spans and "  " in line.strip():
        names = [""] * width
        for word, token in zip(words, tokens, strict=True):
            overlaps = [min(end, token.end()) - max(start, token.start()) for start, end in spans]
            names[overlaps.index(max(overlaps))] += f" {word}"
    return None if names is None else [comment + names[0], *names[1:]]


def _join_time_words(words: list[str]) -> list[str]:
    """``Date Time`` as one name, for a date and a time that were glued into one cell."""
    count = 0
    while count < len(words) and has_word(bare_name(words[count]), _TIME_WORDS - {"q", "h"}):
        count += 1
    return [" ".join(words[:count]), *words[count:]] if count else words
