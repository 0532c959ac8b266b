"""A problem's results, whatever their shape, as tables for people."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from neuroevo.arrays import State
from neuroevo.runs.report.page import number

MOST_ROWS, MOST_ITEMS, LONGEST_TEXT = 500, 30, 400
_LABELS = {
    "rmse": "RMSE",
    "mae": "MAE",
    "r2": "R²",
    "cross_entropy": "cross-entropy",
    "hidden": "hidden neurons",
}


@dataclass(frozen=True)
class Grid:
    """A table of texts. The first cell of a row names it."""

    title: str
    headings: list[str]
    rows: list[list[str]]
    left_out: int = 0  # rows


def scores(results: State) -> Grid | None:
    """The test's figures, above those of any baselines."""
    test, baselines = results.get("test", {}), results.get("baselines", {})
    if not (isinstance(baselines, Mapping) and all(map(_is_record, [test, *baselines.values()]))):
        return None
    rows = [
        [label(name), *(text(own.get(key)) for key in test)]
        for name, own in [("evolved", test), *baselines.items()]
    ]
    return Grid("On the test", ["Model", *map(label, test)], rows)


def best_vector(results: State) -> Grid | None:
    if not is_vector(best := results.get("best", [])):
        return None
    rows = [[f"x[{at}]", text(value, 6)] for at, value in enumerate(best[:MOST_ROWS])]
    return Grid("The best value", ["Position", "Value"], rows, len(best) - len(rows))


def front(results: State, sizes: bool) -> Grid | None:
    """With `sizes`, the second figure of each point is a network's connections."""
    points, values = results.get("front"), results.get("front_values")
    if not (isinstance(points, list) and points and all(map(is_vector, points))):
        return None
    if {len(point) for point in points} != {len(points[0])} or len(points[0]) < 2:
        return None
    names = [f"Objective {at + 1}" for at in range(len(points[0]))]
    names = ["Fitness", "Connections"] if sizes and len(names) == 2 else names
    rows = [[str(at), *map(text, point)] for at, point in enumerate(points[:MOST_ROWS])]
    if isinstance(values, list) and len(values) == len(points):
        names, rows = (
            [*names, "Value"],
            [[*row, text(it)] for row, it in zip(rows, values, strict=False)],
        )
    return Grid("The points of the front", ["Point", *names], rows, len(points) - len(rows))


def facts(results: Mapping[Any, Any], within: str = "") -> Iterator[tuple[str, str]]:
    """A name and a text for each entry, however deeply it is nested."""
    for key, value in results.items():
        # The keys of a value are the user's own names.
        own = within.startswith("best")
        name = within + (str(key) if own else label(key))
        if isinstance(value, Mapping) and value:
            yield from facts(value, f"{name}: ")
        else:
            yield name, text(value, 6 if own else 4)


def text(value: Any, digits: int = 4) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}" if abs(value) >= 10_000 else str(value)
    if isinstance(value, float) or value is None:
        return number(value, digits)
    if isinstance(value, Mapping):
        value = [f"{key} = {_inner(it, digits)}" for key, it in value.items()]
    if isinstance(value, list):
        more = f" and {len(value) - MOST_ITEMS:,} more" if value[MOST_ITEMS:] else ""
        value = ", ".join(_inner(it, digits) for it in value[:MOST_ITEMS]) + more or "none"
    whole = str(value)
    return whole if len(whole) <= LONGEST_TEXT else whole[:LONGEST_TEXT] + "…"


def label(key: Any) -> str:
    return _LABELS.get(key) or str(key).replace("_", " ")


def is_vector(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(type(it) in (int, float) for it in value)


def _inner(value: Any, digits: int) -> str:
    return f"({text(value, digits)})" if isinstance(value, list | Mapping) else text(value, digits)


def _is_record(value: Any) -> bool:
    """Named figures, of which at least one is known."""
    figures = [it for it in value.values() if it is not None] if isinstance(value, Mapping) else []
    return is_vector(figures)
