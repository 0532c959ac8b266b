"""`neuroevo docs`: the manual that comes with the package."""

import difflib
from importlib.resources import files

from neuroevo.errors import NeuroevoError
from neuroevo.runs.terminal import say


def docs(page: str | None) -> None:
    folder = files("neuroevo.docs")
    names = sorted(
        it.name.removesuffix(".md") for it in folder.iterdir() if it.name.endswith(".md")
    )
    name = (page or "index").removeprefix("docs/").removesuffix(".md")
    if name not in names:
        close = difflib.get_close_matches(name, names, cutoff=0.5) or names
        raise NeuroevoError(f"The manual has no page {page!r}. Try {', '.join(close)}.")
    say((folder / f"{name}.md").read_text(encoding="utf-8").rstrip())
    if page is None:
        say(
            "",
            f"`neuroevo docs NAME` prints the page NAME.md. They are in {folder}, with pictures.",
        )
