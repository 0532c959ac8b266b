import numpy as np
import pandas as pd
import pytest

from neuroevo.errors import NeuroevoError


def daily(values, start="2001-01-01"):
    return pd.Series(values, pd.date_range(start, periods=len(values)), dtype=float, name="y")


def noise(rows):
    return np.random.default_rng(0).normal(size=rows)


def without(frame, column, rows):
    return frame.assign(**{column: frame[column].mask(frame.index.isin(rows))})


def test_a_series_that_has_gone_negative_is_no_longer_held_at_zero(quick):
    falling = daily(90 - np.arange(100))
    model = quick(model="naive").fit(falling)
    for rolled in (model.test_predictions, model.backtest(falling)):
        assert (rolled["forecast"] == rolled["observed"] + 1).all()
        assert (rolled["lower_95"][rolled["forecast"] >= 0] >= 0).all()


def test_a_record_that_starts_with_zeros_gets_intervals_that_cover(quick):
    model = quick().fit(daily(np.r_[np.zeros(125), 5 + noise(75)]))
    assert model.metrics["coverage"]["95"] > 0.85


def test_a_series_that_first_moves_in_the_test_period_gets_intervals(quick):
    forecast = quick().fit(daily(np.r_[np.zeros(165), 50 + noise(35)])).predict().iloc[0]
    assert 4 < forecast["upper_95"] - forecast["lower_95"] < 20


@pytest.mark.parametrize("gap", [range(178, 241), range(2, 181)])
def test_a_gap_over_a_whole_period_moves_the_validation(quick, make_river, gap):
    river = make_river(300)
    model = quick().fit(without(river, "flow", gap), "flow")
    assert model.metrics["test"]["nse"] > 0.8
    assert model.test_predictions["time"].min() >= river["date"][240]


def test_an_input_that_has_stopped_is_left_out_unless_named(quick, make_river):
    river = without(make_river(300), "rain", range(235, 300))
    model = quick().fit(river, "flow")
    assert len(model.test_predictions) == 60
    assert "'rain' is left out" in " ".join(model.notes)
    named = quick().fit(river, "flow", inputs=["rain"])
    assert "0 of the 60 origins" in " ".join(named.notes)


def test_a_series_that_lacks_an_input_is_told_so_and_keeps_its_intervals(quick, make_river):
    river = make_river(100).drop(columns="noise")
    both = pd.concat([river.assign(unique_id="a"), river.assign(unique_id="b", rain=np.nan)])
    model = quick().fit(both, "flow", inputs=["rain"])
    assert "'rain' has a value at 0 of" in model.metrics["fallbacks"]["b"]
    with pytest.warns(UserWarning, match="gap"):
        forecast = model.predict().iloc[1]
    assert forecast["upper_80"] - forecast["forecast"] > 0.5


def test_a_wild_value_is_named(quick):
    values = 10 + noise(100)
    assert "far beyond" not in " ".join(quick(model="naive").fit(daily(values)).notes)
    values[31] = 3e9
    kept = quick(model="naive", data={"shocks": False}).fit(daily(values))
    assert "3e+09 at 2001-02-01" in " ".join(kept.notes)


def test_test_periods_that_begin_apart_are_pointed_out(quick, make_shops):
    shops = make_shops(2)[20:]
    assert "different times" in " ".join(quick().fit(shops).notes)
    assert "different times" not in " ".join(quick(split={"test": "2015-01"}).fit(shops).notes)


def test_the_last_time_may_be_given_in_another_zone(quick):
    hours = pd.date_range("2001-06-01", periods=60, freq="h", tz="Europe/Berlin")
    model = quick(model="naive", data={"last": str(hours[49].tz_convert("UTC"))})
    assert model.fit(pd.Series(noise(60), hours)).predict()["time"][0] == hours[50]


def test_settings_that_contradict_the_inputs_are_refused_before_the_search(quick, make_river):
    with pytest.raises(NeuroevoError, match=r"window\.iterate=5"):
        quick(window={"iterate": 5}).fit(make_river(), "flow")
    anchored = {"name": "mixed", "choices": {"anchor": [1]}}
    with pytest.raises(NeuroevoError, match="anchor"):
        quick(genome=anchored, window={"autoregressive": False}).fit(make_river(), "flow")
