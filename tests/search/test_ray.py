import json
import sys
from pathlib import Path

import pytest

from benchmarks.isolation import NotPermittedError, run_isolated
from neuroevo.errors import NeuroevoError
from neuroevo.search.executors import make_executor
from neuroevo.search.settings import ExecutorSettings


@pytest.fixture
def found(tmp_path):
    pytest.importorskip("ray")
    script = Path(__file__).with_name("ray_scenarios.py")
    try:
        output = run_isolated(str(script), str(tmp_path), timeout=900)
    except NotPermittedError as reason:
        pytest.skip(f"Ray is started only in a network namespace, and none can be made: {reason}")
    return json.loads(output.splitlines()[-1])


def test_real_ray(found, subtests):
    """One test, so that Ray starts once however the tests are spread over processes."""
    with subtests.test("results come in order and errors as they were raised"):
        assert found["sums"] == [list(range(3, 12))] * 2
        assert found["error"] == "Bad item. Mend it."

    with subtests.test("the data is sent once, and unpacked once by each worker"):
        assert found["notes"].count("sent") == 1
        assert 2 <= len(found["notes"]) == len(set(found["notes"]))

    with subtests.test("Ray started here keeps to this machine and leaves nothing behind"):
        assert set(found["listening"]) == {"127.0.0.1"}
        assert found["calls_out"] == 0
        assert not any("dashboard.py" in command for command in found["commands"])
        assert found["left_running"] == 0
        assert found["handler_kept"]

    with subtests.test("two nodes, a plugin and a killed worker give the local forecasts"):
        assert found["died"]
        assert found["nodes"] == 2
        for local, remote in (found["one"], found["many"]):
            assert remote == local

    with subtests.test("a function gives the local result"):
        local, remote = found["function"]
        assert remote == local

    with subtests.test("a table under NSGA-II and a policy under CMA-ES give the local results"):
        local, remote = found["others"]
        assert remote == local

    with subtests.test("losing a node loses no result"):
        assert found["after_node_loss"] == list(range(3, 33))

    with subtests.test("a dead address is refused"):
        assert "Check executor.address" in found["dead_address"]


def test_without_ray_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "ray", None)
    with pytest.raises(NeuroevoError, match=r"\[ray\]"):
        make_executor(ExecutorSettings("ray"))


def test_an_address_without_a_port_is_refused():
    pytest.importorskip("ray")
    with pytest.raises(NeuroevoError, match="HOST:PORT"):
        make_executor(ExecutorSettings("ray", "127.0.0.1")).__enter__()
