"""The one exception that bad input raises, and how to tell an interruption from a fault."""


class NeuroevoError(ValueError):
    """A fault that the user can mend. The message names the cause and the cure."""


def is_interruption(error: BaseException | None) -> bool:
    """Also when a library has wrapped it, as importing and compiling do."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None
