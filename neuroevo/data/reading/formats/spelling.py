"""Times that are written as spans or in East Asian ways, respelled before anything parses them."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pyarrow as pa

from neuroevo.data.names import quote
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import TEXT, RawTable, spread
from neuroevo.data.reading.spans import (
    DATED_SPAN,
    YEARLESS_START,
    are_spans,
    span_start,
    with_both_years,
)

_Rule = tuple[re.Pattern[str], str | Callable[[re.Match[str]], str]]

_ERAS = {  # the year before the first
    **dict.fromkeys(("令和", "R"), 2018),
    **dict.fromkeys(("平成", "H"), 1988),
    **dict.fromkeys(("昭和", "S"), 1925),
    **dict.fromkeys(("民國", "民国"), 1911),
}
_WEEKDAY = r" ?(?:[(（](?:[^\x00-\x7f]{1,3})[)）]|\w曜日|\w요일|(?:星期|[周週])\w)"
_YEAR = r"(\d{4}) ?[年년] ?"
_PLAIN_DATE = r"\d{4}[-/.] ?\d\d?[-/.] ?\d\d?"
_FULL_DATE = re.compile(r"\d{4}(?:[-/.]\d\d?[-/.]\d|[-/]\d| ?[年년])|\d[-/.]\d\d?[-/.]\d{4}")
_WIDE: _Rule = (
    re.compile(r"[０-９]+(?:[-/.:／－．：年月日時分　 ]+[０-９]+){2,}|[０-９]+[年／：][０-９]+"),
    lambda found: unicodedata.normalize("NFKC", found[0]),
)
_ERA: _Rule = (
    re.compile(rf"(?<!\w)({'|'.join(_ERAS)}) ?(\d{{1,3}}|元)(?= ?年|([./])\d\d?\3\d\d?(?![\d.]))"),
    lambda found: str(_ERAS[found[1]] + int(found[2].replace("元", "1"))),
)
# Years of the Republic of China had two digits until 2010, which only those of three reveal.
_ROC_REST = r"(?:/[01]?\d/[0-3]?\d(?![\d/])|\.[01]?\d\.[0-3]?\d(?![\d.])|年\d\d?月)"
_ROC_SIGN = re.compile(rf"(?<![\w./-])1[0-3]\d{_ROC_REST}")
_ROC: _Rule = (
    re.compile(rf"(?<![\w./-])\d{{2,3}}(?={_ROC_REST})"),
    lambda found: str(1911 + int(found[0])),
)
_RULES: tuple[_Rule, ...] = (
    (
        re.compile(rf"{_YEAR}(\d\d?) ?[月월] ?(\d\d?) ?[日일号](?=(\d?))"),
        lambda found: f"{found[1]}-{found[2]}-{found[3]}{' ' * len(found[4])}",
    ),
    (re.compile(rf"{_YEAR}(\d\d?) ?[月월]"), r"\1-\2"),
    (re.compile(rf"{_YEAR}第?(\d\d?) ?[週周주]차?"), r"\1-W\2"),
    (re.compile(rf"{_YEAR}第?(\d) ?(?:四半期|季度?|분기)"), r"\1-Q\2"),
    (re.compile(rf"({_PLAIN_DATE})\.?{_WEEKDAY}"), r"\1"),
    (
        re.compile(r"(?<!\d)(\d\d?)[時时시](?: ?(\d\d?)[分분])?(?: ?(\d\d?)[秒초])?(?!\w)"),
        lambda found: f"{found[1]}:{found[2] or 0:0>2}:{found[3] or 0:0>2}",
    ),
    (
        re.compile(r"(午前|上午|오전|午後|下午|오후) ?(\d\d?:\d\d(?::\d\d)?)"),
        lambda found: f"{found[2]} {'AM' if found[1] in ('午前', '上午', '오전') else 'PM'}",
    ),
    (YEARLESS_START, with_both_years),
)


def respell(
    texts: pa.Array, options: ReadOptions, notes: list[str], dated: bool = False
) -> pa.Array:
    """Lines, or the cells of a column. A rule applies if it fits a good part of them.

    ``dated`` says that another column has dates. Beside those, 101.1.2 or S1.2.3 is an id.
    """
    if options.edition < 2:
        return texts
    rows = sorted({*spread(len(texts), 60).tolist(), *range(len(texts))[-12:]})
    taken = texts.take(pa.array(rows, pa.int64())).to_pylist()
    sample = [text[:300] for text in taken if re.search(r"\d", text[:300])]
    changes: list[Callable[[str], str]] = []

    def common(pattern: re.Pattern[str]) -> list[re.Match[str]]:
        found = list(filter(None, map(pattern.search, sample)))
        return found if 4 * len(found) >= len(sample) else []

    def apply(rule: _Rule) -> None:
        changes.append(partial(rule[0].sub, rule[1]))
        sample[:] = map(changes[-1], sample)

    if common(_WIDE[0]):
        apply(_WIDE)
    calendars = ((_ERA, _ERA[0], "era"), (_ROC, _ROC_SIGN, "Republic of China"))
    for rule, sign, what in () if dated or common(_FULL_DATE) else calendars:
        if common(rule[0]) and (found := next(filter(None, map(sign.search, sample)), None)):
            notes.append(f"Read years like {quote(found[0])} as those of the {what} (data.time).")
            apply(rule)
    for rule in _RULES:
        if common(rule[0]):
            apply(rule)
    if (spans := common(DATED_SPAN)) and are_spans(spans):
        notes.append(f"Read spans like {quote(spans[0][0])} as their start (data.time).")
        apply((DATED_SPAN, span_start))
    if not changes:
        return texts
    written = texts.to_pylist()
    for change in changes:
        written = list(map(change, written))
    return pa.array(written, TEXT)


def respell_table(table: RawTable, options: ReadOptions, notes: list[str]) -> RawTable:
    dated = any(
        c.is_time or (c.is_text and any(map(_FULL_DATE.match, c.sample(3)))) for c in table.columns
    )
    columns = (
        replace(column, cells=respell(column.cells, options, notes, dated))
        if column.is_text
        else column
        for column in table.columns
    )
    return replace(table, columns=tuple(columns))
