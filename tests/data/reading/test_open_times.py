"""Open times are learned from records of many kinds, and from no others."""

import json

import numpy as np
import pandas as pd
import pytest

from neuroevo.data.calendar import Frequency
from neuroevo.data.frames import read_series, table_from_frame
from neuroevo.data.open_times import spelling
from neuroevo.data.options import ReadOptions
from neuroevo.errors import NeuroevoError

SEEDS = range(10)


def hours(first, last):
    return lambda day, hour: (hour >= first) & (hour < last)


# The step, and which days (0 is Monday) and hours are open.
KINDS = {
    "Mon-Sat 09:00-19:00": ("h", lambda d, h: (d < 6) & (h >= 9) & (h < 19)),
    "Mon-Sun 06:00-22:00": ("30min", hours(6, 22)),
    "Mon-Fri 09:30-16:00": ("5min", lambda d, h: (d < 5) & (h >= 9.5) & (h < 16)),
    "Mon-Fri 08:00-12:00,13:00-18:00": (
        "h",
        lambda d, h: (d < 5) & (h >= 8) & (h < 18) & (h != 12),
    ),
    "Mon-Fri 09:00-17:00; Sat 10:00-14:00": (
        "15min",
        lambda d, h: ((d < 5) & (h >= 9) & (h < 17)) | ((d == 5) & (h >= 10) & (h < 14)),
    ),
    "Wed-Sun 19:00-02:00": (
        "h",
        lambda d, h: ((d >= 2) & (h >= 19)) | (((d - 1) % 7 >= 2) & (h < 2)),
    ),
    "Sun-Thu 08:00-20:00": ("2h", lambda d, h: ((d < 4) | (d == 6)) & (h >= 8) & (h < 20)),
    "Mon-Fri": ("D", lambda d, h: d < 5),
    "Mon-Sat": ("D", lambda d, h: d < 6),
    "Mon-Thu": ("D", lambda d, h: d < 4),
    "Sun-Thu": ("D", lambda d, h: (d < 4) | (d == 6)),
    "Mon,Wed,Fri": ("D", lambda d, h: np.isin(d, [0, 2, 4])),
    "Wed,Fri": ("D", lambda d, h: np.isin(d, [2, 4])),
    "Sat,Sun": ("D", lambda d, h: d > 4),
}
SHOP = "Mon-Sat 09:00-19:00"
each_kind = pytest.mark.parametrize("kind", KINDS)


def week_of(kind, weeks, start="2023-01-02"):
    """All the steps of so many weeks, and which are open."""
    step, is_open = KINDS[kind]
    end = pd.Timestamp(start) + pd.Timedelta(weeks=weeks)
    times = pd.date_range(start, end, freq=step, inclusive="left")
    return times, np.asarray(is_open(times.day_of_week, times.hour + times.minute / 60))


def open_times(kind, weeks, start="2023-01-02"):
    times, is_open = week_of(kind, weeks, start)
    return times[is_open]


def record(times):
    return pd.Series(np.arange(len(times)) + 0.5, times, name="sales")


def read_frame(data, **options):
    return table_from_frame(data, ReadOptions(**options))


def found(data, **options):
    return spelling(read_frame(data, **options).series[0].frequency)


def next_times(series, count):
    return series.frequency.times(series.start + len(series.values) + np.arange(count))


@each_kind
@pytest.mark.parametrize("zone", [None, "America/New_York"])
def test_the_steps_to_come_are_the_open_ones_across_a_clock_change(kind, zone):
    times = open_times(kind, 50, "2022-12-05")
    times = times.tz_localize(zone, ambiguous=np.ones(len(times), dtype=bool))
    past = times[: int(len(times) * 0.93)]
    table = read_frame(record(past))
    (series,) = table.series
    assert series.values[:, 0].tolist() == record(past).tolist()
    assert next_times(series, len(times) - len(past)).tolist() == times[len(past) :].tolist()
    assert [note for note in table.notes if f"'{kind}'" in note and "data.open" in note]
    assert read_frame(record(past), open=kind).series[0].frequency == series.frequency


