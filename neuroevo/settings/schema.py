"""The settings that every problem has. A problem may add its own, in a subclass."""

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from operator import attrgetter
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

from neuroevo import groups, plugins
from neuroevo.arrays import State
from neuroevo.checks import check_count
from neuroevo.errors import NeuroevoError
from neuroevo.limits import MAX_WORKERS
from neuroevo.operators.base import ROLES
from neuroevo.search.recipe import Recipe
from neuroevo.search.settings import ExecutorSettings, SearchSettings
from neuroevo.settings import typed
from neuroevo.settings.revising import revise
from neuroevo.training.job import Trainer

# Where the work is done. No saved file holds these, and they are ignored in one that does.
PLACEMENT = ("device", "workers", "executor")


def problem_class(spec: Any) -> Any:
    """What a value of the key `problem` names. None is the default."""
    problem = plugins.resolve("problem", Settings().problem if spec is None else spec)[0]
    return problem if isinstance(problem, type) else type(problem)


@dataclass
class Settings:
    # The keys whose value names a plugin, each with its kind.
    plugin_keys: ClassVar[dict[str, str]] = {
        **{kind: kind for kind in groups.PLUGIN_GROUPS},
        **{f"search.{role.__name__.lower()}": "operator" for role in ROLES},
    }
    # Runs that differ in one of these solve different problems, so their errors do not compare.
    problem_keys: ClassVar[tuple[str, ...]] = ("genome.size", "genome.bounds")
    # The keys that hold a file's path. It may change in a resumed run, and no model holds it.
    path_keys: ClassVar[tuple[str, ...]] = ()
    # For each key that an older file lacks, the value with which it goes on as it began.
    earlier_values: ClassVar[State] = {}
    # The columns of TensorBoard's table of runs, besides the swept keys.
    headline_keys: ClassVar[tuple[str, ...]] = (
        *("search.name", "trainer", "seed", "genome"),
        *("search.population_size", "search.generations"),
    )

    # This, `genome` and `trainer` hold a plugin's `name` or `_target_`, and its arguments.
    problem: dict[str, Any] = field(default_factory=lambda: {"name": "forecast"})
    search: SearchSettings = field(default_factory=SearchSettings)
    genome: dict[str, Any] = field(default_factory=lambda: {"name": "mixed"})
    trainer: dict[str, Any] = field(default_factory=lambda: {"name": "auto"})
    seed: int = 0
    device: Literal["auto", "cpu", "cuda"] = "auto"
    engine: Literal["auto", "fused", "torch"] = "auto"
    workers: int | None = None  # None: all the cores
    executor: ExecutorSettings = field(default_factory=ExecutorSettings)
    time_budget: float | None = None  # seconds
    # The keys that the user wrote, even with their default values. It is no key itself.
    given: tuple[str, ...] = field(default=(), init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        check_count("seed", self.seed, 0, 2**63 - 1)
        if self.workers is not None:
            check_count("workers", self.workers, 1, MAX_WORKERS)
        if self.time_budget is not None and self.time_budget <= 0:
            raise NeuroevoError(
                f"time_budget is {self.time_budget:g}. Give seconds above 0, or null for no limit."
            )

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        """From composed groups. A built-in search may hold keys that only one problem has."""
        recipe = groups.option_values("search", groups.select(values, "search.name"))
        return typed.build(cls, _without_foreign(cls, values, recipe | {groups.FOR_PROBLEM: {}}))

    def make_problem(self) -> Any:
        return plugins.build("problem", self.problem)

    def make_trainer(self) -> Trainer:
        target, arguments = plugins.resolve("trainer", self.trainer)
        if isinstance(target, Trainer):
            return dataclasses.replace(target, **arguments)
        name = plugins.label(self.trainer)
        return typed.build(target, {"name": name, **arguments}, "trainer.")

    def check_plugins(self) -> None:
        """Load the plugins that these settings name, and refuse any that do not fit together."""
        self.make_problem()
        self.make_trainer()
        genome, arguments = plugins.resolve("genome", self.genome)
        plugins.check_arguments("genome", self.genome, genome, arguments)
        if isinstance(genome, type):
            Recipe(self.search, genome)

    def for_command(self, experiment: str | None) -> Self:
        """With whatever the command does where it is told nothing. Unequal, that is a demo."""
        return self

    def located(self, folder: Path) -> Self:
        """With absolute paths, so that the run can be resumed from any directory."""
        paths = {key: path for key in self.path_keys if (path := self.value(key)) is not None}
        return self.override({key: folder / Path(path).expanduser() for key, path in paths.items()})

    def override(self, changes: Mapping[str, Any]) -> Self:
        """A copy with other values, given by dotted keys or nested mappings."""
        changed = typed.build(type(self), revise(type(self), typed.shallow(self), changes))
        changed.given = self.given
        return changed

    def value(self, key: str) -> Any:
        return attrgetter(key)(self)

    def import_paths(self) -> list[str]:
        """What using these settings imports, besides installed plugins and the problem itself."""
        paths = [
            plugins.import_path(kind, spec)
            for key, kind in self.plugin_keys.items()
            if kind != "problem"
            for specs in [self.value(key)]
            for spec in (specs if isinstance(specs, list | tuple) else [specs])
        ]
        for option in problem_class(self.problem).imports:
            spec = self.problem.get(option)
            path = spec if isinstance(spec, str) else plugins.import_path("metric", spec)
            paths.append(path if re.search("[.:]", path or "") else None)  # and not a bare name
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
            for key in (*self.plugin_keys, *self.path_keys):
                section, _, name = key.rpartition(".")
                holder = state[section] if section else state
                holder[name] = None if key in self.path_keys else _by_name(holder[name])
        return state

    @classmethod
    def from_saved(cls, state: State, portable: bool = False) -> Self:
        """Imports nothing. With `portable`, nor can any later use of these settings."""
        earlier = {k: it for k, it in cls.earlier_values.items() if not _holds(state, k)}
        settings = typed.build(cls, _unplaced(state)).override(earlier)
        return typed.build(cls, settings.saved(portable=True)) if portable else settings


def _without_foreign(cls: Any, values: Any, recipe: Any) -> Any:
    """`values`, without the keys that the recipe sets and the dataclass `cls` lacks."""
    if not (dataclasses.is_dataclass(cls) and isinstance(values, Mapping) and recipe):
        return values
    hints = typed.field_types(cls)
    kept = (key for key in values if key in hints or key not in recipe)
    return {key: _without_foreign(hints.get(key), values[key], recipe.get(key)) for key in kept}


def _holds(state: State, key: str) -> bool:
    """Even as null, which is a value like any other."""
    section, _, name = key.rpartition(".")
    return name in ((groups.select(state, section) if section else state) or ())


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
