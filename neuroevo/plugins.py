"""Finds plugins by name or by import path, and builds them."""

import inspect
import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from importlib.metadata import EntryPoint, entry_points
from pkgutil import resolve_name
from typing import Any

from neuroevo.checks import brief
from neuroevo.errors import NeuroevoError

# Each kind, with the class that its plugins inherit from. The last two are functions.
KINDS = {
    "problem": "neuroevo.runs.problem.Problem",
    "operator": "neuroevo.operators.base.Operator",
    "genome": "neuroevo.genomes.Genome",
    "trainer": "neuroevo.training.job.Trainer",
    "metric": None,
    "activation": None,
}
# The rest of the standard library holds no plugin, and much that a foreign file must not call.
_STANDARD_LIBRARY = sys.stdlib_module_names - {"math", "statistics"}
# Paths that a saved run may hold.
_MOVED = {
    "neuroevo.genomes.mixed.MixedGenome": "neuroevo.problems.forecast.genome.mixed.MixedGenome"
}


@dataclass(frozen=True)
class Plugin:
    """A registered name. Nothing is imported until it is loaded."""

    kind: str
    name: str
    target: str
    origin: str

    def load(self) -> Any:
        try:
            return EntryPoint(self.name, self.target, self.kind).load()
        except (Exception, SystemExit) as error:  # Importing runs the plugin's own code.
            raise NeuroevoError(
                f"The {self.kind} '{self.name}' from {self.origin} is broken: "
                f"{type(error).__name__}: {error}. Repair that package or choose another."
            ) from error


def registered(kind: str) -> tuple[Plugin, ...]:
    """Every plugin of a kind, sorted by name. A name that clashes appears more than once."""
    if kind not in KINDS:
        raise NeuroevoError(f"There is no plugin kind '{kind}'. Choose from {', '.join(KINDS)}.")
    return _scan(tuple(sys.path))[kind]


def find(kind: str, name: str) -> Plugin:
    """The one plugin of that name."""
    plugins = registered(kind)
    matches = [plugin for plugin in plugins if plugin.name == name]
    if not matches:
        names = ", ".join(dict.fromkeys(plugin.name for plugin in plugins))
        own = "" if kind == "activation" else ", or give the import path of your own as _target_"
        raise NeuroevoError(f"There is no {kind} named '{name}'. Choose from {names}{own}.")
    if len(matches) > 1:
        origins = " and ".join(plugin.origin for plugin in matches)
        raise NeuroevoError(
            f"The {kind} name '{name}' is claimed by {origins}. Uninstall or rename one, "
            f"or give an import path such as _target_={matches[0].target.replace(':', '.')}."
        )
    return matches[0]


def resolve(kind: str, spec: Any) -> tuple[Any, dict[str, Any]]:
    """The object that `spec` stands for, and the arguments that come with it.

    A spec is a registered name, an import path, the object itself, or a mapping of `name` or
    `_target_` (which wins) and arguments.
    """
    arguments: dict[str, Any] = {}
    target = spec
    if isinstance(spec, Mapping):
        arguments = dict(spec)
        name, path = arguments.pop("name", None), arguments.pop("_target_", None)
        if name is None and path is None:
            raise NeuroevoError(f"The {kind} {arguments} does not say which. Add name or _target_.")
        target = name if path is None else path
    if isinstance(target, str):
        # Text may come from a file, so what it names is checked before anything calls it.
        path = import_path(kind, spec)
        target = import_checked(kind, path) if path else find(kind, target).load()
        _check_role(kind, label(spec), target)
    elif not callable(target):
        _check_role(kind, brief(target), target)
    return target, arguments


def import_path(kind: str, spec: Any) -> str | None:
    """The path that `spec` would have imported. None for a registered name or an object."""
    if isinstance(spec, Mapping):
        path = spec.get("_target_")
        if path is None:
            return import_path(kind, spec.get("name"))
        return path if isinstance(path, str) else None
    is_path = isinstance(spec, str) and "." in spec
    return spec if is_path and all(plugin.name != spec for plugin in registered(kind)) else None


