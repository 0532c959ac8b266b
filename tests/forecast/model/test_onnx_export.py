import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from neuroevo import Forecaster
from neuroevo.problems.forecast.model import onnx_export

onnxruntime = pytest.importorskip("onnxruntime")

QUICK = {
    "search": {"population_size": 4, "generations": 1},
    "ensemble": {"size": 3},
    "trainer": {"epochs": 5},
    "split": {"test": 0},
    "workers": 1,
}


def fixed(**traits):
    return {"genome": {"choices": {trait: [choice] for trait, choice in traits.items()}}}


@pytest.fixture(scope="module")
def river(river_csv):
    return pd.read_csv(river_csv)


def exported(command, model, *options):
    model.save("model.safetensors")
    printed = command("export", "model.safetensors", "--onnx", "model.onnx", *options)
    session = onnxruntime.InferenceSession("model.onnx")
    assert all(argument.name in printed for argument in session.get_inputs())
    return session


def run(session, frame, known, output="forecast"):
    """Calls the graph on the first `known` rows, with no help but the file's own metadata."""
    about = {k: json.loads(v) for k, v in session.get_modelmeta().custom_metadata_map.items()}
    days = (
        pd.Timestamp(frame["date"].iloc[known - 1]) - pd.Timestamp(about["reference_time"])
    ).days
    offered = {
        "history": frame[about["columns"]].to_numpy(float)[None, :known],
        "origin": np.array([about["reference_origin"] + days]),
        "future": frame[about["future_columns"]].to_numpy(float)[None, known:],
    }
    return session.run([output], {a.name: offered[a.name] for a in session.get_inputs()})[0][0]


@pytest.mark.filterwarnings("ignore:The latest window")
@pytest.mark.parametrize(
    ("settings", "columns"),
    [
        (fixed(direct=False, power=0.0, anchor=3, rescale=True), {"inputs": []}),
        (fixed(direct=True, power=0.5, seasonal="standard", harmonics=2, activation="relu"), {}),
        (fixed(direct=False, seasonal="mean", activation="logistic"), {"future_inputs": ["rain"]}),
        ({"window": {"autoregressive": False}}, {"future_inputs": ["rain"]}),
        ({"search": {"name": "ecpa", "population_size": 4, "generations": 2}}, {}),
        ({"model": "naive"}, {}),
    ],
    ids=["recursive", "direct", "future", "simulation", "masked", "naive"],
)
def test_onnxruntime_gives_what_predict_does(command, river, settings, columns):
    frame = river.assign(date=pd.date_range("1969-07-01", periods=len(river)))
    model = Forecaster(horizon=3, **QUICK | settings).fit(frame, target="flow", **columns)
    session = exported(command, model)
    for known in (150, 230):  # before and after 1970, where step numbers change sign
        newer = frame[: known + 3].copy()
        newer["flow"] *= 1.5
        newer.loc[known - 3 : known - 2, ["flow", "rain"]] = np.nan
        newer.loc[known:, "flow"] = np.nan
        expected = model.predict(newer)["forecast"]
        np.testing.assert_allclose(run(session, newer, known), expected, rtol=1e-9)


def test_a_second_output_gives_the_quantiles(command, river):
    keys = {"quantiles": [0.9, 0.25], "effort": {"stepwise": {"rows": 100}}}
    model = Forecaster(horizon=3, **QUICK | keys).fit(river, "flow", future_inputs=["rain"])
    newer = river[:203].assign(flow=river["flow"][:200])
    expected = model.predict(newer)[["q0.9", "q0.25"]]
    found = run(exported(command, model), newer, 200, "quantiles")
    np.testing.assert_allclose(found, expected, rtol=1e-9)
    assert exported(command, model, "quantiles=[0.5]").get_outputs()[1].shape == ["batch", 3, 1]


def test_one_of_many_series_is_exported_by_name(command, river):
    frame = river[["date", "flow"]][:80]
    both = pd.concat([frame.assign(gauge="A"), frame.assign(gauge="B", flow=frame["flow"] ** 2)])
    model = Forecaster(horizon=2, **QUICK).fit(both, target="flow", series="gauge")
    session = exported(command, model, "--series", "B")
    expected = model.predict().query("series == 'B'")["forecast"]
    np.testing.assert_allclose(run(session, both[80:], 80), expected, rtol=1e-9)
    assert "--series" in command("export", "model.safetensors", "--onnx", "x.onnx", status=1)


def test_what_cannot_be_exported_is_refused_with_the_cure(command, river, monkeypatch):
    def refusal(**settings):
        model = Forecaster(horizon=3, **QUICK | settings).fit(river, target="flow", inputs=[])
        model.save("model.safetensors")
        return command("export", "model.safetensors", "--onnx", "model.onnx", status=1)

    assert "model=evolved" in refusal(model="ar")
    monkeypatch.setattr("neuroevo.runs.export.TOLERANCE", -1)
    assert "another result" in refusal(model="naive")
    monkeypatch.setattr(onnx_export, "MOST_PASSES", 2)
    assert "direct=[true]" in refusal(**fixed(direct=False))
    monkeypatch.setattr("neuroevo.runs.export.find_spec", lambda name: None)
    assert "pip install" in refusal(model="naive")
    assert not Path("model.onnx").exists()
