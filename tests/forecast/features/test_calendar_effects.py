"""What is found of the calendar, against the factors that made each record."""

import numpy as np
import pandas as pd
import pytest

from neuroevo.problems.forecast.features.calendar.clock import local_clock
from neuroevo.problems.forecast.features.calendar.countries import guess_country, named_holidays
from neuroevo.problems.forecast.features.calendar.effects import Calendar, Effects
from neuroevo.problems.forecast.features.calendar.estimation import find_effects
from neuroevo.problems.forecast.features.seasons import repeats_already
from neuroevo.problems.forecast.features.zeros import is_count, stopping_run
from tests.forecast.records import as_series, days, holidays_of, noisy, plain, river, shop

SEEDS = range(12)
COUNTRIES = ["DE", "US", "FR", "JP", "BR", "GB-ENG", "IN", "DE-SN", "TR", "SE", "CN", "MX"]
each_seed = pytest.mark.parametrize("seed", SEEDS)


def calendar_of(code):
    return Calendar(holidays=named_holidays(code, range(2012, 2027)))


def real_holidays(code):
    listed = holidays_of(code)
    return listed[listed.day_of_week < 6] if code == "SE" else listed  # which lists every Sunday


def next_year_error(rng, factor_of, years, calendar=None, steps=None):
    """The mean error of the factors found, over the days of the next year that either one moves."""
    times = days(rng, years + 1)
    times = times if steps is None else times[times.day_of_week.isin(steps)]
    past, factors = int(len(times) * years / (years + 1)), factor_of(times)
    series = as_series(noisy(rng, shop(rng, times) * factors)[:past], times[:past])
    effects = find_effects(series, calendar or Calendar())
    effects = Effects.from_state(effects.state(), effects.holidays)
    found, true = effects.at(series.start + np.arange(past, len(times)))[1], factors[past:]
    moved = (found != 1) | (true != 1)
    return np.abs(found - true)[moved].sum() / np.maximum(true[moved], 1).sum()


@each_seed
def test_holidays_and_the_days_around_them(seed):
    rng, code = np.random.default_rng(seed), COUNTRIES[seed % 6]
    size, eve = rng.choice([0, 0.3, 0.6, 1.8]), rng.choice([1, 1.4])
    listed = real_holidays(code)

    def factors(times):
        return np.where(times.isin(listed), size, 1) * np.where(
            times.shift(1, "D").isin(listed), eve, 1
        )

    assert next_year_error(rng, factors, rng.uniform(2, 5), calendar_of(code)) < 0.06


@each_seed
def test_each_holiday_has_its_own_size(seed):
    rng = np.random.default_rng(seed)
    calendar = calendar_of("DE")
    listed = calendar.holidays
    sizes = pd.Series(rng.choice([0.2, 0.5, 1], 20)[listed.labels], listed.days.astype("M8[D]"))
    sizes = sizes[~sizes.index.duplicated()]
    error = next_year_error(
        rng, lambda times: sizes.reindex(times, fill_value=1).to_numpy(), 4, calendar
    )
    assert error < 0.05


@each_seed
def test_dates_that_stand_out_each_year(seed):
    rng = np.random.default_rng(seed)
    first = pd.Timestamp("2001-01-01") + pd.Timedelta(days=int(rng.integers(365)))
    dates = pd.date_range(first, periods=rng.integers(1, 15)).strftime("%m-%d")
    size = rng.choice([0, 0.4, 2, 6])
    error = next_year_error(
        rng, lambda t: np.where(t.strftime("%m-%d").isin(dates), size, 1), rng.uniform(2.1, 4)
    )
    assert error < 0.08


@each_seed
@pytest.mark.parametrize(
    ("marked", "steps"),
    [
        (lambda t: t.day.isin([1, 15]), None),
        (lambda t: t.day == 25, range(5)),
        (lambda t: t.is_month_end, None),
        (lambda t: t == t + pd.offsets.BMonthEnd(0), range(5)),
        (lambda t: (t.day <= 7) & (t.day_of_week == 5), range(6)),
    ],
    ids=["twice", "business", "last", "last working", "first Saturday"],
)
def test_days_of_the_month(seed, marked, steps):
    rng = np.random.default_rng(seed)
    size = rng.uniform(1.4, 4)
    assert (
        next_year_error(rng, lambda t: np.where(marked(t), size, 1), rng.uniform(1, 3), steps=steps)
        < 0.05
    )


