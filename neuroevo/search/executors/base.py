"""What every executor can do."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Self


class Executor:
    """Works in the calling thread; its subclasses spread the work.

    It is a context manager. Leaving it abandons the work that is still queued.
    """

    workers = 1

    def map(
        self,
        function: Callable[[Any, Any], Any],
        shared: Any,
        items: Iterable[Any],
        *,
        processes: bool = False,
    ) -> Iterator[Any]:
        """`function(shared, item)` for each item, in order. A worker is sent `shared` once.

        Ask for `processes` where the function holds the interpreter's lock for most of its time.
        """
        return (function(shared, item) for item in items)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        pass
