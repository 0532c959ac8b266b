import errno
import json
import os

import numpy as np
import pandas as pd
import pytest

from neuroevo.errors import NeuroevoError
from neuroevo.runs.files import csv_text, write_atomically, write_json


def test_a_full_disk_is_named_and_leaves_the_old_content(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "file"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(NeuroevoError, match="disk is full"):
        write_atomically(path, b"new")
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    write_atomically(pipe, b"text")
    assert os.read(reader, 10) == b"text" and pipe.is_fifo()
    os.close(reader)


def test_json_is_strict(tmp_path):
    write_json(tmp_path / "m.json", {"a": [np.nan, np.float32(2)], "b": np.array([np.inf, 1])})
    assert json.loads((tmp_path / "m.json").read_text()) == {"a": [None, 2], "b": [None, 1]}


def test_text_cannot_start_a_formula_and_numbers_keep_their_sign():
    frame = pd.DataFrame(
        {"=name": ["=1+1", "@x", "-2+3", "-7", "007", None], "value": [-1.5, 0, 0, 0, 0, 0]}
    )
    assert csv_text(frame).splitlines() == [
        "'=name,value",
        "'=1+1,-1.5",
        "'@x,0.0",
        "'-2+3,0.0",
        "-7,0.0",
        "007,0.0",
        ",0.0",
    ]
