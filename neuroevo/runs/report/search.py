"""The page of a run whose problem has none of its own."""

import json
from collections.abc import Mapping
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from neuroevo import plugins
from neuroevo.arrays import State
from neuroevo.runs.files import json_text
from neuroevo.runs.report import figures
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
    results = json.loads(json_text(results))  # as metrics.json has them, in plain types
    texts = {key: json.dumps(value, ensure_ascii=False) for key, value in results.items()}
    networks, evolved = history[0].connections is not None, len(history) > 1
    sizes = networks and "front_values" not in results
    scores, best = figures.scores(results), figures.best_vector(results)
    front = figures.front(results, sizes)
    tables = {
        "test": scores,
        "baselines": scores,
        "best": best,
        "front": front,
        "front_values": front,
    }
    rest = {key: value for key, value in results.items() if not tables.get(key)}
    trade_off = front and not sizes  # Then no one value is the best.
    measure = "First objective" if trade_off else "Fitness"
    write_page(
        "search.html",
        path,
        title=title(settings, bool(trade_off)),
        about=_about(settings),
        lines=lines,
        scores=scores,
        best=None if trade_off else best,
        vector=charts.vector(np.array(results["best"], float))
        if best and best.rows[2:] and not trade_off
        else None,
        points=front,
        front=_front(results["front"], sizes) if front else None,
        sizes=sizes,
        facts=list(islice(figures.facts(rest), figures.MOST_ROWS)),
        exact={key: text for key, text in texts.items() if len(text) <= _LONGEST_RESULT},
        measure=measure,
        fitness=charts.fitness(history, measure) if evolved else None,
        diversity=charts.diversity(history) if len({it.diversity for it in history}) > 1 else None,
        steps=charts.step_sizes(history),
        size=charts.size(history) if networks and evolved else None,
        pictures=pictures,
        settings=yaml.safe_dump(settings.saved(portable=True), sort_keys=False, allow_unicode=True),
    )


def title(settings: Settings, trade_off: bool) -> str:
    """What was solved, as far as the usual keys tell."""
    problem = settings.problem if isinstance(settings.problem, Mapping) else {}
    if fitness := problem.get("fitness"):
        name = plugins.label(fitness).rpartition(".")[2]
        return f"Trading off the objectives of {name}" if trade_off else f"Minimising {name}"
    if env := problem.get("env"):
        return f"A policy for {env}"
    if target := getattr(getattr(settings, "data", None), "target", None):
        return f"Predicting {target}"
    return f"Solving {plugins.label(settings.problem)}"


def _about(settings: Settings) -> list[str]:
    path = getattr(getattr(settings, "data", None), "path", None)
    search = [f"search={settings.search.name}", f"seed={settings.seed}"]
    return [Path(path).name, *search] if path else search


def _front(points: list[list[float]], sizes: bool) -> str:
    if sizes and len(points[0]) == 2:
        return charts.pareto(pd.DataFrame(points, columns=["fitness", "connections"]), "Fitness")
    return charts.front(np.array(points, float))
