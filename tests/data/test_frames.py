import numpy as np
import pandas as pd
import pytest

from neuroevo.data.calendar import HOUR, Fixed, Frequency, Index
from neuroevo.data.frames import read_series, table_from_frame
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading import read_table
from neuroevo.errors import NeuroevoError

VALUES = [3.5, 1, 4, 1.5, 9, 2.5, 6, 5]
DAYS = pd.date_range("2020-01-01", periods=8)


def times_of(table, extra=0):
    series = table.series[0]
    return series.frequency.times(series.start + np.arange(len(series.values) + extra)).tolist()


@pytest.mark.parametrize("zone", [None, "Europe/Vienna"])
@pytest.mark.parametrize("step", ["s", "15min", "h", "D", "B", "W", "SMS", "ME", "QS-NOV", "YE"])
def test_a_datetime_index_continues_as_pandas_would(step, zone):
    times = pd.date_range("2020-03-28 23:00", periods=30, freq=step, tz=zone)
    assert times_of(table_from_frame(pd.Series(VALUES, times[:8])), extra=22) == times.tolist()


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (None, list(range(8))),
        (range(1990, 1998), list(range(1990, 1998))),
        (pd.Index(range(1990, 1998), name="year"), pd.date_range("1990", periods=8, freq="YS")),
        ([0, 1, 2, 3] * 2, list(range(8))),
        (np.arange(8) / 2, np.arange(8) / 2),
        (list("abcdefgh"), list(range(8))),
        (pd.timedelta_range(0, periods=8, freq="min"), np.arange(8) * 60),
        (DAYS.to_period(), DAYS),
        (DAYS.date, DAYS),
        (DAYS.strftime("%d %b %Y"), DAYS),
        (DAYS.as_unit("ns"), DAYS),
        (pd.MultiIndex.from_product([["a"], DAYS], names=["unique_id", "ds"]), DAYS),
        (
            pd.MultiIndex.from_product([[2020], range(1, 9)], names=["year", "month"]),
            pd.date_range("2020", periods=8, freq="MS"),
        ),
    ],
)
def test_any_kind_of_index(index, expected):
    table = table_from_frame(pd.Series(VALUES, index))
    assert table.series[0].values.tolist() == [[value] for value in VALUES]
    assert times_of(table) == list(expected)


def test_dropped_rows_become_gaps():
    table = table_from_frame(pd.Series(VALUES).drop(2))
    assert np.flatnonzero(np.isnan(table.series[0].values)).tolist() == [2]


def test_column_types_and_the_frame_is_left_alone():
    frame = pd.DataFrame(
        {
            "when": DAYS[:3],
            7: pd.array([1, None, 3], dtype="Int64"),
            "wet": [True, False, True],
            "mixed": [1.5, "Ice", "2.5"],
            "coded": np.array([-99.99, np.inf, 2], dtype=np.float32),
            "river": pd.Categorical(["Wye"] * 3),
        }
    )
    before = frame.copy()
    table = table_from_frame(frame)
    assert table.columns == ("7", "wet", "mixed", "coded")
    nan = np.nan
    expected = [[1, 1, 1.5, nan], [nan, 0, nan, nan], [3, 1, 2.5, 2]]
    np.testing.assert_array_equal(table.series[0].values, expected)
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize("times", [{}, {"ds": [1, 2, 3] * 2}])
def test_many_series_without_dates(times):
    table = table_from_frame(
        pd.DataFrame({"unique_id": [5] * 3 + [6] * 3, **times, "y": VALUES[:6]})
    )
    assert {s.name: s.values[:, 0].tolist() for s in table.series} == {
        "5": VALUES[:3],
        "6": VALUES[3:6],
    }


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Datum;Q\n13.01.2020;1,5\n14.01.2020;-999\n16.01.2020;2\n", {}),
        ("date,q\n2020-01-01,1\n2020-01-02,-999\n", {"missing_codes": []}),
        ("site,date,q\n01,2020-01-01,1\n01,2020-01-02,2\n1,2020-01-01,3\n1,2020-01-02,4\n", {}),
        ("date,a,b\n2020-01-01,1,\n2020-01-02,2,5\n2020-01-03,3,6\n", {"series": "columns"}),
        ("time,tz,q\n2020-06-01 01:00,EDT,1\n2020-06-01 02:00,EDT,2\n", {}),
        ("time,q\n2020-06-01T01:00+02:00,1\n2020-06-01T02:00+02:00,2\n", {}),
        ("time,q\n1990,5\n1991,7\n", {"frequency": "index"}),
    ],
)
def test_a_frame_that_was_read_gives_the_file_s_table(tmp_path, text, options):
    path = tmp_path / "flows.csv"
    path.write_text(text)
    direct = read_table(path, ReadOptions(**options))
    again = table_from_frame(read_series(path, **options))
    assert (again.columns, again.notes) == (direct.columns, direct.notes)
    for a, b in zip(again.series, direct.series, strict=True):
        assert (a.name, a.frequency, a.start) == (b.name, b.frequency, b.start)
        np.testing.assert_array_equal(a.values, b.values)


def test_a_frame_that_was_read_may_be_resampled(river_csv):
    monthly = read_series(river_csv).resample("MS").mean()
    assert table_from_frame(monthly).series[0].frequency.name == "MS"


@pytest.mark.parametrize("data", [pd.DataFrame(), pd.Series(["a", "b"]), pd.Series([np.nan]), "x"])
def test_what_holds_no_numbers_is_refused(data):
    with pytest.raises(NeuroevoError):
        table_from_frame(data)


@pytest.mark.parametrize(
    "option",
    ["frequency", "encoding", "timezone", "decimal", "duplicates", "separator", "time", "sheeet"],
)
def test_a_wrong_option_is_named(river_csv, option):
    with pytest.raises(NeuroevoError, match=option):
        read_series(river_csv, **{option: "nonsense"})


@pytest.mark.parametrize(
    ("expected", "times", "name", "first"),
    [
        (Index(), [1990, 1991, 1992], "index", "1990"),
        (Index(), DAYS[:3], "D", "2020-01-01"),
        (Frequency.named("MS"), DAYS[:1], "MS", "2020-01-01"),
        (Frequency.named("B"), DAYS[:3], "B", "2020-01-01"),
        (Frequency.named("D"), DAYS[::3], "3D", "2020-01-01"),
        (
            Fixed(HOUR, zone="Asia/Tokyo"),
            DAYS[0] + pd.to_timedelta([1, 2], "h"),
            "h",
            "2020-01-01T01:00:00",
        ),
    ],
)
def test_an_expected_frequency_only_settles_doubt(expected, times, name, first):
    frame = pd.DataFrame({"time": times, "flow": VALUES[: len(times)]})
    (series,) = table_from_frame(frame, expected=expected).series
    assert (series.frequency.name, series.frequency.labels([series.start])) == (name, [first])
