import subprocess
import sys
from datetime import date, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal

from neuroevo import Forecaster, NeuroevoError
from neuroevo.data.frames import table_from_frame
from neuroevo.data.reading.formats.dataframe import as_pandas
from neuroevo.data.reading.static import with_static

DAYS = [date(2020, 1, 1) + timedelta(days=day) for day in range(60)]
SALES = {
    "shop": ["north"] * 60 + ["south"] * 60,
    "day": DAYS * 2,
    "sales": [None if day == 7 else 5.5 + day % 7 + day / 10 for day in range(120)],
}
SHOPS = {"shop": ["north", "south"], "area": [120, 80]}
MAKERS = {
    "polars": pl.DataFrame,
    "lazy": pl.LazyFrame,
    "table": pa.table,
    "batch": pa.record_batch,
}


def outcome(make):
    model = Forecaster(model="naive", horizon=3).fit(make(SALES), "sales", series="shop")
    return model.predict(), model.predict(make(SALES)), model.backtest(make(SALES), start=5)


@pytest.mark.parametrize("maker", MAKERS)
def test_they_are_forecast_as_pandas_frames_are(maker):
    for ours, expected in zip(outcome(MAKERS[maker]), outcome(pd.DataFrame), strict=True):
        assert_frame_equal(ours, expected, check_exact=True)


@pytest.mark.parametrize("maker", MAKERS)
def test_they_give_attributes(maker):
    table = with_static(table_from_frame(pd.DataFrame(SALES)), MAKERS[maker](SHOPS))
    assert table.static == {"area": {"north": 120, "south": 80}}


def test_attributes_of_another_type_are_refused():
    with pytest.raises(NeuroevoError, match="a table or a path, not dict"):
        with_static(table_from_frame(pd.DataFrame(SALES)), SHOPS)


@pytest.mark.parametrize(
    ("column", "name"),
    [
        (pl.Series("flow", [1.5, None, 3]), "flow"),
        (pl.Series([1.5, None, 3]), "value"),
        (pa.array([1.5, None, 3]), "value"),
        (pa.chunked_array([[1.5], [None, 3]]), "value"),
    ],
)
def test_a_lone_column_is_a_series(column, name):
    table = table_from_frame(column)
    assert table.columns == (name,)
    np.testing.assert_array_equal(table.series[0].values[:, 0], [1.5, np.nan, 3])


def test_types_that_pandas_lacks_keep_their_meaning():
    columns = {
        "day": [date(1500, 1, 1), date(1500, 1, 2)],
        "price": [Decimal("1.234"), None],
        "kind": pl.Series(["a", None], dtype=pl.Categorical),
        "size": pl.Series(["S", "L"], dtype=pl.Enum(["S", "L"])),
        "path": pl.Series([int, None], dtype=pl.Object),
    }
    frame = as_pandas(pl.DataFrame(columns))
    assert frame.iloc[0].tolist() == [pd.Timestamp("1500-01-01"), 1.234, "a", "S", str(int)]
    assert frame.iloc[1].isna().tolist() == [False, True, True, False, True]
    assert (frame.dtypes[["kind", "size"]] == "category").all()


@pytest.mark.parametrize("year", [2020, 2050])
def test_a_zone_is_kept(year):
    ends = date(year, 3, 1), date(year, 4, 29)
    times = pl.datetime_range(*ends, "1d", time_zone="Europe/Berlin", eager=True)
    (series,) = table_from_frame(pl.DataFrame({"t": times, "y": np.arange(60) % 7})).series
    assert series.frequency.zone == "Europe/Berlin"
    assert series.frequency.labels(series.ordinals[[0, -1]]) == list(map(str, ends))


def test_an_arrow_table_keeps_the_index_that_pandas_gave_it():
    frame = pd.DataFrame({"y": [1.0, 2.0]}, pd.to_datetime(["2020-01-01", "2020-01-03"]))
    assert_frame_equal(as_pandas(pa.Table.from_pandas(frame)), frame)


@pytest.mark.parametrize("data", [pd.DataFrame(SHOPS), np.ones(3), SHOPS, "shops.csv", None])
def test_anything_else_is_left_alone(data):
    assert as_pandas(data) is data


def test_polars_is_not_imported():
    code = (
        "import sys, pyarrow; from neuroevo.data.frames import table_from_frame; "
        "table_from_frame(pyarrow.array([1, 2, 4])); assert 'polars' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
