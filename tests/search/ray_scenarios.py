"""Runs on real Ray, made by test_ray.py inside a network namespace. Prints its findings as JSON."""

import ipaddress
import json
import os
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchmarks.isolation import raise_loopback, two_nodes
from neuroevo import Classifier, Forecaster, evolve
from neuroevo.errors import NeuroevoError
from neuroevo.search.executors import make_executor
from neuroevo.search.settings import ExecutorSettings

FOLDER = Path(sys.argv[1])
PLUGIN = """
import os, signal
from pathlib import Path
import numpy as np, ray

FOLDER = Path(__file__).parent

class WorstError:
    '''A metric that notes the node it ran on. Its worker dies at the fifth call.'''

    def __call__(self, observed, forecast):
        if ray.is_initialized() and ray.get_runtime_context().get_task_id():
            with open(FOLDER / "nodes", "a") as log:
                print(ray.get_runtime_context().get_node_id(), file=log)
            if len((FOLDER / "nodes").read_text().split()) >= 5 and not (FOLDER / "died").exists():
                (FOLDER / "died").touch()
                os.kill(os.getpid(), signal.SIGKILL)
        return np.abs(observed - forecast).max()
"""


class Data:
    """Notes each time it is packed or unpacked."""

    def __getstate__(self):
        note("sent")
        return {"values": np.arange(3.0)}

    def __setstate__(self, state):
        note(f"received-{os.getpid()}")
        self.values = state["values"]


def note(word):
    with open(FOLDER / "notes", "a") as log:
        print(word, file=log)


def add(data, item):
    if item < 0:
        raise NeuroevoError("Bad item. Mend it.")
    time.sleep(0.05 * (item % 3))
    data.values[0] = 0
    return item + data.values.sum()


def refusal(work):
    try:
        work()
    except NeuroevoError as error:
        return str(error)


def started_locally():
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with make_executor(ExecutorSettings("ray"), 2) as executor:
        data = Data()
        found = {"sums": [list(executor.map(add, data, range(9))) for _ in range(2)]}
        found["error"] = refusal(lambda: list(executor.map(add, data, [1, -1, 2])))
        found["notes"] = (FOLDER / "notes").read_text().split()
        listening = [c.laddr.ip for c in psutil.net_connections() if c.status == "LISTEN"]
        found["listening"] = [
            str(getattr(ip, "ipv4_mapped", None) or ip)
            for ip in map(ipaddress.ip_address, listening)
        ]
        found["commands"] = [" ".join(p.cmdline()[:3]) for p in descendants()]
        found["handler_kept"] = signal.getsignal(signal.SIGTERM) is signal.default_int_handler
        next(executor.map(add, data, range(100_000)))  # left unfinished, as after Ctrl-C
    found["left_running"] = len(psutil.wait_procs(descendants(), timeout=10)[1])
    # The kernel counts every attempt to reach an address beyond loopback.
    names, counts = Path("/proc/net/snmp").read_text().splitlines()[:2]
    found["calls_out"] = int(counts.split()[names.split().index("OutNoRoutes")])
    return found


def descendants():
    children = psutil.Process().children(recursive=True)
    return [child for child in children if child.status() != psutil.STATUS_ZOMBIE]


def forecasts(count, **settings):
    """Of one series, whose individuals are spread over the workers, or of many, which are."""
    rng, times = np.random.default_rng(0), pd.date_range("2000", periods=80, freq="MS")
    frame = pd.concat(
        pd.DataFrame({"unique_id": f"s{n}", "ds": times, "y": 50 + rng.normal(size=80).cumsum()})
        for n in range(count)
    )
    search = {"name": "ga", "population_size": 6 if count > 1 else 12, "generations": 3}
    model = Forecaster(horizon=2, search=search, trainer={"epochs": 30}, **settings).fit(frame)
    return [*model.predict()["forecast"], *model.test_predictions["upper_80"]]


def other_problems(**where):
    def search(name):
        return {"name": name, "population_size": 4, "generations": 3}

    x = np.random.default_rng(0).normal(size=(30, 2))
    model = Classifier(search=search("nsga2"), **where).fit(x, x[:, 0] > 0)
    task = {"name": "control", "env": "Pendulum-v1", "steps": 5}
    return [
        model.predict_proba(x[:3]).tolist(),
        evolve(task, search=search("cmaes"), **where).metrics["test"]["return"],
    ]


def on_two_nodes():
    found = {}
    with two_nodes() as cluster:
        # The nodes are already running, so only the executor can tell them of this folder.
        (FOLDER / "users_metric.py").write_text(PLUGIN)
        sys.path.append(str(FOLDER))
        plugin = {"fitness": {"metric": {"_target_": "users_metric.WorstError"}}}
        ray = {"executor": {"name": "ray", "address": cluster.address}}
        found["one"] = [forecasts(1, workers=1, **plugin), forecasts(1, **ray, **plugin)]
        found["died"] = (FOLDER / "died").exists()
        found["many"] = [forecasts(12, workers=1, **plugin), forecasts(12, **ray, **plugin)]
        function = {"genome": {"size": 3}, "search": {"name": "de", "generations": 4}}
        found["function"] = [
            evolve(lambda x: x @ x, **function, **where).best.tolist() for where in ({}, ray)
        ]
        found["others"] = [other_problems(**where) for where in ({"workers": 1}, ray)]
        found["nodes"] = len(set((FOLDER / "nodes").read_text().split()))

        with make_executor(ExecutorSettings("ray", cluster.address)) as executor:
            sums = executor.map(add, Data(), range(30))
            found["after_node_loss"] = [next(sums) for _ in range(5)]
            cluster.remove_node(next(iter(cluster.worker_nodes)), allow_graceful=False)
            found["after_node_loss"] += sums
    return found


def dead_address():
    """Nothing listens in this namespace yet."""
    return refusal(make_executor(ExecutorSettings("ray", "127.0.0.1:6379")).__enter__)


if __name__ == "__main__":
    raise_loopback()
    findings = {"dead_address": dead_address(), **started_locally(), **on_two_nodes()}
    print(json.dumps(findings))
