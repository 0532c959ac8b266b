"""What a river's run reports beyond any other's."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from neuroevo.problems.forecast.fit.flow_scores import fhv
from neuroevo.problems.forecast.report.terminal import closing

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def stream(seed):
    """Dry on about a day in three."""
    rain = np.random.default_rng(seed).gamma(0.2, 9, 800)
    flow = np.maximum(np.convolve(rain, [0.5, 0.3, 0.2])[:800] - 0.3, 0)
    return pd.DataFrame({"date": pd.date_range("2001", periods=800), "flow": flow})


def test_a_river_gets_its_scores_and_its_curve(reported):
    frame = stream(0)
    frame.loc[700:704, "flow"] = np.nan
    result, path = reported(frame, model="ar", horizon=2, baselines=["gr4j"], split={"test": 0.5})
    river, first = result.metrics["river"], result.scored.test.query("step == 1")
    json.dumps(river, allow_nan=False)
    assert river["test"]["nse"] == pytest.approx(result.metrics["test_by_step"][0]["nse"])
    assert river["test"]["fhv"] == pytest.approx(fhv(first["observed"], first["forecast"]))
    assert river["baselines"]["naive"]["peak_timing"] == 1
    assert "needs the rain" in result.metrics["baselines"]["gr4j"]["error"]
    page = path.read_text("utf-8")
    assert "Flow-duration curve" in page
    assert f"dry for {np.mean(first['observed'] == 0):.0%} of it" in page
    assert "As a river, one step ahead:" in closing(result, path.parent)


def test_many_rivers_get_medians(reported):
    frame = pd.concat(stream(seed).assign(unique_id=f"r{seed}") for seed in range(3))
    result, path = reported(frame, model="ar")
    river, each = result.metrics["river"], result.series_metrics.set_index("series")
    for name in ("nse", "kge"):
        assert river["test"][name] == pytest.approx(each[name].median())
        assert river["by_series"]["r1"][name] == pytest.approx(each.loc["r1", name])
    assert "the median over the series" in path.read_text("utf-8")


@pytest.mark.parametrize("flows", [np.r_[np.arange(50.0), np.zeros(30)], -np.arange(80.0)])
def test_a_river_that_never_flows_in_the_test_has_no_curve(flows, reported):
    result, path = reported(pd.DataFrame({"flow": flows}), model="ar")
    assert result.metrics["river"]["test"]["flv"] is None
    assert "Flow-duration" not in path.read_text("utf-8")


@pytest.fixture(scope="module")
def simulation(reported):
    """The flow drifts, so that repeating it beats any simulation. No rain is known beyond it."""
    rain = np.random.default_rng(0).gamma(0.5, 2, 200)
    frame = pd.DataFrame({"flow": np.linspace(5, 50, 200) + rain / 10, "rain": rain})
    data = {"target": "flow", "future_inputs": ["rain"]}
    return reported(frame, model="armax", data=data, window={"autoregressive": False})


def test_with_nothing_to_forecast_from_there_is_a_reason_and_no_empty_table(simulation):
    result, path = simulation
    page, said = path.read_text("utf-8"), " ".join(closing(result, path.parent))
    assert result.forecast.empty and "<h1>Simulation of flow" in page
    assert "There is no forecast beyond the data. The future input" in page
    assert "flow, on the test period" in page and "The forecast in figures" not in page
    assert (
        "There is no forecast" in said
        and "95% interval  " not in said
        and "forecast.csv" not in said
    )


def test_a_simulation_is_not_advised_to_use_a_model_that_reads_the_flow(simulation):
    result, path = simulation
    assert "naive" in result.metrics["beaten_by"] and "naive †" in path.read_text("utf-8")

    def said(*winners):
        beaten = replace(result, metrics=result.metrics | {"beaten_by": winners})
        return " ".join(closing(beaten, path.parent))

    assert "Consider" not in said("naive", "ar") and "Better on" not in said("naive", "ar")
    assert "Consider model=climatology." in said("naive", "climatology")


def test_a_shop_is_no_river(reported):
    result, path = reported(stream(0).rename(columns={"flow": "sales"}), model="ar")
    assert "river" not in result.metrics
    assert "FHV" not in path.read_text("utf-8")
