"""Writes docs/reference.md from the docstrings. A test fails while that page is out of date."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference.md"
INTRODUCTION = """\
# Reference

Every public name, from its docstring. `python scripts/reference.py` writes this page. A `State` is
a dict of JSON values and numpy arrays, and a `FloatArray` a numpy array of float64."""
PACKAGES = ("", ".problems", ".operators", ".genomes", ".search", ".optim", ".testing")
UNEXPORTED = {
    "neuroevo.training.job": ["neuroevo.training.job.Trainer"],
    "What you are handed, and need not import": [
        "neuroevo.evolving.Evolved",
        "neuroevo.problems.forecast.features.windows.Input",
        "neuroevo.problems.forecast.features.task.Task",
        "neuroevo.problems.forecast.features.transforms.Preparation",
        "neuroevo.genomes.neuron_list.NeuronList",
        "neuroevo.networks.architecture.Network",
    ],
}
# Members that only the framework calls.
INTERNAL = {
    "Problem": "trial warm_start cost evaluate keep sizes solver screening batched settings_class",
    "Design": "reads terms fields needed_rows",
    "SearchSpace": "waves shared",
    "Trainer": "for_job",
    "Policy": "controller __init__",
    "Task": "offsets calendar",
}


def page() -> str:
    modules = [import_module(f"neuroevo{name}") for name in PACKAGES]
    paths = {it.__name__: [f"{it.__name__}.{name}" for name in it.__all__] for it in modules}
    sections = {title: list(map(resolve_name, own)) for title, own in (paths | UNEXPORTED).items()}
    rows = ["| Where | Names |", "|---|---|"]
    for title, things in sections.items():
        links = (f"[`{it.__name__}`](#{it.__name__.lower()})" for it in things)
        rows.append(f"| {title} | {', '.join(links)} |")
    parts = [INTRODUCTION, "\n".join(rows)]
    for title, things in sections.items():
        parts.append(f"## {title}")
        for thing in things:
            parts += _entry(thing, listed=things)
    return "\n\n".join(parts) + "\n"


def _entry(thing: Any, listed: list[Any]) -> Iterator[str]:
    node = _parsed(thing)[0]
    if not (text := ast.get_docstring(node)):
        raise SystemExit(f"{thing.__name__} is public, and has no docstring.")
    yield f"### {thing.__name__}"
    if not inspect.isclass(thing):
        yield from (f"`{_signature(node)}`", text)
        return
    ours = [it for it in thing.__mro__ if it.__module__.startswith("neuroevo")]
    parents = [it for it in ours[1:] if it in listed]
    own = [it for it in ours if not any(issubclass(parent, it) for parent in parents)]
    members: dict[str, tuple[Any, str]] = {}
    for base in reversed(own):
        members |= {name: it for name, *it in _members(base) if it[1] or name not in members}
    hidden = INTERNAL.get(thing.__name__, "").split()
    if (constructor := members.get("__init__")) and "__init__" not in hidden:
        yield f"`{_signature(constructor[0]).replace('__init__', thing.__name__).split(' -> ')[0]}`"
    yield text
    if parents:
        yield f"It also has the members of {' and '.join(f'`{it.__name__}`' for it in parents)}."
    lines = [
        f"- `{_signature(member)}`{_required(member)}{': ' if note else ''}{_item(note)}"
        for name, (member, note) in members.items()
        if not name.startswith("_") and name not in hidden
        if note or not isinstance(member, ast.FunctionDef)
    ]
    yield from ["\n".join(lines)] if lines else []


def _parsed(thing: Any) -> tuple[Any, list[str]]:
    source = textwrap.dedent(inspect.getsource(thing))
    return ast.parse(source).body[0], source.splitlines()


def _members(cls: type) -> Iterator[tuple[str, Any, str]]:
    """A field's text is the comment above it or beside it."""
    node, lines = _parsed(cls)
    for member in node.body:
        if isinstance(member, ast.FunctionDef):
            yield member.name, member, ast.get_docstring(member) or ""
        elif isinstance(member, ast.AnnAssign | ast.Assign):
            above, notes = member.lineno - 2, [lines[member.end_lineno - 1].partition("  # ")[2]]
            while lines[above].lstrip().startswith("# "):
                above, notes = above - 1, [lines[above].lstrip()[2:], *notes]
            target = member.target if isinstance(member, ast.AnnAssign) else member.targets[0]
            yield ast.unparse(target), member, " ".join(notes).strip()


def _signature(node: Any) -> str:
    if not isinstance(node, ast.FunctionDef):
        text = re.sub(
            r"field\(default(?:_factory)?=(?:lambda: )?(.*?)(, kw_only=True)?\)$",
            r"\1",
            ast.unparse(node),
        )
        text = text.replace("= dict", "= {}")
        return re.sub(r"ClassVar\[(.*)\](?= =)", r"\1", text)
    returned = ast.unparse(node.returns).strip("'")
    if any("property" in ast.unparse(each) for each in node.decorator_list):
        return f"{node.name}: {returned}"
    arguments = re.sub(r"^(self|cls)(, )?", "", ast.unparse(node.args))
    return f"{node.name}({arguments}) -> {returned}"


def _required(node: Any) -> str:
    marks = map(ast.unparse, getattr(node, "decorator_list", ()))
    return " (you write this)" if "abstractmethod" in marks else ""


def _item(text: str) -> str:
    return textwrap.indent(text, "  ").lstrip()


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
