import json
import pickle
import zlib

import numpy as np
import pytest
import safetensors
import safetensors.numpy
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from neuroevo.errors import NeuroevoError
from neuroevo.runs.container import read_state, write_state

LEAVES = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(-(2**130), 2**130),
    st.floats(),
    st.text(),
    arrays.arrays(
        st.sampled_from(["float64", "float32", "int64", "uint8", "bool"]),
        arrays.array_shapes(min_dims=0, min_side=0),
    ),
)
STATES = st.dictionaries(
    st.text(),
    st.recursive(
        LEAVES, lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner), max_leaves=8
    ),
    max_size=4,
)


def assert_same(left, right):
    assert type(left) is type(right)
    if isinstance(left, dict):
        assert list(left) == list(right)
        left, right = list(left.values()), list(right.values())
    if isinstance(left, list):
        for pair in zip(left, right, strict=True):
            assert_same(*pair)
    elif isinstance(left, np.ndarray):
        np.testing.assert_array_equal(left, right, strict=True)
    else:
        assert repr(left) == repr(right)


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "model.safetensors"
    write_state(path, "model", {"weights": np.arange(6.0), "name": "flow"})
    return path


@settings(max_examples=40, derandomize=True, deadline=None)
@given(STATES)
def test_any_state_reads_back_equal(tmp_path_factory, state):
    path = tmp_path_factory.getbasetemp() / "any.safetensors"
    write_state(path, "checkpoint", state)
    assert_same(read_state(path, "checkpoint"), state)


def test_arrays_keep_their_memory_order_and_can_be_written_to(tmp_path):
    grid = np.arange(12.0).reshape(3, 4)
    write_state(tmp_path / "m", "model", {"f": grid.T, "strided": grid[::2, 1:]})
    state = read_state(tmp_path / "m", "model")
    assert_same(state, {"f": grid.T, "strided": grid[::2, 1:]})
    assert np.isfortran(state["f"]) and state["f"].flags.writeable


def test_the_layout_is_the_documented_one(saved):
    tensors = safetensors.numpy.load_file(saved)
    assert json.loads(zlib.decompress(tensors["json"])) == {
        "weights": {"__array__": ["float64", 0, [6], "C"]},
        "name": "flow",
    }
    planes = zlib.decompress(tensors["float64"])
    numbers = b"".join(planes[at::6] for at in range(6))
    assert np.frombuffer(numbers, "<f8").tolist() == [0, 1, 2, 3, 4, 5]


def test_every_truncation_is_refused(saved):
    whole = saved.read_bytes()
    for size in range(len(whole)):
        saved.write_bytes(whole[:size])
        with pytest.raises(NeuroevoError, match="damaged"):
            read_state(saved, "model")


def test_no_altered_byte_gives_a_different_state(saved):
    whole, original = saved.read_bytes(), read_state(saved, "model")
    for position in range(len(whole)):
        altered = bytearray(whole)
        altered[position] ^= 1
        saved.write_bytes(altered)
        try:
            state = read_state(saved, "model")
        except NeuroevoError:
            continue
        assert_same(state, original)


@pytest.mark.parametrize(
    "content",
    [b"date,flow\n1,2\n", pickle.dumps({"a": 1}), safetensors.numpy.save({"w": np.ones(2)})],
    ids=["text", "pickle", "safetensors"],
)
def test_a_foreign_file_is_refused(saved, content):
    saved.write_bytes(content)
    with pytest.raises(NeuroevoError, match="not a neuroevo model"):
        read_state(saved, "model")


def test_a_newer_file_asks_for_an_upgrade(saved):
    saved.write_bytes(saved.read_bytes().replace(b'"format_version":"5"', b'"format_version":"9"'))
    with pytest.raises(NeuroevoError, match=r"version 9.*Upgrade"):
        read_state(saved, "model")


def test_a_model_is_not_a_checkpoint(saved):
    with pytest.raises(NeuroevoError, match="is a model, not a checkpoint"):
        read_state(saved, "checkpoint")


@pytest.mark.parametrize("value", [print, np.array([print])])
def test_objects_cannot_be_saved(tmp_path, value):
    with pytest.raises(TypeError):
        write_state(tmp_path / "m", "model", {"value": value})
