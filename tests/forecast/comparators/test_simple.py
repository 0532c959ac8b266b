import numpy as np
import pytest

from neuroevo.problems.forecast.features.task import Task

NAN = np.nan


def test_naive_repeats_the_last_known_value(monthly, fit):
    series = monthly([NAN, 2, 7, NAN, 3])
    forecast = fit("naive", series).forecast(series, np.arange(5), 2)
    assert forecast.tolist() == [[4, 4], [2, 2], [7, 7], [7, 7], [3, 3]]


def test_seasonal_naive_goes_back_whole_seasons_over_gaps(monthly, fit):
    series = monthly([1, 2, 3, 4, NAN, 6, 7])
    model = fit("seasonal_naive", series, Task("y", season=3))
    assert model.forecast(series, np.array([0, 5, 6]), 4).tolist() == [
        [1, 1, 1, 1],
        [4, 2, 6, 4],
        [2, 6, 7, 2],
    ]


@pytest.mark.parametrize("name", ["seasonal_naive", "climatology", "ar"])
def test_a_pure_season_is_continued_at_any_stride(name, monthly, fit):
    pattern = np.random.default_rng(0).normal(size=12)
    series = monthly(pattern[np.arange(5, 65) % 12], start=5)
    model = fit(name, series, Task("y", stride=5, seasons=(12.0,), season=12))
    expected = pattern[(64 + 5 * np.arange(1, 7)) % 12]
    assert model.forecast(series, np.array([59]), 6)[0] == pytest.approx(expected)


def test_climatology_is_the_mean_of_each_month(monthly, fit):
    years = np.random.default_rng(0).gamma(2, size=(9, 12))
    years[3, 4] = NAN
    series = monthly(years.ravel())
    model = fit("climatology", series, Task("y", seasons=(12.0,), season=12))
    assert model.forecast(series, np.array([107]), 12)[0] == pytest.approx(np.nanmean(years, 0))
