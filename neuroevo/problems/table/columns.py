"""From a file or a DataFrame to columns of numbers or of labels, and the target among them."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from neuroevo.arrays import FloatArray
from neuroevo.data.categories import label_key
from neuroevo.data.names import listing, quote
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import Column, RawTable, distinct, matching
from neuroevo.data.reading.plain import read_plain
from neuroevo.data.reading.timeline.dates import holds_dates
from neuroevo.data.reading.timeline.numbers import DECIMAL_COMMAS, mask_codes, read_numbers
from neuroevo.data.reading.words import is_missing
from neuroevo.errors import NeuroevoError
from neuroevo.problems.table.settings import DataSettings
from neuroevo.runs.terminal import counted

_GAPS = ("?", "na", "n/a", "#n/a", "nan", "null", "<na>")  # "none" and "-" may be labels
_FEW_VALUES, _MOST_CLASSES = 20, 1000
_ID = r"(?i:(?<![a-z])([pu]?id|index|row|key|no|nr)(?![a-z])|[a-z]{5}id$)|[a-z](Id|ID|Number)$"

# By name: floats with NaN in a gap, or texts with "" in one.
Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Examples:
    inputs: Columns
    target: FloatArray  # numbers, or places in `classes`
    classes: Sequence[Any] = ()  # none, for a regression
    name: str = "target"
    lines: NDArray[Any] | None = None  # where in its file each row stood
    codes: Mapping[str, list[float]] = field(default_factory=dict)  # that stood for a gap
    reading: ReadOptions = field(default_factory=ReadOptions)


def read_examples(data: DataSettings, notes: list[str]) -> Examples:
    options = data.read_options()
    table = read_plain(Path(str(data.path)), options, notes, [data.target or ""])
    names = [column.name for column in table.columns]
    if data.target is None:
        raise NeuroevoError(f"Which column is to be predicted? Set data.target: {listing(names)}.")
    target = table.find(data.target, "data.target")
    chosen = [table.find(name, "data.inputs") for name in data.inputs or names]
    if data.inputs and target in chosen:
        raise NeuroevoError(f"{quote(target.name)} is the target. Take it out of data.inputs.")
    labels = {table.find(name, "data.labels").name for name in data.labels}
    table = without_dates(table.without({*table.columns} - {*chosen, target}), notes, target)
    columns, codes = columns_of(table, options, notes, labels), {}
    if DECIMAL_COMMAS in notes:  # A few rows to predict may not show it.
        options = replace(options, decimal=options.decimal or "comma")
    numbers, classes = _as_target(target, columns.pop(target.name), data, notes)
    for name, values in columns.items():
        if values.dtype.kind == "f":
            before = values.copy()
            mask_codes(name, values, data.missing_codes, notes)
            codes[name] = np.unique(before[np.isnan(values) & ~np.isnan(before)]).tolist()
    for name in [] if data.inputs else list(columns):
        if len(columns) > 1 and _is_id(name, columns[name]):
            notes.append(f"Left out {quote(name)}, which numbers the rows (data.inputs).")
            del columns[name]
    known = ~np.isnan(numbers)
    if lacking := int((~known).sum()):
        notes.append(f"Left out {counted(lacking, 'row')} with no {quote(target.name)}.")
    inputs = {name: column[known] for name, column in columns.items()}
    lines = table.lines[known]
    return Examples(inputs, numbers[known], classes, target.name, lines, codes, options)


def without_dates(table: RawTable, notes: list[str], but: Column | None = None) -> RawTable:
    if dates := [each for each in table.columns if each is not but and holds_dates(each)]:
        shown = listing([each.name for each in dates])
        notes.append(f"Left out the dates in {shown}. Rows in time call for a forecast.")
    return table.without(dates)


def columns_of(
    table: RawTable,
    options: ReadOptions,
    notes: list[str],
    labels: Collection[str] = (),
    numeric: Collection[str] = (),
) -> Columns:
    """The columns that `labels` and `numeric` name are taken for such, and the rest guessed."""
    texts = [each for each in table.columns if each.name in labels]
    said: list[str] = []
    numbers, columns = read_numbers(table.without(texts), options, said), {}
    for column in table.columns:
        name, values = column.name, numbers.get(column)
        if values is not None and (name in numeric or not _are_labels(column, values)):
            columns[name] = np.array(values)
            continue
        said = [note for note in said if not note.startswith(f"In {quote(name)},")]
        if values is not None:
            said.append(f"Took {quote(name)} for labels, as its cells are more than amounts.")
        columns[name] = words = _words(column, options.missing_codes, said)
        if name in numeric:
            if wrong := [each for each in dict.fromkeys(words) if not is_missing(each)]:
                raise NeuroevoError(
                    f"{quote(name)} held numbers when the model learnt, and now holds "
                    f"{listing(wrong, 3)}. Give numbers, or leave the cells empty."
                )
            columns[name] = np.full(len(table), np.nan)
    notes.extend(said)
    return columns


def _words(column: Column, codes: Sequence[Any] | None, notes: list[str]) -> NDArray[Any]:
    words, which = distinct(column.text)
    marks = _GAPS if codes is None else [str(code).lower() for code in codes]
    if gaps := [each for each in words if each and each.lower() in marks]:
        notes.append(
            f"In {quote(column.name)}, read {listing(gaps)} as missing (data.missing_codes)."
        )
    return np.array(["" if each in gaps else each for each in words], dtype=object)[which]


def _are_labels(column: Column, values: FloatArray) -> bool:
    """Postcodes such as 01234; or a few such as 1a, 1b and more, which numbers would merge."""
    if not column.is_text:
        return False
    if matching(column.cells, r"^0\d{3,}$").any() and matching(column.cells, r"^(\d{4,})?$").all():
        return True
    if len(column.cells.unique()) > _FEW_VALUES:
        return False
    words, which = distinct(column.cells)
    # A word that comes once is a slip.
    common = [at for at, count in enumerate(np.bincount(which)) if count > 1]
    keys = {label_key(words[at]) for at in common if not is_missing(words[at])}
    plain = all(re.fullmatch(r"[+-]?[\d\s.,]+", key) for key in keys)
    numbers = values[np.isin(which, common)]
    return not plain and len(keys) > len(np.unique(numbers[~np.isnan(numbers)]))


def _is_id(name: str, values: NDArray[Any]) -> bool:
    """Where a file is sorted by its target, a row's number would give that away."""
    if values.dtype.kind != "f" or len(values) < 2 or (values % 1 > 0).any():
        return False
    counts = np.mean(np.abs(np.diff(values)) == 1) > 0.9
    return len(np.unique(values)) > 0.95 * len(values) and bool(counts or re.search(_ID, name))