@each_kind
@pytest.mark.parametrize("seed", SEEDS)
def test_holidays_gaps_and_strays_do_not_hide_them(kind, seed):
    rng = np.random.default_rng(seed)
    times, is_open = week_of(kind, rng.integers(12, 60))
    days = np.asarray((times - times[0]).days)
    present = is_open & (rng.random(days[-1] + 1) > 0.03)[days] & (rng.random(len(times)) > 0.05)
    strays = rng.choice(np.flatnonzero(~is_open), 2, replace=False)
    present[strays] = True
    data = record(times).where(present)
    table = read_frame(data if seed % 2 else data.dropna())
    assert spelling(table.series[0].frequency) == kind
    assert np.isfinite(table.series[0].values).sum() == present.sum() - 2
    assert [note for note in table.notes if "Left out 2 row(s)" in note]


@each_kind
@pytest.mark.parametrize("seed", range(3))
def test_a_short_record_is_enough(kind, seed):
    start = pd.Timestamp("2023-01-02") + pd.Timedelta(days=2 * seed)
    assert found(record(open_times(kind, 5 if KINDS[kind][0] == "D" else 2, start))) == kind


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Mon-Sat", "Mon-Fri"),
        ("Mon-Fri", "Mon-Sat"),
        ("Mon,Wed,Fri", "Sun-Thu"),
        (SHOP, "Mon-Fri 08:00-12:00,13:00-18:00"),
        ("Mon-Fri 08:00-12:00,13:00-18:00", SHOP),
    ],
)
@pytest.mark.parametrize("weeks", [6, 30])
def test_the_present_hours_win(old, new, weeks):
    times = open_times(old, 104, "2021-01-04").append(open_times(new, weeks))
    assert found(record(times)) == new


@pytest.mark.parametrize("zone", ["America/Chicago", "Europe/London"])
def test_hours_written_in_utc_follow_the_clocks_that_hold_them_still(zone):
    times = open_times("Mon-Fri 09:30-16:00", 46).tz_localize(zone).tz_convert("UTC")
    past, ahead = times[times < "2023-10-20"], times[times >= "2023-10-20"]
    table = read_frame(record(past))
    assert len(table.series[0].values) == len(past) and "data.timezone" in table.notes[-1]
    assert (next_times(table.series[0], len(ahead)) == ahead).all()


def gauge(kind, rng):
    step = rng.choice(["D", "h", "15min"])
    days = int(rng.choice([20, 60, 400, 900] if step != "15min" else [10, 30, 100]))
    times = pd.date_range(
        "2020-03-01", pd.Timestamp("2020-03-01") + pd.Timedelta(days, "D"), freq=step
    )
    rows = np.arange(len(times))
    present = np.ones(len(times), dtype=bool)
    if kind == "gaps":
        present = rng.random(len(times)) > rng.uniform(0.02, 0.6)
    elif kind == "outages":
        for start in rng.integers(0, len(times), rng.integers(1, 12)):
            present[start : start + rng.integers(1, len(times) // 8)] = False
    elif kind == "failing":
        present = rng.random(len(times)) > 0.7 * (rows / len(times)) ** 4
    elif kind == "seasonal":
        present = np.asarray((times.month >= 3) & (times.month <= 9))
    elif kind == "read less often":
        present = (rows < 0.6 * len(times)) | (rows % (7 if step == "D" else 4) == 0)
    return record(times).where(present)


@pytest.mark.parametrize(
    "kind", ["plain", "gaps", "outages", "failing", "seasonal", "read less often"]
)
def test_a_gauge_stays_as_it_is(kind):
    for seed in range(40):
        data = gauge(kind, np.random.default_rng(seed))
        now, before = read_frame(data), read_frame(data, edition=1)
        assert (now.series[0].frequency, now.notes) == (before.series[0].frequency, before.notes), (
            seed
        )


def test_daylight_is_no_opening_time():
    times = pd.date_range("2021-01-01", "2022-12-20", freq="h")
    half_day = 6 - 2.5 * np.cos(2 * np.pi * times.day_of_year / 365)
    assert found(record(times[np.abs(times.hour - 12.2) < half_day])) == "always"


def test_zeros_are_values():
    times, is_open = week_of(SHOP, 8)
    assert found(record(times) * is_open) == "always"


def test_each_series_has_its_own_hours_and_a_new_one_borrows_them():
    bar = "Wed-Sun 19:00-02:00"
    times = {
        "shop": open_times(SHOP, 9),
        "bar": open_times(bar, 9),
        "new": open_times(SHOP, 9)[-25:],
    }
    times["meter"] = week_of(SHOP, 9)[0]
    long = pd.concat({name: record(own) for name, own in times.items()}, names=["unique_id", "ds"])
    wide = long.unstack("unique_id")
    for table in (read_frame(long.reset_index()), read_frame(wide, series="columns")):
        spelled = {one.name: spelling(one.frequency) for one in table.series}
        assert spelled == {"shop": SHOP, "bar": bar, "new": SHOP, "meter": "always"}
        assert len([note for note in table.notes if "data.open" in note]) == 1


@pytest.mark.parametrize(("kind", "name"), [(SHOP, "h"), ("Mon-Fri", "D"), ("Mon,Wed,Fri", "D")])
def test_always_keeps_every_step(kind, name):
    table = read_frame(record(open_times(kind, 9)), open="always")
    assert (table.series[0].frequency, table.notes) == (Frequency.named(name), ())


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("monday - friday 9-17", "Mon-Fri 09:00-17:00"),
        ("22:00-06:00", "Mon-Sun 22:00-06:00"),
        ("Sat, Sun; Mo 8:00–12:00 14:00–24:00;", "Mon 08:00-12:00,14:00-24:00; Sat,Sun"),
        ("Fri-Mon", "Fri-Mon"),
    ],
)
def test_given_times_cut_a_full_record(text, meant):
    table = read_frame(record(week_of(SHOP, 3)[0]), open=text)
    assert spelling(table.series[0].frequency) == meant
    assert "outside the open times" in table.notes[0]


