"""One model on one task, in a process of its own. Prints its figures as JSON, on the last line.

Usage: python -m benchmarks.leaderboards.trial REQUEST_JSON
"""

import importlib
import json
import sys
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Any

from benchmarks.leaderboards.models import LIBRARIES, MODELS
from benchmarks.leaderboards.scoring import score
from benchmarks.leaderboards.tasks import load
from benchmarks.measuring import measure


def run(
    data: str, name: str, model: str, settings: dict[str, Any], validation: bool, subset: int = 0
) -> dict[str, float]:
    task = load(Path(data), name, validation)
    task = task.subset(subset) if subset else task
    cuts = [(past, rows.drop(columns="y")) for past, rows in task.cuts()]
    for library in LIBRARIES.get(model, ()):
        importlib.import_module(library)
    with measure() as usage:
        forecast = MODELS[model](task, settings)
        forecasts = [forecast(past, rows) for past, rows in cuts]
    return score(task, forecasts) | asdict(usage)


if __name__ == "__main__":
    request = json.loads(sys.argv[1])
    if installed := request.pop("installed"):
        sys.path.insert(0, installed)
    warnings.simplefilter("ignore")
    print(f"\n{json.dumps(run(**request))}")