def _as_target(
    column: Column, values: NDArray[Any], data: DataSettings, notes: list[str]
) -> tuple[FloatArray, list[Any]]:
    """NaN where a row has none. Classes keep the text that the file gives them."""
    name, task = quote(column.name), data.task
    if values.dtype.kind == "f":
        amounts, masked = values.copy(), list[str]()
        mask_codes(column.name, amounts, data.missing_codes, masked)
        found = np.unique(amounts[~np.isnan(amounts)])
        repeated = (found % 1 == 0).all() and len(found) <= max(len(values) / 5, 2)
        guess = "classification" if repeated and len(found) <= _FEW_VALUES else "regression"
        if task == "auto" and repeated and len(found) > 2:
            notes.append(
                f"Took the {len(found)} whole numbers in {name} for a {guess} (data.task)."
            )
        if (guess if task == "auto" else task) == "regression":
            notes.extend(masked)
            return amounts, []
        # 999 may well be a class.
        gaps = np.isnan(amounts) & ~((values > 0) & (data.missing_codes is None))
        words = np.where(gaps, "", _words(column, [], []))
        classes = list(dict.fromkeys(words[np.argsort(values)].tolist()))
    elif task == "regression" and values.any():
        raise NeuroevoError(
            f"{name} holds text, such as {listing(sorted(set(values))[::-1], 3)}. Give it only "
            "numbers, or leave out data.task=regression."
        )
    else:
        words, classes = values, sorted(set(values))
    places = {each: place for place, each in enumerate(filter(None, classes))}
    if len(places) > min(_MOST_CLASSES, max(len(values) / 2, 2)):
        raise NeuroevoError(
            f"{name} has {len(places):,} different values in {len(values):,} rows, too many to be "
            "classes. Check data.target and data.task."
        )
    if len(set(map(label_key, places))) < len(places):
        notes.append(f"Some classes of {name} differ only in spelling, and were kept apart.")
    return np.array([places.get(each, np.nan) for each in words], dtype=float), list(places)
