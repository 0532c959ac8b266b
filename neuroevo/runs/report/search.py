"""The page of a run whose problem has none of its own."""

from pathlib import Path

import numpy as np
import yaml

from neuroevo import plugins
from neuroevo.arrays import State
from neuroevo.runs.files import json_text
from neuroevo.runs.report import search_charts as charts
from neuroevo.runs.report.page import write_page
from neuroevo.search.events import Generation
from neuroevo.settings import Settings

_LONGEST_RESULT = 4000  # characters; metrics.json holds the rest


def write_search_report(
    path: Path, lines: list[str], results: State, history: list[Generation], settings: Settings
) -> None:
    texts = {key: " ".join(json_text(value).split()) for key, value in results.items()}
    write_page(
        "search.html",
        path,
        name=plugins.label(settings.problem),
        lines=lines,
        results={key: text for key, text in texts.items() if len(text) <= _LONGEST_RESULT},
        fitness=charts.fitness(history, "Fitness"),
        diversity=charts.diversity(history),
        front=charts.front(np.array(results["front"])) if "front" in results else None,
        settings=yaml.safe_dump(settings.saved(portable=True), sort_keys=False, allow_unicode=True),
    )
