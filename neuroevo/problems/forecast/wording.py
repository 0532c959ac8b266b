"""What the notes and errors of a fit share."""

from collections.abc import Sequence

from neuroevo.data.names import quote
from neuroevo.data.table import Series
from neuroevo.problems.forecast.features.task import Task

_MOST_NOTES = 10


def first_notes(notes: Sequence[str]) -> list[str]:
    """A thousand series must not give a thousand lines."""
    more = len(notes) - _MOST_NOTES
    return [*notes[:_MOST_NOTES], f"And {more} more like these."] if more > 1 else list(notes)


def where(series: Series, task: Task) -> str:
    """The words that name a series, unless it is the only one."""
    return "" if series.name == task.target else f" in series {quote(series.name)}"
