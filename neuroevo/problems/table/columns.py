"""From a file or a DataFrame to columns of numbers or of labels, and the target among them."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from neuroevo.arrays import FloatArray
from neuroevo.data.categories import label_key
from neuroevo.data.names import fold, listing, quote
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import Column, RawTable, distinct
from neuroevo.data.reading.plain import read_plain
from neuroevo.data.reading.timeline.dates import holds_dates
from neuroevo.data.reading.timeline.numbers import mask_codes, read_numbers
from neuroevo.data.reading.words import is_missing
from neuroevo.errors import NeuroevoError
from neuroevo.problems.table.settings import DataSettings
from neuroevo.runs.terminal import counted

_GAPS = ("", "?", "na", "n/a", "#n/a", "nan", "null", "<na>")  # "none" and "-" may be labels
_FEW_VALUES, _MOST_CLASSES = 20, 1000
_ID = r"(.* )?(id|index|row|key|no|nr)|.*(?<=[a-z]{4})id|unnamed \d+"

# By name: floats with NaN in a gap, or texts with "" in one.
Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Examples:
    inputs: Columns
    target: FloatArray  # numbers, or places in `classes`
    classes: Sequence[Any] = ()  # none, for a regression
    name: str = "target"
    lines: NDArray[Any] | None = None  # where in its file each row stood
    codes: Mapping[str, list[float]] | None = None  # the numbers that stood for a gap


def read_examples(data: DataSettings, notes: list[str]) -> Examples:
    table = read_plain(Path(str(data.path)), data.read_options(), notes)
    names = [column.name for column in table.columns]
    if data.target is None:
        raise NeuroevoError(f"Which column is to be predicted? Set data.target: {listing(names)}.")
    target = table.find(data.target, "data.target")
    chosen = [table.find(name, "data.inputs") for name in data.inputs or names]
    if data.inputs and target in chosen:
        raise NeuroevoError(f"{quote(target.name)} is the target. Take it out of data.inputs.")
    labels = {table.find(name, "data.labels").name for name in data.labels}
    dates = [each for each in chosen if each is not target and holds_dates(each)]
    if dates:
        shown = listing([each.name for each in dates])
        notes.append(f"Left out the dates in {shown}. To forecast, leave out problem=table.")
    table = table.without({*table.columns} - {*chosen, target} | {*dates})
    columns, codes = columns_of(table, data.read_options(), notes, labels), {}
    for name, values in columns.items():
        if values.dtype.kind == "f":
            before = values.copy()
            mask_codes(name, values, data.missing_codes, notes)
            codes[name] = np.unique(before[np.isnan(values) & ~np.isnan(before)]).tolist()
    values = columns.pop(target.name)
    for column in table.columns:
        if not data.inputs and column is not target and _is_id(column, columns[column.name]):
            notes.append(f"Left out {quote(column.name)}, which numbers the rows (data.inputs).")
            del columns[column.name]
    known = ~np.isnan(values) if values.dtype.kind == "f" else values != ""
    if lacking := int((~known).sum()):
        notes.append(f"Left out {counted(lacking, 'row')} with no {quote(target.name)}.")
    numbers, classes = _as_target(values[known], target.name, data.task, notes)
    inputs = {name: column[known] for name, column in columns.items()}
    return Examples(inputs, numbers, classes, target.name, table.lines[known], codes)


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
        values = numbers.get(column)
        if values is not None and (column.name in numeric or not _loses_words(column, values)):
            columns[column.name] = np.array(values)
            continue
        said = [note for note in said if not note.startswith(f"In {quote(column.name)},")]
        if values is not None:
            said.append(f"Took {quote(column.name)} for labels, as it holds more than numbers.")
        words, which = distinct(column.text)
        gaps = {str(code) for code in options.missing_codes or ()}
        words = ["" if each.lower() in _GAPS or each in gaps else each for each in words]
        if column.name not in numeric:
            columns[column.name] = np.array(words, dtype=object)[which]
        elif wrong := [each for each in words if not is_missing(each)]:
            raise NeuroevoError(
                f"{quote(column.name)} held numbers when the model learnt, and now holds "
                f"{listing(wrong, 3)}. Give numbers, or leave the cells empty."
            )
        else:
            columns[column.name] = np.full(len(table), np.nan)
    notes.extend(said)
    return columns


def _loses_words(column: Column, values: FloatArray) -> bool:
    """As numbers, a few labels such as 1a, 1b and more would no longer be told apart."""
    if not column.is_text or len(column.cells.unique()) > _FEW_VALUES:
        return False
    words, which = distinct(column.cells)
    # A word that comes once is a slip.
    common = {at for at, count in enumerate(np.bincount(which)) if count > 1}
    keys = {label_key(words[at]) for at in common if not is_missing(words[at])}
    plain = all(re.fullmatch(r"[\d\s.,+-]+", key) for key in keys)
    numbers = values[np.isin(which, list(common))]
    return not plain and len(keys) > len(np.unique(numbers[~np.isnan(numbers)]))


def _is_id(column: Column, values: NDArray[Any]) -> bool:
    """Where a file is sorted by its target, a row's number would give that away."""
    named = not column.named or re.fullmatch(_ID, fold(column.name))
    whole = values.dtype.kind == "f" and (values % 1 == 0).all()
    return bool(named and whole and len(np.unique(values)) == len(values))


def _as_target(
    values: NDArray[Any], name: str, task: str, notes: list[str]
) -> tuple[FloatArray, list[Any]]:
    found, places = np.unique(values, return_inverse=True)
    if values.dtype.kind == "f":
        whole = (found % 1 == 0).all()
        few = whole and len(found) <= min(_FEW_VALUES, max(len(values) / 5, 2))
        if task == "regression" or (task == "auto" and not few):
            return values, []
        if task == "auto" and len(found) > 2:
            notes.append(
                f"Took the {len(found)} whole numbers in {quote(name)} for classes. If they are "
                "amounts, set data.task=regression."
            )
        found = np.array([int(each) for each in found], dtype=object) if whole else found
    elif task == "regression" and len(found):
        raise NeuroevoError(
            f"{quote(name)} holds text, such as {listing(found[::-1].tolist(), 3)}. Give it only "
            "numbers, or leave out data.task=regression."
        )
    elif len({label_key(each) for each in found}) < len(found):
        notes.append(f"Some classes of {quote(name)} differ only in spelling, and were kept apart.")
    if len(found) > min(_MOST_CLASSES, max(len(values) / 2, 2)):
        raise NeuroevoError(
            f"{quote(name)} has {len(found):,} different values in {len(values):,} rows, too many "
            "to be classes. Check data.target and data.task."
        )
    return places.astype(float), found.tolist()
