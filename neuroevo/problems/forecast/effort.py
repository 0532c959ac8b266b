"""How a fit shares out its training. conf/search/auto.yaml says what each key does."""

import math
from dataclasses import dataclass, field

from neuroevo.checks import check_range
from neuroevo.limits import MAX_WARM_UP
from neuroevo.search.objective import Screening


def _check_numbers(section: str, part: object, low: float, high: float = 10**12) -> None:
    for key, value in vars(part).items():
        if isinstance(value, int | float):
            check_range(f"{section}.{key}", value, low, high)


@dataclass
class Polishing:
    rounds: int = 3
    ratio: float = 0.93
    first: int = 4
    rows: int = 150

    def __post_init__(self) -> None:
        _check_numbers("effort.polishing", self, 0)


@dataclass
class Stepwise:
    rows: int | None = 700  # None: no network is stepwise
    pairs: int = 150_000

    def __post_init__(self) -> None:
        _check_numbers("effort.stepwise", self, 10)


@dataclass
class Memory:
    rows: int | None = 500  # None: the mixed genome's search takes no recurrent networks
    gain: float = 0.03
    alone: int = 2000
    warm_up: int | None = None
    population: float = 0.5
    generations: float = 0.3
    members: float = 0.7
    refit: float = 0.4

    def __post_init__(self) -> None:
        check_range("effort.memory.gain", self.gain, -math.inf, 1)
        for key in ("population", "generations", "members", "refit"):
            check_range(f"effort.memory.{key}", getattr(self, key), 0.01, 10)
        for key, most in (("rows", 10**12), ("alone", 10**12), ("warm_up", MAX_WARM_UP)):
            if (value := getattr(self, key)) is not None:
                check_range(f"effort.memory.{key}", value, 2, most)


@dataclass
class Origins:
    search: int | None = 8_000
    shared_search: int | None = 30_000
    refit: int | None = 300_000
    judged_steps: int = 40_000

    def __post_init__(self) -> None:
        _check_numbers("effort.origins", self, 10)


@dataclass
class SharedEffort:
    search: float = 0.3
    refit: float | None = 1.0  # None: as for any network
    sample: int | None = 200  # None: all the series

    def __post_init__(self) -> None:
        _check_numbers("effort.shared", self, 0.001, 10**9)
        if self.sample is not None:
            check_range("effort.shared.sample", self.sample, 2, 10**9)


@dataclass
class Portfolio:
    fewest: int | None = 24  # None: each series has a search of its own
    sample: int = 32
    generations: float = 0.3
    designs: float = 0.6
    members: float = 0.4

    def __post_init__(self) -> None:
        _check_numbers("effort.portfolio", self, 0.01)


@dataclass
class Effort:
    trainers: list[str] = field(default_factory=lambda: ["auto"])
    noise_free: float = 3.0
    shortcut_rows: int | None = 400
    batch_rows: int | None = 3000
    batch_horizon: int = 8
    batch_weights: int | None = 10_000
    screening: Screening = field(default_factory=Screening)
    polishing: Polishing = field(default_factory=Polishing)
    stepwise: Stepwise = field(default_factory=Stepwise)
    memory: Memory = field(default_factory=Memory)
    refit: float | None = 0.6  # None: three tenths of what the network has had
    long_refit: float = 6.0
    series_generations: float = 0.5
    shared: SharedEffort = field(default_factory=SharedEffort)
    portfolio: Portfolio = field(default_factory=Portfolio)
    origins: Origins = field(default_factory=Origins)

    def __post_init__(self) -> None:
        _check_numbers("effort", self, 0.001, 10**6)

    def takes_batches(self, rows: float, horizon: int) -> bool:
        """For a series with noise. A step or two ahead, the last of the error is worth having."""
        return rows >= (self.batch_rows or math.inf) and horizon >= self.batch_horizon


# For the trainers that `effort.trainers` leaves out: each network gets one whole training.
PLAIN = Effort(
    noise_free=1.0,
    shortcut_rows=None,
    batch_rows=None,
    batch_weights=None,
    polishing=Polishing(rounds=0),
    stepwise=Stepwise(rows=None),
    memory=Memory(rows=None),
    refit=None,
    series_generations=1.0,
    shared=SharedEffort(search=1.0, refit=None, sample=None),
    portfolio=Portfolio(fewest=None),
    origins=Origins(search=None, shared_search=20_000, refit=None, judged_steps=200_000),
)


@dataclass
class SharedSearch:
    """Shares of the search's own figures."""

    generations: float = 0.3
    population: float = 0.35
    members: float = 0.2

    def __post_init__(self) -> None:
        _check_numbers("shared_search", self, 0.01, 10)
