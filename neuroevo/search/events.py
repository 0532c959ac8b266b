"""What a run tells its observers. An observer is any callable that takes an event."""

from collections.abc import Callable
from dataclasses import dataclass, field

from neuroevo.arrays import FloatArray


@dataclass(frozen=True)
class Generation:
    """A generation has ended, in the one search of a run that is followed."""

    number: int  # 1 is the first population
    last: int  # the number at which the search ends, unless it stops sooner
    evaluations: int  # trials so far
    failures: int  # of those, how many have no fitness
    seconds: float  # of search so far, across resumes
    best: float  # the best fitness ever; infinite while there is none
    fitness: FloatArray  # a value an individual; a failure's is infinite
    diversity: float
    # The rest is for values that are networks.
    neurons: FloatArray | None = None
    connections: FloatArray | None = None
    best_neurons: int = 0
    best_connections: int = 0
    best_connection_ratio: float = 0.0  # of those that a fully connected network would have
    figures: dict[str, float] = field(default_factory=dict)  # the operators' own


@dataclass(frozen=True)
class PartDone:
    """One of many like parts of a run is done."""

    part: str  # what they are called
    done: int
    total: int


@dataclass(frozen=True)
class Notice:
    """A line for the user: compiling, refitting, scoring a comparator."""

    text: str


# After a Generation or a PartDone, the run's state is whole and can be saved.
Event = Generation | PartDone | Notice
Observer = Callable[[Event], None]
