"""What a run tells its observers. An observer is any callable that takes an event."""

from collections.abc import Callable
from dataclasses import dataclass

from neuroevo.arrays import FloatArray


@dataclass(frozen=True)
class Generation:
    """A generation has ended. With many series, it is one of the shared network's search."""

    number: int  # 1 is the first population
    last: int  # the number at which the search ends, unless it stops sooner
    evaluations: int  # trainings so far
    failures: int  # of those, how many diverged
    seconds: float  # of search so far, across resumes
    best: float  # the best fitness ever; infinite while nothing has trained
    fitness: FloatArray  # these three: one value an individual; a failure's fitness is infinite
    neurons: FloatArray
    connections: FloatArray
    diversity: float
    best_neurons: int
    best_connections: int
    best_connection_ratio: float  # of those that a fully connected network would have


@dataclass(frozen=True)
class SeriesDone:
    """The search of one of many series has ended."""

    name: str
    done: int
    total: int


@dataclass(frozen=True)
class Notice:
    """A line for the user: compiling, refitting, scoring a comparator."""

    text: str


# After a Generation or a SeriesDone, the run's state is whole and can be saved.
Event = Generation | SeriesDone | Notice
Observer = Callable[[Event], None]
