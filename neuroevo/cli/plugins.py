"""`neuroevo plugins`: what is registered, where it comes from, and whether it loads."""

import inspect
from collections import Counter
from typing import Any

from neuroevo import plugins
from neuroevo.errors import NeuroevoError
from neuroevo.operators.base import ROLES
from neuroevo.runs.terminal import aligned, say


def show() -> None:
    loaded = {
        plugin: _load(plugin) for kind in plugins.KINDS for plugin in plugins.registered(kind)
    }
    genomes = {
        plugin.name: target
        for plugin, target in loaded.items()
        if plugin.kind == "genome" and inspect.isclass(target)
    }
    claims = Counter((plugin.kind, plugin.name) for plugin in loaded)
    rows = [("KIND", "NAME", "ORIGIN", "NOTES")]
    for plugin, target in loaded.items():
        if isinstance(target, NeuroevoError):
            note = f"BROKEN: {type(target.__cause__).__name__}: {target.__cause__}"
        elif claims[plugin.kind, plugin.name] > 1:
            note = "CLASH: another package claims this name, so it cannot be used"
        else:
            note = _describe_operator(target, genomes) if plugin.kind == "operator" else ""
        rows.append((plugin.kind, plugin.name, plugin.origin, note))
    say(*(line.lstrip() for line in aligned(rows, text_columns=4)))


def _load(plugin: plugins.Plugin) -> Any:
    try:
        return plugin.load()
    except NeuroevoError as error:
        return error


def _describe_operator(target: Any, genomes: dict[str, type]) -> str:
    operator: Any = target if inspect.isclass(target) else type(target)
    roles = [role.__name__.lower() for role in ROLES if issubclass(operator, role)]
    if not roles:
        return "BROKEN: it is a subclass of none of the roles in neuroevo.operators"
    fitting = [
        name
        for name, genome in genomes.items()
        if all(issubclass(genome, form) for form in operator.needs)
    ]
    fits = (", ".join(fitting) or "no registered genome") if operator.needs else "any genome"
    return f"{' or '.join(roles)} for {fits}"
