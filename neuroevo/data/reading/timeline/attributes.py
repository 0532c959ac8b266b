"""The columns that say one thing of each series, such as its region or its area."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from neuroevo.arrays import FloatArray
from neuroevo.data.reading.cells import Column, distinct, printable, spread
from neuroevo.data.reading.timeline.roles import SeriesIds
from neuroevo.data.reading.words import is_blank, is_missing, names_an_id
from neuroevo.data.table import Attributes


def constant_columns(
    columns: Sequence[Column], numbers: Mapping[Column, FloatArray], groups: SeriesIds
) -> Attributes:
    """Each has one value in each series, on its first row or on most. Others may be blank.

    An id is a label, even in digits.
    """
    found = {}
    for column in columns:
        is_number = column in numbers and not names_an_id(column.word)
        if column.is_time or column.is_index:
            continue
        if is_number:
            values = pd.Series(numbers[column])
        else:
            texts, which = distinct(column.text)
            blank = np.array([is_blank(it.casefold()) or is_missing(it) for it in texts])
            values = pd.Series(np.where(blank[which], np.nan, which))
        # A sample spares most columns the full look.
        for rows in (spread(len(values), 4 * len(groups.names) + 100), slice(None)):
            ends = values.iloc[rows].groupby(groups.codes[rows]).agg(["min", "max"]).dropna()
            if (ends["min"] < ends["max"]).any():
                break
        else:
            known = values.notna().groupby(groups.codes).agg(["first", "mean"])
            if (~known["first"] & known["mean"].between(0, 0.5, "neither")).any():
                continue  # a rare event, which was not known beforehand
            found[column.name] = {
                groups.names[code]: value if is_number else printable(texts[int(value)])
                for code, value in zip(ends.index, ends["min"].tolist(), strict=True)
            }
    return found


def tell_series_apart(values: Mapping[str, float | str]) -> bool:
    """Whether an attribute can teach anything. A label that one series has to itself cannot."""
    kinds = len(set(values.values()))
    return kinds > 1 and (kinds < len(values) or not isinstance(next(iter(values.values())), str))
