"""Whole searches: to a target error, against other tools, on two workers, and where time goes."""

import json
import statistics
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.cache import RESULTS, Cache
from benchmarks.environments import peer_python, run_module
from benchmarks.measuring import measure
from benchmarks.speed.workloads import fit, river
from benchmarks.tables import markdown_table, median_and_range
from neuroevo.data.builtin import load_builtin
from neuroevo.search.events import Event, Generation
from neuroevo.training.engines import Engine

HERE = Path(__file__).parent
EANN, ECPA = "eann_mackey_glass", "ecpa_mackey_glass"
PEERS = {"evotorch": "EvoTorch, CMA-ES on 4-15-1", "neat": "neat-python"}
PEER_SECONDS = 60


def _searches() -> dict[str, dict[str, Any]]:
    briefly = {"generations": 3, "target_error": None}
    return {
        "EANN on Mackey-Glass, 3 generations": {"experiment": EANN, "search": briefly},
        "ECPA on Mackey-Glass, 20 generations": {"experiment": ECPA, "search": {"generations": 20}},
        "`search=auto` on a river, 20 years": {"frame": river(7300)},
    }


def eann_table(seeds: Sequence[int]) -> str:
    runs = [fit(experiment=EANN, seed=seed, workers=2) for seed in seeds]
    # The whole search would take hours a module at a time, so its first generation stands for it.
    brief = {"experiment": EANN, "search": {"generations": 1}, "trainer": {"epochs": 200}}
    fit(engine="torch", **brief | {"trainer": {"epochs": 1}})  # imports
    slow, quick = (fit(engine=engine, **brief)["search_seconds"] for engine in ("torch", "fused"))
    reached = sum(run["fitness"]["value"] <= 4e-4 for run in runs)
    rows = [
        ["Seconds of search, 2 workers", median_and_range([r["search_seconds"] for r in runs], 3)],
        ["Seeds that reach 4e-4 on validation", f"{reached} of {len(runs)}"],
        ["Test RMSE", median_and_range([run["test"]["rmse"] for run in runs])],
        ["A generation of 200 epochs, `engine=torch` over fused", f"{slow / quick:.0f}x"],
    ]
    return markdown_table(["EANN on Mackey-Glass", "Measured"], rows)


def _run_peer(name: str, environment: Path | None) -> dict[str, float]:
    """On the rows of `experiment=ecpa_mackey_glass`."""
    values, origins = load_builtin("mackey_glass").series[0].values[:, 0], np.arange(118, 1118)
    x, y = values[origins[:, None] - [0, 6, 12, 18]], values[origins + 6]
    python = peer_python(HERE / "requirements.txt", environment)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.npz")
        np.savez(path, train_x=x[:500], train_y=y[:500], test_x=x[500:], test_y=y[500:])
        printed = run_module(python, "benchmarks.speed.peers", name, path, str(PEER_SECONDS))
    return json.loads(printed.splitlines()[-1])


def peers_table(seeds: Sequence[int], environment: Path | None, fresh: bool) -> str:
    key = [(HERE / name).read_text() for name in ("peers.py", "neat.ini", "requirements.txt")]
    fit(experiment=ECPA, search={"generations": 1})  # imports, which the peers are spared too
    rows = []
    for name, label in PEERS.items():
        peer = Cache(RESULTS / "speed").get(
            name, key, lambda name=name: _run_peer(name, environment), fresh
        )
        seconds, runs = [], []
        for seed in seeds:
            with measure() as usage:
                runs.append(fit(experiment=ECPA, search={"target_error": peer["train"]}, seed=seed))
            reached = runs[-1]["fitness"]["value"] <= peer["train"]
            seconds.append(usage.cpu_seconds if reached else np.inf)
        ours = median_and_range([run["test"]["rmse"] for run in runs])
        sooner = f"{PEER_SECONDS / statistics.median(seconds):.0f}x"
        rows.append(
            [label, peer["train"], peer["test"], median_and_range(seconds, 2), ours, sooner]
        )
    header = [f"Peer, after {PEER_SECONDS} s", "Training RMSE", "Test RMSE"]
    return markdown_table(
        [*header, "Our seconds to its training RMSE", "Our test RMSE", "Sooner"], rows
    )


def workers_table() -> str:
    rows = []
    for name, keys in _searches().items():
        one, two = (fit(workers=workers, **keys)["search_seconds"] for workers in (1, 2))
        rows.append([name, round(one, 2), round(two, 2), f"{one / two:.2f}x"])
    return markdown_table(["Search", "Seconds, 1 worker", "2 workers", "Ratio"], rows)


def _training_share(keys: dict[str, Any]) -> float:
    train, spent, share = Engine.train, 0.0, 0.0

    def timed(*arguments: Any) -> Any:
        nonlocal spent
        spent -= time.perf_counter()
        results = train(*arguments)
        spent += time.perf_counter()
        return results

    def observe(event: Event) -> None:
        nonlocal share
        if isinstance(event, Generation):
            share = spent / event.seconds

    with patch.object(Engine, "train", timed):
        fit(observers=[observe], **keys)
    return share


def share_table() -> str:
    rows = [[name, f"{_training_share(keys):.0%}"] for name, keys in _searches().items()]
    return markdown_table(["Search", "Of its time, spent training"], rows)