def build(kind: str, spec: Any, *args: Any) -> Any:
    """Make what `spec` stands for: a class is instantiated with `args` and the spec's arguments.

    A function is called likewise if there are `args`; without, it comes back with the spec's
    arguments bound. An instance comes back as it is.
    """
    target, arguments = resolve(kind, spec)
    check_arguments(kind, spec, target, arguments)
    if inspect.isclass(target) or (args and callable(target)):
        try:
            return target(*args, **arguments)
        except TypeError as error:
            raise NeuroevoError(
                f"The {kind} '{label(spec)}' cannot be built with {arguments}: {error}. "
                "Check its arguments."
            ) from error
    return partial(target, **arguments) if arguments else target


def label(spec: Any) -> str:
    """A spec's name, for messages."""
    if isinstance(spec, Mapping):
        return label(spec.get("_target_") or spec.get("name"))
    return spec if isinstance(spec, str) else getattr(spec, "__name__", type(spec).__name__)


def check_arguments(kind: str, spec: Any, target: Any, arguments: Mapping[str, Any]) -> None:
    """Refuse an argument that `target` does not take."""
    if not arguments:
        return
    if not callable(target):
        raise NeuroevoError(f"The {kind} '{label(spec)}' is already built. Remove {arguments}.")
    parameters = inspect.signature(target).parameters.values()
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return
    unknown = sorted(arguments.keys() - {parameter.name for parameter in parameters})
    if unknown:
        options = [each.name for each in parameters if each.default is not each.empty]
        raise NeuroevoError(
            f"The {kind} '{label(spec)}' has no option '{unknown[0]}'. "
            f"Its options: {', '.join(options) or 'none'}."
        )


def _check_role(kind: str, name: str, target: Any) -> None:
    cls = target if inspect.isclass(target) else type(target)
    if base := KINDS.get(kind):
        fits, needed = issubclass(cls, resolve_name(base)), f"a subclass of {base}"
    else:
        inner = target.func if isinstance(target, partial) else target
        home = getattr(inner, "__module__", None) or cls.__module__
        is_called = any("__call__" in vars(each) for each in cls.__mro__)
        fits = is_called and not _is_standard(home)
        needed = "one function, or a class whose instances can be called"
    if not fits:
        raise NeuroevoError(
            f"{name} is no {kind}, which must be {needed}. See `neuroevo docs plugins`."
        )


def _is_standard(path: str) -> bool:
    return re.split("[.:]", path)[0] in _STANDARD_LIBRARY


def import_checked(kind: str, path: str) -> Any:
    # Importing some of these is enough to start a program.
    if _is_standard(path) or "__main__" in re.split("[.:]", path)[1:]:
        raise NeuroevoError(
            f"{path} is no {kind}: it is a program, or part of Python itself. "
            "Give the import path of a plugin, and its module a name of its own."
        )
    try:
        return resolve_name(_MOVED.get(path.replace(":", "."), path))
    except (Exception, SystemExit) as error:  # Importing runs the plugin's own code.
        raise NeuroevoError(
            f"The {kind} '{path}' cannot be imported: {type(error).__name__}: {error}. "
            "Install its module or add its folder to PYTHONPATH."
        ) from error


@lru_cache(maxsize=1)
def _scan(search_path: tuple[str, ...]) -> dict[str, tuple[Plugin, ...]]:
    """Read the installed packages' entry points; again only when the import path has changed."""
    installed = entry_points()
    found = {}
    for kind in KINDS:
        plugins = []
        for point in installed.select(group=f"neuroevo.{kind}s"):
            origin = f"{point.dist.name} {point.dist.version}" if point.dist else point.module
            plugins.append(Plugin(kind, point.name, point.value, origin))
        found[kind] = tuple(sorted(plugins, key=lambda plugin: (plugin.name, plugin.origin)))
    return found
