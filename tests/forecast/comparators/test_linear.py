import numpy as np
import pytest
from scipy.signal import lfilter

from neuroevo.problems.forecast.comparators import recursion
from neuroevo.problems.forecast.comparators.settings import ArmaSettings, ArmaxSettings, ArSettings
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import head


def noise(rows, seed=0):
    return np.random.default_rng(seed).normal(size=rows)


def test_ar_chooses_and_forecasts_as_statsmodels_does(monthly, fit):
    from statsmodels.tsa.ar_model import AutoReg, ar_select_order

    values = lfilter([1], [1, -0.5, 0.3, -0.25], noise(600))
    series = monthly(values)
    model = fit("ar", series)
    assert model.order.ar == len(ar_select_order(values, 14, ic="aic").ar_lags) >= 3
    expected = AutoReg(values, model.order.ar).fit()
    assert model.coefficients[1:] == pytest.approx(expected.params[1:])
    assert model.forecast(series, np.array([599]), 9)[0] == pytest.approx(expected.forecast(9))
    assert model.coefficients[1:4] == pytest.approx([0.5, -0.3, 0.25], abs=0.08)


def test_ar_1_on_standardised_months_matches_the_textbook(monthly, fit):
    months = np.arange(1, 13)
    years = 50 * months + months * lfilter([1], [1, -0.6], noise(960)).reshape(80, 12)
    series = monthly(years.ravel())
    model = fit("ar", series, Task("y", seasons=(12.0,), season=12), ar=ArSettings(order=1))
    z = ((years - years.mean(0)) / years.std(0)).ravel()
    slope, constant = np.polyfit(z[:-1], z[1:], 1)
    january = years[:, 0].mean() + years[:, 0].std() * (constant + slope * z[-1])
    assert model.forecast(series, np.array([959]), 1)[0, 0] == pytest.approx(january)
    assert slope == pytest.approx(0.6, abs=0.05)


def test_gaps_are_not_closed_up(monthly, fit):
    values = lfilter([1], [1, 0.8], noise(3000))
    values[::3] = np.nan
    model = fit("ar", monthly(values), ar=ArSettings(order=1))
    assert model.coefficients[1] == pytest.approx(-0.8, abs=0.04)


def test_an_explosive_fit_is_damped(monthly, fit):
    series = monthly(1.3 ** np.arange(30))
    forecast = fit("ar", series, ar=ArSettings(order=1)).forecast(series, np.array([29]), 1000)
    assert forecast.max() < 1e3 * series.values.max()


def test_arma_recovers_order_and_coefficients_from_logs(monthly, fit):
    series = monthly(np.exp(lfilter([1, 0.5], [1, -0.7], noise(1200)) / 3))
    model = fit("arma", series, arma=ArmaSettings(max_order=[2, 1]))
    assert model.describe().startswith("ARMA(1,1) on logs")
    assert model.coefficients[1:] == pytest.approx([0.7, 0.5], abs=0.05)


def test_arma_forecasts_with_fixed_coefficients_match_the_kalman_filter(monthly, fit):
    from statsmodels.tsa.arima.model import ARIMA

    values = lfilter([1, 0.4, 0.3], [1, -0.6], noise(700))
    series = monthly(values)
    model = fit("arma", head(series, 500), arma=ArmaSettings(order=[1, 2]))
    expected = ARIMA(values[:500], order=(1, 0, 2)).fit().apply(values)
    one_step = model.forecast(series, np.arange(499, 699), 1)[:, 0]
    assert one_step == pytest.approx(expected.predict(500, 699), abs=0.03)
    ahead = model.forecast(series, np.array([699]), 6)[0]
    assert ahead == pytest.approx(expected.forecast(6), abs=0.03)


def test_armax_recovers_its_difference_equation_across_gaps(monthly, fit):
    rain = noise(1500, 1)
    flow = lfilter([0, 0.8, -0.3], [1, -0.7], rain) + lfilter([1, 0.4], [1, -0.7], noise(1500) / 2)
    flow[100:130] = rain[700] = np.nan
    options = ArmaxSettings(max_order=[1, 2, 1])
    model = fit("armax", monthly(flow, rain), Task("flow", ("rain",)), armax=options)
    assert model.describe().startswith("ARMAX(1,2,1)")
    units = np.nanstd(flow) / np.nanstd(rain)
    found = model.coefficients[1:] * [1, units, units, 1]
    assert found == pytest.approx([0.7, 0.8, -0.3, 0.4], abs=0.05)


def test_armax_reads_an_input_that_is_known_in_advance(monthly, fit):
    rain = noise(300)
    flow = lfilter([2], [1, -0.5], rain)
    series, task = monthly(flow, rain), Task("flow", future_inputs=("rain",))
    model = fit("armax", head(series, 200), task, armax=ArmaxSettings(order=[1, 1, 0]))
    assert model.forecast(series, np.array([250]), 20)[0] == pytest.approx(flow[251:271])


def test_armax_without_an_input_says_that_it_has_no_input_lags(monthly, fit):
    assert fit("armax", monthly(noise(50))).describe().startswith("ARMAX(1,0,1)")


def test_origins_taken_in_blocks_give_the_same_forecasts(monthly, fit, monkeypatch):
    series = monthly(noise(200).cumsum())
    model = fit("ar", series)
    whole = model.forecast(series, np.arange(200), 4)
    monkeypatch.setattr(recursion, "_CELLS_AT_ONCE", 70)
    assert model.forecast(series, np.arange(200), 4) == pytest.approx(whole)
