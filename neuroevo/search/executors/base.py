"""What every executor can do."""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import islice
from typing import Any, Self

Work = Callable[[Any, Any], Any]


class Executor:
    """Works in the calling thread; its subclasses spread the work.

    It is a context manager. Leaving it abandons the work that is still queued.
    """

    workers = 1

    def map(
        self, function: Work, shared: Any, items: Iterable[Any], *, processes: bool = False
    ) -> Iterator[Any]:
        """`function(shared, item)` for each item, in order. A worker is sent `shared` once.

        Ask for `processes` where the function holds the interpreter's lock for most of its time.
        """
        return (function(shared, item) for item in items)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        pass


def in_order(
    submissions: Iterator[Any], at_once: int, unfinished: Callable[[list[Any]], Collection[Any]]
) -> Iterator[Any]:
    """The finished tasks in order. A slow one holds up only their delivery, not the other workers.

    `unfinished` waits until one of the tasks has ended, and gives those that have not.
    """
    undelivered: deque[Any] = deque()
    running: Collection[Any] = ()
    while (started := list(islice(submissions, at_once - len(running)))) or undelivered:
        undelivered += started
        running = unfinished([*running, *started])
        while undelivered and undelivered[0] not in running:
            yield undelivered.popleft()
