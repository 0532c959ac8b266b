"""Made-up records whose mean is known."""

from functools import cache

import holidays
import numpy as np
import pandas as pd

from neuroevo.data.frames import table_from_frame


def days(rng, years):
    end = pd.Timestamp("2022-01-01") + pd.Timedelta(days=int(rng.integers(900)))
    return pd.date_range(end=end, periods=round(365 * years))


def shop(rng, times):
    """A level with a trend, a week and a year."""
    t = (times - times[0]).days.to_numpy()
    week = rng.uniform(0.7, 1.4, 7)[times.day_of_week]
    year = 1 + rng.uniform(0, 0.2) * np.sin(2 * np.pi * (t / 365.25 + rng.random()))
    return 10 ** rng.uniform(1, 4) * week * year * (1 + rng.uniform(-0.05, 0.15) * t / 365)


def noisy(rng, mean, size=0.04):
    return mean * rng.lognormal(-(size**2) / 2, size, len(mean))


@cache
def holidays_of(code):
    country, _, region = code.partition("-")
    return pd.to_datetime(
        list(holidays.country_holidays(country, region or None, range(2012, 2027)))
    )


def river(rng, times):
    """Floods of a wet season, which ebb over days."""
    wet = 1.05 + np.sin(2 * np.pi * (times.day_of_year.to_numpy() / 365.25 + rng.random()))
    rain = (rng.random(len(times)) < 0.15 * wet) * rng.pareto(2.5, len(times)) * 10
    return 0.1 + np.convolve(rain, rng.uniform(0.3, 0.9) ** np.arange(60))[: len(times)]


def plain(rng, times):
    """Series of every sort on which the calendar has no effect."""
    n = len(times)
    return {
        "river": river(rng, times),
        "shop": noisy(rng, shop(rng, times), rng.uniform(0.01, 0.3)),
        "noise": rng.normal(size=n),
        "wild": 100 + rng.standard_t(3, n),
        "walk": 100 * np.exp(np.cumsum(rng.normal(0, 0.01, n))),
        "counts": rng.poisson(rng.uniform(0.1, 5), n),
    }


def as_series(values, times, **options):
    from neuroevo.data.options import ReadOptions

    frame = pd.DataFrame({"y": np.asarray(values, dtype=float)}, times)
    return table_from_frame(frame, ReadOptions(**options)).series[0]
