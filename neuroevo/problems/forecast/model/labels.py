"""Gives newer data the columns of a model's labels, whichever of them it holds."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from neuroevo.data.categories import Category, label_column, label_key, unseen_warnings
from neuroevo.data.names import quote
from neuroevo.data.table import Table
from neuroevo.errors import NeuroevoError


def with_labels(
    table: Table, learnt: Mapping[str, Category], needed: Sequence[str]
) -> tuple[Table, list[str]]:
    """The table with each label's column that is ``needed``, and warnings of labels not learnt."""
    warnings = []
    for name, category in learnt.items():
        wanted = [label for label in category.labels if label_column(name, label) in needed]
        if not category.has_labels or not wanted:
            continue
        places = table.labels(name)
        if not places:
            raise NeuroevoError(
                f"The data has no labels in a column {quote(name)}, which the model needs. "
                "Add or rename a column, or fill it in."
            )
        known = set(map(label_key, category.labels))
        unseen = tuple(
            label
            for label, at in places.items()
            if label_key(label) not in known
            and any((one.values[:, at] > 0).any() for one in table.series)
        )
        warnings += unseen_warnings({name: category._replace(unseen=unseen)})
        table = _recoded(table, name, places, wanted)
    return table, warnings


def _recoded(table: Table, name: str, places: dict[str, int], labels: list[str]) -> Table:
    own = list(places.values())
    rest = [place for place in range(len(table.columns)) if place not in own]
    # A product keeps the gaps, also in the column of a label that is absent.
    same = np.array([[label_key(a) == label_key(b) for b in labels] for a in places], dtype=float)
    series = tuple(
        replace(one, values=np.hstack([one.values[:, rest], one.values[:, own] @ same]))
        for one in table.series
    )
    columns = (*(table.columns[at] for at in rest), *(label_column(name, it) for it in labels))
    return replace(table, columns=columns, series=series)
