"""Models written by release 0.1.0, from files that the reader now understands better."""

from pathlib import Path

import pandas as pd
import pytest

from neuroevo import Forecaster, read_series
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading import read_table

KEPT = Path(__file__).parent / "format_1" / "reading"
FORECASTS = pd.read_csv(KEPT / "forecasts.csv", dtype={"time": str})


def shape(name, edition):
    table = read_table(KEPT / f"{name}.csv", ReadOptions(edition=edition))
    return table.columns, table.series[0].name, table.series[0].frequency


@pytest.mark.parametrize("name", FORECASTS["model"].unique())
def test_a_model_reads_its_file_as_it_did(command, name):
    assert shape(name, 1) != shape(name, 2)
    command("predict", KEPT / f"{name}.safetensors", KEPT / f"{name}.csv", "--output", "now.csv")
    now, then = pd.read_csv("now.csv", dtype={"time": str}), FORECASTS[FORECASTS["model"] == name]
    assert (
        now[["series", "time"]].to_numpy().tolist() == then[["series", "time"]].to_numpy().tolist()
    )
    assert now["forecast"].tolist() == pytest.approx(then["forecast"].tolist(), rel=1e-6)


@pytest.mark.parametrize("name", ["words", "ids"])
def test_a_model_takes_the_frame_that_its_file_now_gives(name):
    now = Forecaster.load(KEPT / f"{name}.safetensors").predict(read_series(KEPT / f"{name}.csv"))
    then = FORECASTS[FORECASTS["model"] == name]
    assert now["series"].tolist() == then["series"].tolist()
    assert now["forecast"].tolist() == pytest.approx(then["forecast"].tolist(), rel=1e-6)
