"""The settings of each part, gathered under the keys that a user types."""

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, Literal, Self

from neuroevo import plugins
from neuroevo.arrays import State
from neuroevo.checks import check_choice, check_count
from neuroevo.data.options import ReadOptions
from neuroevo.errors import NeuroevoError
from neuroevo.limits import MAX_HORIZON, MAX_WORKERS
from neuroevo.metrics import loss_function
from neuroevo.operators.base import ROLES
from neuroevo.problems.forecast import comparators
from neuroevo.problems.forecast.comparators.settings import ComparatorSettings
from neuroevo.problems.forecast.settings import (
    EnsembleSettings,
    FitnessSettings,
    PrepareSettings,
    SplitSettings,
    WindowSettings,
)
from neuroevo.search.recipe import Recipe
from neuroevo.search.settings import ExecutorSettings, SearchSettings
from neuroevo.settings import typed
from neuroevo.settings.revising import revise
from neuroevo.training.job import Trainer

_EVOLVED = "evolved"

# The keys whose value names a plugin, each with its kind.
PLUGIN_KEYS = {
    "genome": "genome",
    "trainer": "trainer",
    "fitness.metric": "metric",
    **{f"search.{role.__name__.lower()}": "operator" for role in ROLES},
}
# Where the work is done. No saved file holds these, and they are ignored in one that does.
PLACEMENT = ("device", "workers", "executor")


@dataclass
class DataSettings(ReadOptions):
    path: str | None = None  # wins over `builtin`
    builtin: str | None = None
    target: str | None = None
    inputs: list[str] | None = None  # None: all the other usable columns
    future_inputs: list[str] = field(default_factory=list)
    first: str | int | None = None  # these two keep only a span of times
    last: str | int | None = None

    def read_options(self) -> ReadOptions:
        """A column that the user names is data, however much it looks like an id or a flag."""
        options = {name: getattr(self, name) for name in typed.field_types(ReadOptions)}
        named = [*(self.keep or []), self.target, *(self.inputs or []), *self.future_inputs]
        fields: State = options | {"keep": list(filter(None, named)) or None}
        return ReadOptions(**fields)


@dataclass
class ModelSettings:
    name: str = _EVOLVED

    def __post_init__(self) -> None:
        check_choice("model", self.name, (_EVOLVED, *comparators.NAMES))


@dataclass
class Settings:
    data: DataSettings = field(default_factory=DataSettings)
    horizon: int = 1
    window: WindowSettings = field(default_factory=WindowSettings)
    prepare: PrepareSettings = field(default_factory=PrepareSettings)
    split: SplitSettings = field(default_factory=SplitSettings)
    fitness: FitnessSettings = field(default_factory=FitnessSettings)
    ensemble: EnsembleSettings = field(default_factory=EnsembleSettings)
    search: SearchSettings = field(default_factory=SearchSettings)
    # These two hold a plugin's `name` or `_target_`, and its arguments.
    genome: dict[str, Any] = field(default_factory=lambda: {"name": "mixed"})
    trainer: dict[str, Any] = field(default_factory=lambda: {"name": "auto"})
    model: ModelSettings = field(default_factory=ModelSettings)
    baselines: list[str] = field(default_factory=list)  # besides the cheap ones
    comparators: ComparatorSettings = field(default_factory=ComparatorSettings)
    seed: int = 0
    device: Literal["auto", "cpu", "cuda"] = "auto"
    engine: Literal["auto", "fused", "torch"] = "auto"
    workers: int | None = None  # None: all the cores
    executor: ExecutorSettings = field(default_factory=ExecutorSettings)
    time_budget: float | None = None  # seconds
    # The keys that the user wrote, even with their default values. It is no key itself.
    given: tuple[str, ...] = field(default=(), init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        check_count("horizon", self.horizon, 1, MAX_HORIZON)
        check_count("seed", self.seed, 0, 2**63 - 1)
        if self.workers is not None:
            check_count("workers", self.workers, 1, MAX_WORKERS)
        if self.time_budget is not None and self.time_budget <= 0:
            raise NeuroevoError(
                f"time_budget is {self.time_budget:g}. Give seconds above 0, or null for no limit."
            )
        for name in self.baselines:
            check_choice("baselines", name, comparators.NAMES)

    def make_trainer(self) -> Trainer:
        target, arguments = plugins.resolve("trainer", self.trainer)
        if isinstance(target, Trainer):
            return dataclasses.replace(target, **arguments)
        if not (isinstance(target, type) and issubclass(target, Trainer)):
            raise NeuroevoError(
                f"The trainer '{plugins.label(self.trainer)}' is not a subclass of Trainer. "
                "docs/plugins.md shows how to write one."
            )
        name = plugins.label(self.trainer)
        return typed.build(target, {"name": name, **arguments}, "trainer.")

    def check_plugins(self) -> None:
        """Load the plugins that these settings name, and refuse any that do not fit together."""
        self.make_trainer()
        genome, arguments = plugins.resolve("genome", self.genome)
        plugins.check_arguments("genome", self.genome, genome, arguments)
        if isinstance(genome, type):
            Recipe(self.search, genome)
        if self.fitness.metric != "auto":
            loss_function(self.fitness.metric)

    def override(self, changes: Mapping[str, Any]) -> Self:
        """A copy with other values, given by dotted keys or nested mappings."""
        changed = typed.build(type(self), revise(type(self), typed.shallow(self), changes))
        changed.given = self.given
        return changed

    def value(self, key: str) -> Any:
        return attrgetter(key)(self)

    def import_paths(self) -> list[str]:
        """What using these settings imports, besides installed plugins."""
        paths = (
            plugins.import_path(kind, spec)
            for key, kind in PLUGIN_KEYS.items()
            for specs in [self.value(key)]
            for spec in (specs if isinstance(specs, list | tuple) else [specs])
        )
        return list(dict.fromkeys(filter(None, paths)))

    def placed(self, changes: Mapping[str, Any]) -> Self:
        """Like `override`, but an executor's name stands for a whole executor."""
        if isinstance(changes.get("executor"), str):
            changes = {**changes, "executor": {"name": changes["executor"], "address": None}}
        return self.override(changes)

    def state(self) -> State:
        state: State = typed.plain(typed.shallow(self))
        return state

    def saved(self, portable: bool = False) -> State:
        """What a file holds. If `portable`, as in a model, it names no file and no code."""
        state = _unplaced(self.state())
        if portable:
            state["data"]["path"] = None
            for key in PLUGIN_KEYS:
                section, _, name = key.rpartition(".")
                holder = state[section] if section else state
                holder[name] = _by_name(holder[name])
        return state

    @classmethod
    def from_saved(cls, state: State, portable: bool = False) -> Self:
        """Imports nothing. With `portable`, nor can any later use of these settings."""
        settings = typed.build(cls, _unplaced(state))
        return typed.build(cls, settings.saved(portable=True)) if portable else settings


def _unplaced(state: State) -> State:
    return {key: value for key, value in state.items() if key not in PLACEMENT}


def _by_name(spec: Any) -> Any:
    """A plugin's spec with each import path cut down to its last name."""
    if isinstance(spec, list):
        return [_by_name(each) for each in spec]
    if isinstance(spec, dict):
        arguments = {key: value for key, value in spec.items() if key != "_target_"}
        return arguments | {"name": _by_name(plugins.label(spec))}
    return re.split("[.:]", spec)[-1] if isinstance(spec, str) else spec
