"""Filling a template. Every value is escaped, and the page may load nothing from elsewhere."""

import math
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from neuroevo.runs.files import write_atomically

ACRONYMS = ("ar", "par", "arma", "armax", "ann", "anfis", "gp", "svr", "gr4j")


def write_page(template: str, path: Path, package: str | None = None, **values: Any) -> None:
    """`package` has templates of its own, which may extend those here."""
    loaders = [jinja2.PackageLoader(each) for each in (package, __package__) if each]
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": number,
        "percent": percent,
        "metric": metric_label,
        "model": model_label,
        "sentence": sentence,
    }
    text = environment.get_template(template).render(version=version("neuroevo"), **values)
    write_atomically(Path(path), text.encode(errors="replace"))


def number(value: Any, digits: int = 4) -> str:
    """A few significant digits, with no exponent at everyday sizes; a dash where undefined."""
    if pd.isna(value) or not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    if not 1e-3 <= abs(value) < 1e12:
        return f"{value:.{digits - 2}e}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def percent(share: Any) -> str:
    if pd.isna(share) or not math.isfinite(share):
        return "–"
    return f"{100 * share:,.{1 if 0 < abs(share) < 0.0995 else 0}f}%"


def metric_label(name: str) -> str:
    words = {"smape": "sMAPE", "fitness": "Fitness", "accuracy": "accuracy", "return": "return"}
    return words.get(name, name.upper())


def model_label(name: str) -> str:
    return name.upper() if name in ACRONYMS else name.replace("_", " ")


def sentence(phrase: str) -> str:
    return phrase[:1].upper() + phrase[1:].rstrip(".") + "."
