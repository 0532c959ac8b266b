"""What pandas 2 does otherwise than pandas 3. .ci/pandas2 runs these on the older one."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from neuroevo import Forecaster, NeuroevoError, read_series
from neuroevo.data.frames import table_from_frame
from neuroevo.data.options import ReadOptions

pytestmark = pytest.mark.filterwarnings("error::FutureWarning")

VALUES = 5 + np.sin(np.arange(60))
BERLIN = ZoneInfo("Europe/Berlin")


def days(year):
    return [datetime(year, 3, 1) + timedelta(days=day) for day in range(len(VALUES))]


def by_arrow(times, kind=None):
    return pd.arrays.ArrowExtensionArray(pa.array(times, kind))


HOLDERS = {
    "seconds": lambda times: pd.Index(np.array(times, "M8[s]")),
    "objects": lambda times: pd.Index(times, dtype=object),
    "dates": lambda times: pd.Index([time.date() for time in times]),
    "periods": lambda times: pd.period_range(str(times[0].date()), periods=len(times), freq="D"),
    "arrow dates": lambda times: pd.Index(by_arrow([time.date() for time in times])),
    "zoned objects": lambda times: pd.Index([t.replace(tzinfo=BERLIN) for t in times], object),
    "zoned arrow": lambda times: pd.Index(by_arrow([t.replace(tzinfo=BERLIN) for t in times])),
}


@pytest.mark.parametrize("holder", HOLDERS)
@pytest.mark.parametrize("year", [1500, 2015, 2500])
def test_times_beyond_the_reach_of_nanoseconds_are_read(year, holder):
    table = table_from_frame(pd.Series(VALUES, HOLDERS[holder](days(year))))
    (series,) = table.series
    assert series.frequency.labels(series.ordinals) == [str(day.date()) for day in days(year)]
    assert series.frequency.zone == ("Europe/Berlin" if "zoned" in holder else None)
    assert table.notes == ()


@pytest.mark.parametrize("year", [1500, 2500])
def test_and_forecast(year):
    data = pd.Series(VALUES, np.array(days(year), "M8[s]"))
    model = Forecaster(model="naive", horizon=2, data={"last": f"{year}-04-20"}).fit(data)
    for ahead, day in (model.predict(), "04-21"), (model.predict(data), "04-30"):
        assert ahead["time"].dtype == "datetime64[us]"
        assert str(ahead["time"][0].date()) == f"{year}-{day}"
    assert model.backtest(data, start=f"{year}-04-25")["time"].max() == days(year)[-1]


@pytest.mark.parametrize("year", [2015, 2050])
def test_the_clocks_go_on_changing_after_2037(year, tmp_path):
    first = datetime(year, 10, 20, tzinfo=BERLIN).timestamp()
    times = [datetime.fromtimestamp(first + 3600 * hour, BERLIN) for hour in range(400)]
    rows = [f"{time:%Y-%m-%d %H:%M},{at % 24}" for at, time in enumerate(times)]
    (tmp_path / "load.csv").write_text("\n".join(["time,load", *rows]))
    frame = read_series(tmp_path / "load.csv", timezone="Europe/Berlin")
    assert [time.isoformat() for time in frame.index] == [time.isoformat() for time in times]


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Australia/Sydney"])
def test_midnights_stay_so_after_2037(zone):
    table = table_from_frame(pd.Series(VALUES, pd.DatetimeIndex(days(2050)).tz_localize(zone)))
    (series,) = table.series
    assert series.frequency.labels(series.ordinals) == [str(day.date()) for day in days(2050)]
    assert table.notes == ()


@pytest.mark.parametrize("zone", ["", "Europe", "Europe/Atlantis"])
def test_an_unknown_zone_is_refused(zone):
    with pytest.raises(NeuroevoError, match="is not a time zone"):
        ReadOptions(timezone=zone)


def test_the_model_shares_no_memory_with_the_frames_around_it():
    data = pd.DataFrame({"time": days(2015), "y": VALUES})
    model = Forecaster(model="naive").fit(data)
    assert data["y"].tolist() == VALUES.tolist()
    ahead = model.predict()
    data.loc[:, "y"] = ahead.loc[:, "forecast"] = 0.0
    assert model.predict()["forecast"][0] == VALUES[-1]