@each_seed
def test_plain_series_have_no_effects_and_no_country(seed):
    rng = np.random.default_rng(seed)
    times = days(rng, rng.uniform(1, 8))
    found = []
    for kind, values in plain(rng, times).items():
        series = as_series(values, times)
        found += [kind] if find_effects(series, Calendar()) or guess_country([series]) else []
    assert not found


@each_seed
def test_the_country_is_found_but_not_under_placeholder_dates(seed):
    rng, code = np.random.default_rng(seed), COUNTRIES[seed]
    times = days(rng, rng.uniform(2, 6))
    dips = times.isin(real_holidays(code))
    values = noisy(rng, shop(rng, times) * np.where(dips, rng.choice([0, 0.3, 0.7, 1.6]), 1))
    assert guess_country([as_series(values, times)]) == code
    assert guess_country([as_series(values, times - pd.Timedelta(days=5000))]) is None


def test_many_series_show_a_country_that_none_shows_alone():
    rng = np.random.default_rng(0)
    times = days(rng, 2)
    dips = np.where(times.isin(holidays_of("IT")), 0.8, 1)
    many = [as_series(noisy(rng, shop(rng, times) * dips, 0.2), times) for _ in range(20)]
    assert guess_country(many[:1]) is None and guess_country(many) == "IT"


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("step", ["W-SUN", "W-MON", "MS", "ME"])
def test_sums_follow_the_working_days_that_they_hold(seed, step):
    rng = np.random.default_rng(seed)
    times = pd.date_range("2016-01-04", "2024-12-29")
    working = pd.Series((times.day_of_week < 5) & ~times.isin(holidays_of("DE")), times)
    sides = {"closed": "left", "label": "left"} if step == "W-MON" else {}
    mean = (100.0 * working + 10).resample(step, **sides).sum()[1:-1]
    past = len(mean) * 3 // 4
    series = as_series(noisy(rng, mean.to_numpy(), 0.005)[:past], mean.index[:past])
    factors = find_effects(series, calendar_of("DE")).at(series.start + np.arange(past, len(mean)))[
        1
    ]
    assert np.std(np.log(mean[past:] / factors)) < 0.3 * np.std(np.log(mean[past:]))
    if seed == 0 and step in ("W-SUN", "MS"):
        assert guess_country([series]) == "DE"


@each_seed
@pytest.mark.parametrize("step", ["W", "MS"])
def test_plain_weeks_and_months_have_no_effects(seed, step):
    rng = np.random.default_rng(seed)
    times = pd.date_range("2010", periods=rng.integers(40, 170), freq=step)
    year = 1 + 0.3 * np.sin(2 * np.pi * times.day_of_year.to_numpy() / 365)
    for mean in (year, np.exp(np.cumsum(rng.normal(0, 0.05, len(times))))):
        assert not find_effects(as_series(noisy(rng, mean), times), calendar_of("US"))


def test_a_holiday_takes_only_the_busy_hours_away():
    rng = np.random.default_rng(0)
    times = pd.date_range("2022", "2024-05-01 23:00", freq="h")
    busy = times.normalize().isin(holidays_of("DE")) & (times.hour >= 7) & (times.hour < 19)
    factors = np.where(busy, 0.4, 1)
    series = as_series(noisy(rng, 100 * factors)[:-24], times[:-24])
    found = find_effects(series, calendar_of("DE")).at(series.start + np.arange(len(times)))[1]
    assert found[-24:] == pytest.approx(factors[-24:], abs=0.04)


