"""Summing a log: absent steps, outages, and partly covered periods."""

import numpy as np
import pandas as pd
import pytest

from neuroevo.data.frames import table_from_frame
from neuroevo.data.options import ReadOptions
from neuroevo.errors import NeuroevoError

SEEDS = range(8)


def orders(seed, per_day, start="2022-01-01", stop="2023-07-01"):
    """At chance minutes of the working day."""
    rng = np.random.default_rng(seed)
    days = pd.date_range(start, stop, inclusive="left")
    times = days.repeat(rng.poisson(per_day, len(days)))
    times += pd.to_timedelta(rng.integers(8 * 60, 20 * 60, len(times)), "min")
    return pd.Series(rng.integers(1, 6, len(times)), times.sort_values(), float, "quantity")


def ones(start, end, step):
    return pd.Series(1.0, pd.date_range(start, end, freq=step), name="quantity")


def summed(data, frequency, **options):
    table = table_from_frame(data, ReadOptions(frequency=frequency, duplicates="sum", **options))
    columns = {
        one.name: pd.Series(one.values[:, 0], one.frequency.times(one.ordinals))
        for one in table.series
    }
    return columns.get("", columns), " ".join(table.notes)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("per_day", [0.05, 0.8, 20])
@pytest.mark.parametrize("frequency", ["h", "D", "MS", "ME"])
def test_a_step_with_no_row_sold_nothing(seed, per_day, frequency):
    log = orders(seed, per_day)
    found, notes = summed(log, frequency)
    expected = log.resample(frequency).sum()
    assert found.to_dict() == expected.to_dict()
    assert ("as 0 (data.absent" in notes) == (expected == 0).any()


@pytest.mark.parametrize("frequency", ["h", "D"])
def test_nights_weekends_and_easter_are_no_outages(frequency):
    log = orders(0, 60)
    easter = (log.index >= "2023-04-07") & (log.index < "2023-04-11")
    found, _ = summed(log[(log.index.day_of_week < 5) & ~easter], frequency)
    assert found.notna().all()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("frequency", "per_day"), [("h", 30), ("D", 0.8), ("D", 20), ("MS", 3)])
def test_a_long_outage_is_a_gap(seed, frequency, per_day):
    log = orders(seed, per_day)
    log = log[(log.index < "2022-09-15") | (log.index >= "2022-11-15")]
    found, notes = summed(log, frequency)
    assert found["2022-09-15":"2022-11-14"].isna().all() and "outage" in notes
    assert found[:"2022-08-31"].notna().all() and found["2022-12-01":].notna().all()
    assert np.isnan(found["2022-09-01"]).any() == (frequency == "MS")
    assert summed(log, frequency, absent="zero")[0].notna().all()


@pytest.mark.parametrize(
    ("step", "frequency", "start", "end", "partial"),
    [
        ("D", "MS", "2020-01-01", "2022-03-31", []),
        ("D", "MS", "2020-01-02", "2022-03-30", [0, -1]),
        ("D", "ME", "2020-01-01", "2022-03-31", []),
        ("D", "ME", "2020-01-20", "2022-03-01", [0, -1]),
        ("B", "MS", "2020-02-03", "2022-04-29", []),
        ("B", "MS", "2020-02-03", "2022-04-28", [-1]),
        ("D", "W", "2020-01-06", "2020-09-04", [-1]),
        ("h", "D", "2020-01-01", "2020-01-09 23:00", []),
        ("h", "D", "2020-01-01 05:00", "2020-03-09 22:00", [0, -1]),
        ("15min", "h", "2020-01-01", "2020-01-01 20:30", [-1]),
        ("W", "MS", "2020-01-05", "2022-02-27", []),
        ("W", "MS", "2020-01-05", "2022-02-20", [-1]),
        ("MS", "YS", "2010-01-01", "2020-12-01", []),
        ("MS", "QS", "2010-02-01", "2020-11-01", [0, -1]),
        ("D", "YS", "2015-01-01", "2020-10-01", [-1]),
    ],
)
def test_a_partly_covered_period_is_no_observation(step, frequency, start, end, partial):
    found, notes = summed(ones(start, end, step), frequency)
    assert found.index[found.isna()].tolist() == found.index[partial].tolist()
    assert ("only part" in notes) == bool(partial)
    assert summed(ones(start, end, step), frequency, absent="zero")[0].notna().all()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("frequency", "per_day", "end"), [("MS", 0.8, "2023-06-10"), ("D", 40, "2023-06-10 13:00")]
)
def test_a_log_of_chance_events_may_end_within_a_period(seed, frequency, per_day, end):
    found, _ = summed(orders(seed, per_day)[:end], frequency)
    assert np.flatnonzero(found.isna()).tolist() == [len(found) - 1]


