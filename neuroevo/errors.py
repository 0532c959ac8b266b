"""The one exception that bad input raises."""


class NeuroevoError(ValueError):
    """A fault that the user can mend. The message names the cause and the cure."""
