"""CSV and other delimited text: the separator, and quotes."""

import csv
import re
from collections import Counter
from itertools import takewhile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from neuroevo.data.names import fold, quote
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import JOINT, TEXT, Rows, as_numpy, check_size, matching, spread
from neuroevo.data.reading.formats.aligned import split_aligned, tokens_of
from neuroevo.data.reading.formats.spelling import respell
from neuroevo.data.reading.parsing import DATA_KINDS, is_number, kind_of
from neuroevo.data.reading.words import TIME_NAMES, has_word, is_missing
from neuroevo.errors import NeuroevoError

_SEPARATORS = "\t;|, :~^"  # in order of preference
_NAMED = {"comma": ",", "tab": "\t", "space": " "}
_ONE_COLUMN = JOINT
_BARE_HOUR = re.compile(r"\d\s+\d\d?$")  # "2020-01-31 12" may be a date and half of 12,5
_COMMENT_SIGN = re.compile(r"^ *(?:[#%;!]+|/[/*]+|(?:\*+/?|--|'|HDR|REM)(?=\s+[^-\d\s]|\s*$))")
_COMMENT_LINES = 300
_CHUNK = 1 << 22  # bytes
_LONGEST_CELL = 20  # in lines


def read_delimited(data: bytes, options: ReadOptions, notes: list[str]) -> Rows:
    return split_lines(_lines(data), options, notes)


def split_lines(lines: pa.Array, options: ReadOptions, notes: list[str]) -> Rows:
    lines = respell(lines, options, notes)
    head, sample = _sample(lines)
    if sample and all(
        re.fullmatch(r'"([^"]|"")*[,;\t]([^"]|"")*"', line) for line in head[:5] + sample
    ):
        # A spreadsheet took each line for one cell, and saved it so.
        lines = pc.replace_substring(pc.replace_substring_regex(lines, r'^"|"\n?$', ""), '""', '"')
        head, sample = _sample(lines)
    given = options.separator
    separator = _NAMED.get(given, given) if given else _choose(head, sample, options)
    if separator == " ":
        lines = _with_usual_comments(lines) if options.edition >= 2 else lines
        return Rows(split_aligned(pc.ascii_rtrim(lines, "\n"), notes), separator)
    widths = as_numpy(pc.count_substring(lines, separator))
    check_size(0, int(widths.max()) + 1)
    check_size(len(lines), int(widths.mean()) + 1)
    if not pc.any(pc.match_substring(lines, '"')).as_py():
        return Rows(lines, separator, joint=separator)
    return Rows(_unquote(pc.ascii_rtrim(lines, "\n"), separator), separator)


def _with_usual_comments(lines: pa.Array) -> pa.Array:
    """The comments at the top, each begun with #, so that its sign is not taken for a name."""
    head = lines[:_COMMENT_LINES].to_pylist()
    top = takewhile(lambda line: not line.strip() or _COMMENT_SIGN.match(line), head)
    signed = [_COMMENT_SIGN.sub(lambda sign: "#".ljust(len(sign[0])), line) for line in top]
    return pa.concat_arrays([pa.array(signed, TEXT), lines[len(signed) :]]) if signed else lines


def _lines(data: bytes) -> pa.Array:
    """The lines with their ends, as a view of the bytes."""
    check_size(data.count(b"\n"), 1)
    codes = np.frombuffer(data, dtype=np.uint8)
    ends = [
        np.flatnonzero(codes[first : first + _CHUNK] == ord("\n")) + first + 1
        for first in range(0, len(codes), _CHUNK)
    ]
    offsets = np.concatenate([[0], *ends, *([] if data.endswith(b"\n") else [[len(data)]])])
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(TEXT, len(offsets) - 1, buffers)