@each_seed
def test_times_written_as_zero_are_closed_but_chance_zeros_are_not(seed):
    rng = np.random.default_rng(seed)
    times = pd.date_range("2023-03-06", periods=rng.integers(40, 400) * 24, freq="h")
    times = times if seed % 2 else times[::24]
    shut = times.day_of_week.isin(rng.choice(7, rng.integers(1, 4)))
    shut |= (times.hour > 19) | ((times.hour < 8) & bool(seed % 2))
    series = as_series(noisy(rng, np.where(shut, 0, 50.0)), times)
    assert ((find_effects(series, Calendar()).at(series.ordinals)[1] == 0) == shut).all()
    assert not is_count(series)
    chance = as_series(rng.poisson(rng.uniform(0.2, 1.5), len(times)), times)
    assert not find_effects(chance, Calendar(effects=False)) and is_count(chance)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("months", [[11, 12, 1, 2, 3], [8]])
def test_a_closed_season_is_found_and_makes_no_day_beside_it_stand_out(seed, months):
    rng = np.random.default_rng(seed)
    times = days(rng, 5)
    factors = 1.0 - times.month.isin(months)
    series = as_series(noisy(rng, shop(rng, times) * factors)[:-365], times[:-365])
    found = find_effects(series, Calendar()).at(series.start + np.arange(len(times)))[1]
    assert (found == factors).all()


def test_a_refund_does_not_hide_a_closing_day():
    times = pd.date_range("2022", periods=800)
    values = noisy(np.random.default_rng(0), 100.0 * (times.day_of_week < 6))
    values[300] = -4
    series = as_series(values, times)
    assert (
        find_effects(series, Calendar()).at(series.ordinals)[1] == (times.day_of_week < 6)
    ).all()


def test_a_long_weekend_of_minutes_is_no_end():
    times = pd.date_range("2022", periods=96 * 70, freq="15min")
    assert stopping_run(as_series(times.day_of_week < 5, times)) == 0


def test_a_closing_day_is_taken_as_it_now_stands():
    times = pd.date_range("2022", periods=700)
    shut = times.day_of_week == np.where(np.arange(700) < 640, 6, 0)
    series = as_series(noisy(np.random.default_rng(0), np.where(shut, 0, 50.0)), times)
    found = find_effects(series, Calendar(effects=False)).at(series.ordinals[-7:])[1]
    assert ((found == 0) == (times[-7:].day_of_week == 0)).all()


@each_seed
def test_a_dry_season_is_no_count_and_no_end(seed):
    rng = np.random.default_rng(seed)
    times = days(rng, 6)
    flow = river(rng, times) * (times.month > 4)
    series = as_series(flow, times)
    assert not is_count(series) and not stopping_run(series)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Chicago", "Australia/Sydney"])
@pytest.mark.parametrize("step", ["h", "15min"])
def test_steps_follow_the_clock_unless_the_series_follows_the_sun(zone, step):
    times = pd.date_range("2023", "2025-06", freq=step, tz=zone)
    past, rng = len(times) // 3, np.random.default_rng(0)

    def rush_at(hours):
        return as_series(noisy(rng, 1.0 + (hours[:past] == 8)), times[:past])

    series = rush_at(times.hour)
    per_hour = pd.Timedelta("1h") // pd.Timedelta(times.freq)
    steps = local_clock(series)(series.start + np.arange(len(times)))
    assert len(set((steps // per_hour - times.hour) % 24)) == 1
    assert local_clock(rush_at(times.tz_convert("UTC").hour)) is None
    assert (
        local_clock(as_series(series.values[:, 0], times[:past].tz_convert("Asia/Tokyo"))) is None
    )


def test_a_year_and_a_half_shows_a_yearly_cycle_and_noise_seldom_does():
    shown, mistaken = [], []
    for seed in range(60):
        rng, t = np.random.default_rng(seed), np.arange(584)
        cycle = 1 + rng.uniform(0.15, 0.5) * np.sin(2 * np.pi * (t / 365.25 + rng.random()))
        shown.append(repeats_already(noisy(rng, cycle * (1 + t / 4000)), 365.2425))
        others = (rng.normal(size=584), np.cumsum(rng.normal(size=584)), t + rng.normal(size=584))
        mistaken += [repeats_already(values, 365.2425) for values in others]
    assert all(shown) and np.mean(mistaken) < 0.03