def test_days_follow_the_local_clock():
    log = orders(0, 5).tz_localize("America/Los_Angeles")
    assert summed(log, "D")[0].to_dict() == log.resample("D").sum().to_dict()


def test_an_hour_that_repeats_does_not_move_the_days():
    local = pd.date_range("2022-06-01", "2023-06-30 23:00", freq="h", tz="Europe/Berlin")
    log = pd.Series(1.0, local.tz_localize(None), name="quantity")
    assert summed(log, "D")[0].to_dict() == log.resample("D").sum().to_dict()


@pytest.mark.parametrize("frequency", ["D", "W", "MS"])
def test_a_product_sold_nothing_while_the_others_went_on(frequency):
    logs = {
        "bread": orders(0, 9),
        "dropped": orders(1, 3)[:"2022-10"],
        "once": orders(2, 1)[99:100],
    }
    logs["ice"] = orders(3, 4).loc[lambda log: log.index.month.isin([5, 6])]
    rows = pd.concat(logs, names=["product", "time"]).reset_index()
    found, _ = summed(rows, frequency, series="product")
    for own in found.values():
        assert own.index[-1] == found["bread"].index[-1] and own[1:-1].notna().all()
    assert found["dropped"]["2022-11-07":].max() == 0 and found["once"].sum() == logs["once"].sum()


def test_rows_of_planned_inputs_do_not_extend_the_target():
    days = pd.date_range("2021-01-01", "2022-06-30")
    rows = pd.DataFrame({"sales": 1.5, "promo": days.day % 2}, days)
    rows.loc["2022-03-10":, "sales"] = np.nan
    assert summed(rows, "MS")[0].last_valid_index() == pd.Timestamp("2022-02-01")


def test_an_empty_value_stays_a_gap():
    log = ones("2020-01-01", "2020-03-01", "D").drop(pd.Timestamp("2020-01-05"))
    log["2020-01-09"] = np.nan
    found, _ = summed(log, "D")
    assert found["2020-01-05"] == 0 and np.isnan(found["2020-01-09"])


def test_given_open_times_leave_out_the_closed_zeros():
    found, notes = summed(orders(0, 5), "h", open="08:00-20:00")
    assert set(found.index.hour) == set(range(8, 20)) and "outside" not in notes


def test_the_key_works_without_summing():
    days = orders(0, 0.8).resample("D").sum()
    (series,) = table_from_frame(days[days > 0], ReadOptions(absent="zero")).series
    assert series.values[:, 0].tolist() == days.tolist()
    with pytest.raises(NeuroevoError, match="zero or gap"):
        ReadOptions(absent="none")


@pytest.mark.parametrize("options", [{"absent": "gap"}, {"edition": 1}])
def test_absent_steps_may_stay_gaps(options):
    log = orders(0, 0.8)
    assert summed(log, "D", **options)[0].dropna().to_dict() == (
        log.resample("D").sum(min_count=1).dropna().to_dict()
    )


@pytest.mark.parametrize(
    ("frequency", "edition", "first"),
    [("W", 2, "Monday"), ("W-SUN", 2, "Sunday"), ("W", 1, "Thursday")],
)
def test_days_are_summed_to_weeks_from_monday_or_the_day_given(frequency, edition, first):
    days = pd.Series(1.0, pd.date_range("2024-01-03", periods=100))
    options = ReadOptions(frequency=frequency, duplicates="sum", edition=edition)
    (series,) = table_from_frame(days, options).series
    assert set(series.frequency.times(series.ordinals).day_name()) == {first}
    assert (series.values[1:-1] == 7).all()