def _sample(lines: pa.Array) -> tuple[list[str], list[str]]:
    """The first lines, and some lines with digits from all along the file."""

    def texts(rows: np.ndarray) -> list[str]:
        cut = pc.utf8_slice_codeunits(lines.take(rows), 0, 2000).to_pylist()
        return [line.rstrip("\n") for line in cut if line.strip()]

    spaced = [line for line in texts(spread(len(lines), 2000)) if re.search(r"\d", line)]
    data = [line for line in spaced if not line.lstrip().startswith("#")] or spaced
    data = data[len(data) // 3 :]  # the top of a short file is often not data
    return texts(np.arange(min(len(lines), 200))), [data[i] for i in spread(len(data), 30)]


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _choose(head: list[str], sample: list[str], options: ReadOptions) -> str:
    """The separator that best cuts the lines into whole numbers and dates."""
    titles = [
        line for line in head if 3 * len(re.findall(r"\d", line)) < len(re.findall(r"\w", line))
    ]
    if options.edition >= 2:  # names may be full of digits, like 51605_00060_00003
        titles = [line for line in head if line in titles or _names_a_time(line)]
    present = [s for s in _SEPARATORS if 2 * sum(s in line for line in sample) >= len(sample) > 0]
    present = present or [s for s in _SEPARATORS[:4] if any(s in t for t in titles[-1:] + sample)]
    best = max(present, key=lambda s: _score(s, titles, sample), default=_ONE_COLUMN)
    numbers = [line for line in sample if _is_one_number(line)]
    if len(numbers) < 0.8 * len(sample) or not numbers:
        return best
    if best == "," and options.decimal in ("comma", ","):
        return _ONE_COLUMN
    return best if _are_two_columns(head, numbers, best) else _ONE_COLUMN


def _names_a_time(line: str) -> bool:
    return not TIME_NAMES.isdisjoint(line.lower().split("\t")) and "\t" in line


def _is_one_number(line: str) -> bool:
    return is_number(line.strip().strip('"'))


def _are_two_columns(head: list[str], numbers: list[str], separator: str) -> bool:
    """Lines like 12,5 or 1 250 are one number each, or two."""
    widths = {len(_cells(line, separator)) for line in numbers}
    above = list(takewhile(lambda line: not _is_one_number(line), head))
    if titles := [line for line in above if re.search(r"[^\W\d]", line) and not is_missing(line)]:
        return len(_cells(titles[-1], separator)) == max(widths) > 1
    if len(widths) > 1 or widths == {1}:
        return False
    firsts = [line.split(separator)[0].strip() for line in head[:20]]
    counts = all(map(str.isdecimal, firsts)) and set(np.diff([float(n) for n in firsts])) == {1}
    if separator != "," or counts:
        return True
    raise NeuroevoError(
        f"Lines like {quote(numbers[0])} could be one number or two. "
        "Set data.decimal=comma for one, or data.separator=comma for two."
    )


def _score(separator: str, titles: list[str], sample: list[str]) -> float:
    split = tokens_of(sample) if separator == " " else [_cells(line, separator) for line in sample]
    rows = [cells[:40] for cells in split]
    digits, whole = 0, 0.0
    for cell in (cell for row in rows for cell in row):
        count = sum(map(str.isdigit, cell))
        digits += count
        if count and kind_of(cell) in DATA_KINDS:
            whole += count / 2 if _BARE_HOUR.search(cell) else count
    width, agreeing = Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)
    if width < 2 or not whole:
        return 0.0
    score = whole / digits * (0.8 + 0.2 * agreeing / len(rows))
    if separator in " :":  # these also occur inside cells
        return 0.95 * score
    headed = any(
        len(_cells(title, separator)[:40]) == width
        for title in titles
        if not title.startswith("#") or has_word(fold(title), TIME_NAMES)
    )
    return score + 0.5 * (headed and agreeing >= 0.8 * len(rows))


def _unquote(lines: pa.Array, separator: str) -> pa.Array:
    """Lines with JOINT between their cells, and their quotes resolved."""
    joined = pc.replace_substring(lines, separator, JOINT)
    cell = f'( *=?"[^"{JOINT}]*" *|[^"{JOINT}]*)'
    intricate = ~matching(joined, f"^{cell}({JOINT}{cell})*$")
    joined = pc.replace_substring(pc.replace_substring(joined, '="', ""), '"', "")
    rows = np.flatnonzero(intricate).tolist()
    parsed: dict[int, str] = {}
    for row, line in zip(rows, lines.take(pa.array(rows, pa.int64())).to_pylist(), strict=True):
        if row in parsed:
            continue
        following = lines.slice(row + 1, _LONGEST_CELL).to_pylist() if line.count('"') % 2 else []
        cells, used = _record([line, *following], separator)
        parsed[row] = JOINT.join(cells)
        parsed.update(dict.fromkeys(range(row + 1, row + used), "#"))  # skipped as comments
    intricate[list(parsed)] = True
    return pc.replace_with_mask(joined, pa.array(intricate), pa.array(parsed.values(), TEXT))


def _record(lines: list[str], separator: str) -> tuple[list[str], int]:
    """The cells of the record that begins these lines, and how many lines it takes."""
    ended = (line + "\n" for line in lines)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return next(reader), reader.line_num
    except csv.Error:  # a stray quote must not swallow the lines below it
        if lines[0].count('"') % 2:
            return lines[0].replace('"', "").split(separator), 1
        return _cells(lines[0], separator), 1
