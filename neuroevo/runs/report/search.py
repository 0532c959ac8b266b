"""The page of a run whose problem has none of its own."""

from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from neuroevo import plugins
from neuroevo.arrays import FloatArray, State
from neuroevo.runs.files import json_text
from neuroevo.runs.report import search_charts as charts
from neuroevo.runs.report.page import write_page
from neuroevo.search.events import Generation
from neuroevo.settings import Settings

_LONGEST_RESULT = 4000  # characters; metrics.json holds the rest


def write_search_report(
    path: Path,
    lines: list[str],
    results: State,
    pictures: State,
    history: list[Generation],
    settings: Settings,
) -> None:
    texts = {key: " ".join(json_text(value).split()) for key, value in results.items()}
    networks = history[0].connections is not None
    write_page(
        "search.html",
        path,
        name=plugins.label(settings.problem),
        lines=lines,
        results={key: text for key, text in texts.items() if len(text) <= _LONGEST_RESULT},
        fitness=charts.fitness(history, "Fitness"),
        diversity=charts.diversity(history),
        steps=charts.step_sizes(history),
        size=charts.size(history) if networks else None,
        front=_front(np.array(results["front"]), networks) if "front" in results else None,
        pictures=pictures,
        settings=yaml.safe_dump(settings.saved(portable=True), sort_keys=False, allow_unicode=True),
    )


def _front(figures: FloatArray, networks: bool) -> str:
    if networks:
        return charts.pareto(pd.DataFrame(figures, columns=["fitness", "connections"]), "Fitness")
    return charts.front(figures)
