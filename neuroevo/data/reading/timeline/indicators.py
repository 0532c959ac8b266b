"""Columns of words as columns of 0 and 1: yes or no, a mark or a blank, and labels."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow.compute as pc

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.categories import GAP, KINDS, NO_LABEL, Category, label_column, label_key
from neuroevo.data.names import listing, quote
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import Column, RawTable, distinct, printable, spread
from neuroevo.data.reading.parsing import parse_number
from neuroevo.data.reading.words import CROSSES, is_blank, is_missing, names_a_remark, truth
from neuroevo.errors import NeuroevoError

_MOST_LABELS = 30
_FEW_LABELS = 12  # in a column that nobody asked for, or that has numbers too
_MOST_SPARE_CELLS = 10_000_000
_MOST_GAPS = 0.15  # a larger share of blanks says "none", not "unknown"
_LETTERS = frozenset("yjsotvnf")
_SHOWN = {
    "yes_no": "1 for {1} and 0 for {0}",
    "mark": "1 where it holds {marks}, and 0 where it is blank",
    "labels": "the labels {all}, and any blank as a gap",
    "labels_or_blank": "the labels {all}, and a blank as 'none'",
}


@dataclass(frozen=True)
class Indicators:
    category: Category
    columns: dict[str, FloatArray]


class _Words:
    """The different words of a column, whatever their case. Every blank is ``""``."""

    def __init__(self, column: Column) -> None:
        self.name = column.name
        texts, which = distinct(column.text)
        keys = ["" if is_blank(key) else key for key in map(label_key, texts)]
        self.keys = list(dict.fromkeys(keys))
        places = {key: place for place, key in enumerate(self.keys)}
        self.which: IntArray = np.array([places[key] for key in keys])[which]
        self.spelling = {key: printable(t) for key, t in zip(keys[::-1], texts[::-1], strict=True)}
        rows = dict(zip(self.keys, np.bincount(self.which).tolist(), strict=True))
        self.blanks = rows.pop("", 0)
        rows.pop(GAP, None)
        self.counts = Counter(rows)

    @property
    def has_many_blanks(self) -> bool:
        return bool(self.blanks > _MOST_GAPS * len(self.which))

    @cached_property
    def sides(self) -> dict[bool | None, list[str]]:
        """The words for yes, those for no, and the others; the commonest first."""
        sides: dict[bool | None, list[str]] = {True: [], False: [], None: []}
        for key, _ in self.counts.most_common():
            sides[truth(key)].append(key)
        crosses = [key for key in sides[True] if key in CROSSES]
        # Beside ticks or circles, and with no blanks to mean it, a cross says no.
        if 0 < len(crosses) < len(sides[True]) and not sides[False] and not self.has_many_blanks:
            sides[True], sides[False] = [k for k in sides[True] if k not in CROSSES], crosses
        return sides

    @property
    def is_yes_or_no(self) -> bool:
        """S, O and N are points of the compass, though each says yes or no somewhere."""
        letters = (len(_LETTERS.intersection(self.sides[side])) for side in (True, False))
        return not self.sides[None] and max(letters) <= 1

    def are_numbers(self) -> bool:
        """A few words among numbers are gaps. But 1 or a blank is a mark, and 0, a, b labels."""
        numbers = list(filter(_has_value, self.counts))
        said = [k for k in self.counts.keys() - numbers if not is_missing(k) or truth(k)]
        if len(numbers) <= 1:
            return bool(numbers) and not said and not (set(self.counts) == {"1"} and self.blanks)
        mostly = 2 * sum(self.counts[key] for key in numbers) >= self.counts.total()
        labelled = len(said) > 1 and not mostly
        offers = bool(self.sides[False]) and all(parse_number(key)[2] for key in numbers)  # 10%
        labelled = (labelled or offers) and len(self.counts) <= _FEW_LABELS
        return not labelled and not (said and self.is_yes_or_no)

    def kind(self) -> str | None:
        """None for free text."""
        if self.is_yes_or_no:
            return "mark" if self.blanks and not self.sides[False] else "yes_no"
        rows = len(self.which)
        marks = [self.counts[key] for key in self.sides[True] + self.sides[None]]
        # Names as rare as a holiday's teach more together than each alone.
        frequent = sum(count for count in marks if count >= max(8, 0.01 * rows))
        many = len(self.counts) > _MOST_LABELS
        if 2 * sum(marks) < rows and (many or frequent < 0.8 * sum(marks)):
            return "mark"
        return None if many else "labels_or_blank" if self.has_many_blanks else "labels"

    def shown(self, keys: list[str]) -> str:
        return listing([self.spelling[key] for key in keys], 5)


def read_words(
    table: RawTable,
    options: ReadOptions,
    unasked: Callable[[], bool],
    spare: bool,
    notes: list[str],
) -> dict[Column, Indicators]:
    """The columns of words that the options name. If ``unasked()``, also those of yes and no.

    With ``spare`` as well, also those that somebody may yet name.
    """
    given = _given_kinds(table, options)
    guessing = options.edition >= 2 and options.series != "columns"
    kept = set(table.named(options.keep or []))
    found: dict[Column, Indicators | None] = {}
    for column in table.columns:
        if column in given:
            if given[column] != "numbers":
                found[column] = _encode(_Words(column), given[column], notes)
            continue
        wanted = column in kept or (column.named and not names_a_remark(column.word))
        if not (guessing and wanted and _may_hold_words(column, column in kept, spare)):
            continue
        words = _Words(column)
        counted = options.duplicates == "sum" and words.counts.keys() == {"true", "false"}
        if counted or words.are_numbers():
            continue
        if column in kept:
            found[column] = _asked(words, notes)
        elif unasked():
            found[column] = _unasked(words, spare, notes)
    return {column: indicators for column, indicators in found.items() if indicators is not None}


def _given_kinds(table: RawTable, options: ReadOptions) -> dict[Column, str]:
    given = {}
    for name, kind in options.words.items():
        if kind not in KINDS:
            raise NeuroevoError(
                f"data.words gives each column one of: {', '.join(KINDS)}. "
                "Write it like data.words={promo:mark}."
            )
        # A model lists its columns in `keep`, and says for itself which of them are absent.
        known = name in (options.keep or [])
        for column in table.named([name]) if known else [table.find(name, "data.words")]:
            given[column] = kind
    return given


def _may_hold_words(column: Column, kept: bool, spare: bool) -> bool:
    """A quick look, which spares long columns of numbers or free text a closer one."""
    if column.is_time or column.is_index:
        return False
    if not column.is_text:
        return bool(column.cells.null_count) and pc.all(pc.equal(column.cells, 1)).as_py() is True
    sample = column.cells.take(spread(len(column.cells), 200)).unique().to_pylist()
    if kept:
        return sum(map(_has_value, sample)) <= _FEW_LABELS
    if spare:
        return len(sample) <= 3 * _FEW_LABELS
    return all(
        is_blank(key) or key == GAP or truth(key) is not None for key in map(label_key, sample)
    )


def _has_value(text: str) -> bool:
    return not all(map(math.isnan, parse_number(text)[:2]))


def _asked(words: _Words, notes: list[str]) -> Indicators | None:
    if not words.counts:
        return None
    kind = words.kind()
    if kind is None:
        raise _too_many(words)
    return _guessed(words, kind, notes)


def _unasked(words: _Words, spare: bool, notes: list[str]) -> Indicators | None:
    kind, (yes, no) = words.kind(), (words.sides[True], words.sides[False])
    # A lone letter among blanks is more often a flag: T for a trace of rain.
    ticked = kind == "mark" and _LETTERS.intersection(yes) <= {"y"}
    if words.is_yes_or_no and yes and (no or ticked):
        return _guessed(words, str(kind), notes)
    if not spare or kind is None:
        return None
    if len(words.keys) == 1:  # newer data may show one label only
        return Indicators(Category("labels", (words.spelling[words.keys[0]],), spare=True), {})
    if len(words.counts) <= _FEW_LABELS and not words.is_yes_or_no and kind == "mark":
        kind = "labels_or_blank"  # loses no word, in case a model has them as labels
    width = 1 if kind == "mark" else len(words.counts)
    if not 0 < width <= min(_FEW_LABELS, _MOST_SPARE_CELLS // len(words.which)):
        return None
    found = _encode(words, kind, [])
    notes.append(f"The words in {quote(words.name)} are an input only if it is named as one.")
    return Indicators(found.category._replace(spare=True), found.columns)


def _too_many(words: _Words) -> NeuroevoError:
    return NeuroevoError(
        f"Column {quote(words.name)} holds no numbers but {len(words.counts):,} different texts, "
        f"such as {words.shown(list(words.counts)[:2])}. Group them into {_MOST_LABELS} labels or "
        "fewer, or leave the column out."
    )


def _guessed(words: _Words, kind: str, notes: list[str]) -> Indicators:
    sides = words.sides
    how = _SHOWN[kind].format(
        words.shown(sides[False]) or "no",
        words.shown(sides[True]) or "yes",
        marks=words.shown(sides[True] + sides[None]),
        all=words.shown([key for key, _ in words.counts.most_common()]),
    )
    notes.append(f"Read {quote(words.name)} as {how} (data.words).")
    return _encode(words, kind, notes)


def _encode(words: _Words, kind: str, notes: list[str]) -> Indicators:
    if kind.startswith("labels"):
        return _one_for_each(words, kind)
    yes, no, others = (words.sides[side] for side in (True, False, None))
    if kind == "mark":
        yes, no = yes + others, ["", *no]
    elif others:
        notes.append(f"In {quote(words.name)}, read {words.shown(others)} as missing.")
    value = dict.fromkeys(no, 0.0) | dict.fromkeys(yes, 1.0)
    values = np.array([value.get(key, np.nan) for key in words.keys])[words.which]
    labels = (
        words.spelling.get(no[0], "") if no else "no",
        words.spelling[yes[0]] if yes else "yes",
    )
    return Indicators(Category(kind, labels), {words.name: values})


def _one_for_each(words: _Words, kind: str) -> Indicators:
    if len(words.counts) > _MOST_LABELS:
        raise _too_many(words)
    blank = NO_LABEL if kind == "labels_or_blank" else GAP
    keys = np.array([key or blank for key in words.keys])
    gaps = np.where(keys == GAP, np.nan, 0.0)
    labels = {words.spelling.get(key, NO_LABEL): key for key in sorted(set(keys.tolist()) - {GAP})}
    columns = {
        label_column(words.name, label): (gaps + (keys == key))[words.which]
        for label, key in labels.items()
    }
    return Indicators(Category(kind, tuple(labels)), columns)
