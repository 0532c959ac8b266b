"""Matching the names that users type to the names in their files."""

import re
import unicodedata
from collections.abc import Sequence

from neuroevo.errors import NeuroevoError


def fold(name: str) -> str:
    """A name without its case, accents and punctuation: ``Débit_(m³)`` is ``debit m3``."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", bare))


def quote(text: str) -> str:
    """Text from a file, made short and safe to print in a message."""
    return repr(text if len(text) <= 80 else text[:77] + "...")


def listing(names: Sequence[str], most: int = 12) -> str:
    shown = ", ".join(quote(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def matches(name: str, choices: Sequence[str]) -> list[int]:
    """The choices that are this name: exactly, else when folded, else without their units."""
    if name in choices:
        return [choices.index(name)]
    wanted = fold(name)
    if not wanted:
        return []
    folded = [i for i, choice in enumerate(choices) if fold(choice) == wanted]
    return folded or [i for i, c in enumerate(choices) if fold(re.split(r"[(\[]", c)[0]) == wanted]


def find(name: str, choices: Sequence[str], setting: str, kind: str = "column") -> int:
    """The position of the one choice that is this name."""
    found = matches(name, choices)
    if len(found) != 1:
        raise NeuroevoError(
            f"There is no {kind} {quote(name)}. Set {setting} to one of: {listing(choices, 40)}."
        )
    return found[0]
