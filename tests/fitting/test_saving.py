import pytest
from pandas.testing import assert_frame_equal

from neuroevo import Forecaster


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
