import numpy as np
import pytest
from statsmodels.tsa.seasonal import seasonal_decompose
from statsmodels.tsa.stattools import acf, pacf

from neuroevo.data.builtin import load_builtin
from neuroevo.problems.forecast.features import seasons
from neuroevo.problems.forecast.features.seasons import has_short_pattern

TIME = np.arange(1700)
NOISE = np.random.default_rng(0).normal(size=len(TIME))


def test_acf_and_pacf_equal_statsmodels():
    values = np.convolve(NOISE, [1, 0.8, 0.3], "same")
    ours = seasons.autocorrelation(values, 20)
    np.testing.assert_allclose(ours, acf(values, nlags=20), atol=1e-12)
    expected = pacf(values, nlags=20, method="ldb")
    np.testing.assert_allclose(seasons.partial_autocorrelation(ours), expected, atol=1e-12)


@pytest.mark.parametrize("period", [7, 12])
def test_the_profile_equals_a_classical_decomposition(period):
    values = (0.1 * TIME + TIME % period + NOISE)[:200]
    profile = seasons.seasonal_profile(seasons.detrend(values, period), TIME[:200], period)
    expected = seasonal_decompose(values, period=period).seasonal[:period]
    np.testing.assert_allclose(profile - profile.mean(), expected, atol=1e-9)


def test_a_plain_index_gives_up_both_of_its_seasons():
    day, weekend = np.sin(2 * np.pi * TIME / 24), TIME % 168 >= 120
    values = 10 * day * np.where(weekend, 0.3, 1) + 0.1 * NOISE
    assert seasons.detect_seasons(values) == (24, 168)


def test_trends_walks_and_cycles_are_no_season():
    sunspots = load_builtin("sunspots").series[0].values[:, 0]
    for values in (TIME * 2.0, NOISE.cumsum(), NOISE, sunspots):
        assert seasons.detect_seasons(values) == ()
    assert not seasons.is_seasonal(TIME + NOISE, 12)
    assert seasons.is_seasonal(TIME + NOISE + TIME % 12, 12)


def test_shrinking_flattens_noise_and_spares_a_real_season():
    def swing(values, shrink):
        return seasons.seasonal_profile(values, TIME[:48], 12, shrink).std()

    assert swing(NOISE[:48], True) < 0.5 * swing(NOISE[:48], False)
    real = NOISE[:48] + 3 * (TIME[:48] % 12)
    assert swing(real, True) == pytest.approx(swing(real, False), rel=0.01)


@pytest.mark.parametrize(("size", "expected"), [(0.0, False), (0.1, False), (1.0, True)])
def test_a_mere_trace_of_a_week_is_no_pattern(size, expected):
    days = np.arange(20_000)
    walk = np.cumsum(np.random.default_rng(0).normal(size=len(days)))
    assert has_short_pattern(walk + size * (days % 7 > 4), (7, 365.25)) == expected
