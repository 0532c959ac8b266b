import subprocess
import sys

import pytest

from benchmarks.cache import Cache
from benchmarks.environments import VARIABLE, peer_python, run_module
from benchmarks.measuring import measure
from benchmarks.tables import markdown_table, median_and_range


def test_a_result_is_computed_once_for_each_key(tmp_path):
    answers = iter(range(10))

    def get(key, **options):
        return Cache(tmp_path).get("task", key, lambda: next(answers), **options)

    assert [get("a"), get("b"), get("a"), get("a", fresh=True), get("a")] == [0, 1, 0, 2, 2]
    assert Cache(tmp_path).read("task", "c") is None


def test_usage_includes_a_worker_that_is_still_running():
    work = (
        "import time; block = b'x' * 100_000_000\n"
        "while time.process_time() < 0.3: pass\n"
        "print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with measure() as idle:
        pass
    with measure() as usage:
        worker = subprocess.Popen([sys.executable, "-c", work], **pipes)
        worker.stdout.readline()
    worker.communicate(b"\n")
    assert usage.cpu_seconds > 0.25
    assert usage.peak_megabytes > idle.peak_megabytes + 90


def test_a_given_environment_is_used_and_a_wrong_one_refused(tmp_path, monkeypatch):
    monkeypatch.setenv(VARIABLE, str(tmp_path))
    with pytest.raises(SystemExit, match="not a virtual environment"):
        peer_python(tmp_path / "requirements.txt")
    python = peer_python(tmp_path / "requirements.txt", given=sys.prefix)
    assert "2024" in run_module(python, "calendar", "2024")


def test_tables():
    assert median_and_range([3.0, 1.0, 20.0]) == "3 (1 to 20)"
    assert markdown_table(["a", "error"], [["nn3", 0.000427], ["x", None]]).splitlines() == [
        "| a   | error    |",
        "| --- | -------- |",
        "| nn3 | 4.27e-04 |",
        "| x   | -        |",
    ]