@pytest.mark.parametrize("text", ["", "never", "Mon-Fri 9", "T", "25:00-26:00", "Mon;;Tue", "Mon-"])
def test_a_misspelling_is_refused(text):
    with pytest.raises(NeuroevoError, match=r"data.open.*Write always"):
        ReadOptions(open=text)


def test_times_that_cannot_apply_are_refused():
    with pytest.raises(NeuroevoError, match="these are MS"):
        read_frame(record(pd.date_range("2020", periods=30, freq="MS")), open="Mon-Fri")
    with pytest.raises(NeuroevoError, match="No value lies within"):
        read_frame(record(open_times(SHOP, 3)), open="Sun")


def test_a_given_frequency_still_chooses_between_days_and_business_days():
    weekdays = open_times("Mon-Fri", 9)
    assert found(record(weekdays), frequency="D") == "always"
    with_stray = record(weekdays.union([pd.Timestamp("2023-01-14")]))
    assert found(with_stray, frequency="B") == "Mon-Fri"


@each_kind
def test_the_frequency_works_like_any_other(kind):
    times = open_times(kind, 6).tz_localize("Asia/Kolkata")
    (series,) = read_frame(record(times)).series
    frequency = series.frequency
    assert Frequency.from_state(json.loads(json.dumps(frequency.state()))) == frequency
    assert frequency.ordinal_at(times[7]) == series.start + 7
    assert frequency.ordinal_at(times[7] + pd.Timedelta(seconds=1)) == series.start + 8
    assert len(times) / 6 in frequency.seasons
    assert not frequency.same_step(Frequency.named(KINDS[kind][0]))


@pytest.mark.parametrize(
    ("kind", "seasons"),
    [
        (SHOP, (10, 60)),
        ("Wed-Sun 19:00-02:00", (7, 35)),
        ("Mon,Wed,Fri", (3,)),
        ("Mon-Fri 09:00-17:00; Sat 10:00-14:00", (176,)),
    ],
)
def test_seasons_count_open_steps(kind, seasons):
    *shorter, year = read_frame(record(open_times(kind, 6))).series[0].frequency.seasons
    assert tuple(shorter) == seasons and year == pytest.approx(seasons[-1] * 52.1775)


@pytest.mark.parametrize("given", [None, "always", "Mon-Fri 10:00-12:00"])
def test_what_read_series_settled_holds_for_its_frame(tmp_path, given):
    record(open_times(SHOP, 6)).to_csv(tmp_path / "shop.csv")
    frame = read_series(tmp_path / "shop.csv", open=given)
    assert found(frame) == found(frame[-5:]) == (given or SHOP)
    assert found(frame.resample("D").sum()) == "always"


@each_kind
def test_the_first_edition_guesses_none(kind):
    data = record(open_times(kind, 9))
    assert found(data, edition=1) == ("Mon-Fri" if kind in ("Mon-Fri", "Mon-Thu") else "always")
