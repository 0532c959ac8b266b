"""What a search is made of, and where its work runs."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

from neuroevo import groups
from neuroevo.checks import check_choice, check_count
from neuroevo.errors import NeuroevoError
from neuroevo.limits import MAX_POPULATION


@dataclass
class _SearchKeys:
    name: str = "custom"
    population_size: int = 20
    # The first population counts as the first generation.
    generations: int = 10
    target_error: float | None = None  # stop at this fitness
    # Stop after this many generations without a better fitness.
    patience: int | None = None
    # Whether the first population may hold the genome's good guesses.
    informed_start: bool = True
    selection: Any = field(default_factory=lambda: {"name": "tournament"})
    crossover: Any = None
    mutation: Any = None
    pruning: Any = None
    survival: Any = field(default_factory=lambda: {"name": "best"})
    # Where values are networks, their number of connections is a further objective.
    minimise_size: bool = False

    def __post_init__(self) -> None:
        check_count("search.population_size", self.population_size, 1, MAX_POPULATION)
        check_count("search.generations", self.generations, 1)
        if self.target_error is not None and not math.isfinite(self.target_error):
            raise NeuroevoError(
                f"search.target_error is {self.target_error}. Give a finite number, or null."
            )
        if self.patience is not None and self.patience < 1:
            raise NeuroevoError(f"search.patience is {self.patience}. Give at least 1, or null.")


@dataclass(init=False)
class SearchSettings(_SearchKeys):
    """A recipe of operators, and when to stop. The name of a built-in search brings its recipe.

    Each operator is a name, an import path, an object, or a mapping of `name` or `_target_` and
    options. Crossover, mutation and pruning may be None; mutation and pruning may be lists.
    """

    def __init__(self, *values: Any, **given: Any) -> None:
        given = dict(zip((key.name for key in fields(self)), values, strict=False)) | given
        super().__init__(**groups.own_keys("search", given.get("name")) | given)


@dataclass
class ExecutorSettings:
    name: str = "local"
    # Of a running Ray cluster. Without one, Ray is started on this machine.
    address: str | None = None

    def __post_init__(self) -> None:
        check_choice("executor", self.name, ("local", "ray"))
        if self.address is not None and self.name != "ray":
            raise NeuroevoError("executor.address is for a Ray cluster. Add executor=ray.")
