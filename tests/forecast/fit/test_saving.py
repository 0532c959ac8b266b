import warnings
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
import torch
from pandas.testing import assert_frame_equal

from neuroevo import Forecaster, NeuroevoError


@pytest.mark.parametrize("settings", [{}, {"search": "ga"}, {"search": "ecpa"}, {"model": "ar"}])
def test_a_reloaded_model_gives_the_same_forecast(quick, make_river, tmp_path, settings):
    river = make_river()
    model = quick(horizon=3, **settings).fit(river[:450], "flow")
    model.save(tmp_path / "model.safetensors")
    loaded = Forecaster.load(tmp_path / "model.safetensors")
    assert_frame_equal(loaded.predict(), model.predict(), check_exact=True)
    assert_frame_equal(loaded.predict(river[:450]), model.predict(), check_exact=True)
    assert_frame_equal(loaded.predict(river), model.predict(river), check_exact=True)


def test_one_of_many_series_can_be_forecast_further_ahead(quick, make_shops, tmp_path):
    shops = make_shops()
    model = quick(horizon=3).fit(shops)
    model.save(tmp_path / "model")
    one = Forecaster.load(tmp_path / "model").predict(shops[shops["unique_id"] == "s02"], horizon=8)
    expected = model.predict().query("series == 's02'").reset_index(drop=True)
    assert len(one) == 8
    assert_frame_equal(one[:3], expected)


def test_fitting_writes_no_file(quick, make_river, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    quick().fit(make_river(), "flow").predict()
    assert not list(tmp_path.iterdir())


def test_a_counter_that_reaches_the_years_is_still_a_counter(quick, make_river):
    counted = make_river().drop(columns="date").assign(time=range(1500, 2000))
    model = quick().fit(counted.assign(time=range(500)), "flow")
    assert model.predict(counted)["time"].tolist() == [2000]


@pytest.fixture
def own_classes(repository, monkeypatch):
    monkeypatch.syspath_prepend(repository / "examples/plugin_package/neuroevo_example")
    return import_module("gated").GatedGenome, import_module("rmsprop").RMSprop


@pytest.mark.usefixtures("torch_exports")
def test_classes_of_ones_own_are_given_again(quick, make_river, tmp_path, own_classes, command):
    genome, trainer = own_classes
    river, own = make_river(200), {"_target_": genome, "max_width": 3}
    model = quick("de", 4, genome=own, trainer={"_target_": trainer, "epochs": 2})
    model.fit(river, "flow").save("model")
    with pytest.raises(NeuroevoError, match=r"genome=GatedGenome to Forecaster\.load"):
        Forecaster.load("model")
    for given in (genome, "gated.GatedGenome"):
        assert_frame_equal(Forecaster.load("model", genome=given).predict(), model.predict())
    with pytest.raises(NeuroevoError, match=r"trainer=RMSprop to Forecaster\.load"):
        Forecaster.load("model", genome=genome).backtest(river, 3)
    loaded = Forecaster.load("model", genome=genome, trainer=trainer)
    assert_frame_equal(loaded.backtest(river, 3), model.backtest(river, 3))

    river.to_csv("river.csv", index=False)
    assert "genome._target_=" in command("predict", "model", "river.csv", status=1)
    command("predict", "model", "river.csv", "genome._target_=gated.GatedGenome")
    command("export", "model", "genome._target_=gated.GatedGenome", "--onnx", "model.onnx")

    class Other(genome):
        def decode(self, value):
            return replace(super().decode(value), module=torch.nn.Linear)

    with pytest.raises(NeuroevoError, match="Give the genome that it was fitted with"):
        Forecaster.load("model", genome=Other).predict()


def test_predict_and_save_follow_the_modules_parameters(quick, make_shops, tmp_path):
    shops = make_shops(count=3)
    model = quick(horizon=2).fit(shops)
    before, module = model.predict(), model.module
    with warnings.catch_warnings(action="error"):
        assert_frame_equal(model.predict(), before, check_exact=True)
    with torch.no_grad():
        for parameter in module.parameters():
            parameter.mul_(0.9)
    with pytest.warns(UserWarning, match="changed parameters"):
        model.save(tmp_path / "model")
    after = model.predict()
    assert_frame_equal(Forecaster.load(tmp_path / "model").predict(), after)
    assert not np.allclose(after["forecast"], before["forecast"])
    for name, rows in shops.groupby("unique_id"):
        origin = torch.tensor([module[name].origin_at(rows["ds"].iloc[-1])])
        expected = module(name, torch.tensor(rows[["y"]].to_numpy()[None]), origin).detach()[0]
        assert after.query("series == @name")["forecast"].tolist() == pytest.approx(
            expected.tolist()
        )


def test_any_other_change_to_the_module_is_said_to_be_ignored(quick, make_river):
    model = quick("ga").fit(make_river(), "flow")
    before = model.predict()
    model.module.pools[0].members[0].network.layers[0] = torch.nn.Identity()
    with pytest.warns(UserWarning, match="ignore the module"):
        assert_frame_equal(model.predict(), before)
