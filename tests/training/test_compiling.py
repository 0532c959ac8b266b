"""The cache of machine code, on a function that compiles at once."""

import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.core import caching

from neuroevo.training import engines
from neuroevo.training.fused import compiling, entries


def doubled(value):
    return 2 * value


@pytest.fixture
def compilations(tmp_path, monkeypatch):
    """Loads `doubled` as a new process would, and returns how often it had to compile."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def load():
        calls = []
        entry = compiling.Entry(doubled, numba.float64)
        entry.load(lambda: calls.append(None))
        assert entry(2.5) == 5
        return len(calls)

    return load


def test_a_kernel_is_compiled_once(compilations):
    assert [compilations(), compilations()] == [1, 0]


def test_a_change_to_any_kernel_source_compiles_anew(compilations, monkeypatch):
    compilations()
    monkeypatch.setattr(compiling, "_source_digest", lambda: "edited")
    assert [compilations(), compilations()] == [1, 0]


@pytest.fixture
def digest_with(monkeypatch, repository):
    """The digest, were these lines added to these files of the package."""
    read = Path.read_bytes

    def digest(edits):
        added = {repository / "neuroevo" / file: line.encode() for file, line in edits.items()}
        monkeypatch.setattr(Path, "read_bytes", lambda file: read(file) + added.get(file, b""))
        return compiling._source_digest.__wrapped__()

    return digest


@pytest.mark.parametrize(
    "file", ["training/fused/lm.py", "optim/constants.py", "networks/architecture.py"]
)
def test_the_digest_covers_what_the_kernels_compile_in(digest_with, file):
    assert digest_with({file: "EDITED = 1"}) != digest_with({})


@pytest.mark.parametrize(
    "line",
    [
        "import neuroevo.training.batched.problem",
        "from neuroevo.training.batched import problem",
        "from neuroevo.training.batched.problem import Rows",
        "from ..training.batched.problem import Rows",
    ],
)
def test_the_digest_follows_a_new_import_however_indirect(digest_with, line):
    edit, imported = {"training/batched/problem.py": "EDITED = 1"}, {"optim/constants.py": line}
    assert digest_with(edit) == digest_with({})
    assert digest_with(imported | edit) != digest_with(imported)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_replaced(compilations, tmp_path, suffix):
    compilations()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:40])
    assert [compilations(), compilations()] == [1, 0]


@pytest.mark.parametrize(
    ("owner", "method"),
    [(caching._CacheLocator, "ensure_cache_path"), (caching.IndexDataCacheFile, "save")],
    ids=["no writable folder", "full disk"],
)
def test_kernels_run_where_they_cannot_be_cached(compilations, monkeypatch, owner, method):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(owner, method, refuse)
    assert [compilations(), compilations()] == [1, 1]


def test_compiling_is_announced_once_and_only_when_it_happens(compilations, monkeypatch):
    for expected in (1, 0):
        loops = [compiling.Entry(doubled, kind) for kind in (numba.float64, numba.int64)]
        monkeypatch.setattr(entries, "LOOPS", loops)
        messages = []
        engines.warm_up(messages.append)
        assert len(messages) == expected


def test_the_fused_engine_does_not_import_torch():
    script = """
import sys
import numpy as np
from neuroevo.networks.architecture import Architecture
from neuroevo.training.engines import make_engine
from neuroevo.training.job import Job, Trainer
job = Job(Architecture(3, (2,)), np.eye(3), np.ones((3, 1)), Trainer("lm"), 0)
assert make_engine().train([job])[0].curve[-1] < 1e-6
assert "torch" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
