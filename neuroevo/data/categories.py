"""Columns of words, which a table holds as columns of 0 and 1."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from neuroevo.data.names import listing, quote

KINDS = ("yes_no", "mark", "labels", "labels_or_blank", "numbers")
NO_LABEL = "none"  # the label of a blank, where blanks are no gaps
GAP = "?"  # a gap in a column of any kind


class Category(NamedTuple):
    """Labels get a column each, like ``promo=flyer``. The other kinds keep their one column."""

    kind: str
    # In one column, the words for 0 and 1. In a model, those learnt, the commonest first.
    labels: tuple[str, ...]
    spare: bool = False  # nobody asked for it, so it is an input only once it is named
    unseen: tuple[str, ...] = ()  # labels that a fit had no example of

    @property
    def has_labels(self) -> bool:
        return self.kind.startswith("labels")


def label_column(name: str, label: str) -> str:
    return f"{name}={label}"


def label_key(label: str) -> str:
    """What the spellings of one label share. Signs count: ``A+`` is not ``A-``."""
    plain = unicodedata.normalize("NFKC", label).casefold().replace("\ufe0f", "")
    return re.sub(r"^(\d+)[.,]0+$", r"\1", " ".join(plain.split()))


def unseen_warnings(categories: Mapping[str, Category]) -> list[str]:
    return [
        f"The model has no example of {listing(category.unseen, 8)} in {quote(name)} from before "
        f"its test period, so those rows are taken as {quote(category.labels[0])}, the commonest."
        for name, category in categories.items()
        if category.unseen and category.labels
    ]
