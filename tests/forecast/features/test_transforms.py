from itertools import product

import numpy as np
import pandas as pd
import pytest
from sklearn.preprocessing import MinMaxScaler, StandardScaler

from neuroevo.data.calendar import Frequency
from neuroevo.data.table import Series
from neuroevo.problems.forecast.features.splits import split_series
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.transforms import Preparation, Scaler, unbend
from neuroevo.problems.forecast.features.windows import head

PLAIN, YEARLY = Task("y"), Task("y", seasons=(12,))
MONTHLY = Frequency.named("MS")
VALUES = np.random.default_rng(0).gamma(2, 1, (120, 2)) * (1 + np.arange(120) % 12)[:, None]
SERIES = Series("", MONTHLY, MONTHLY.ordinal_at("2000-04-01"), VALUES)


@pytest.mark.parametrize(
    ("scaling", "peer"), [("standard", StandardScaler), ("minmax", MinMaxScaler)]
)
def test_scaling_equals_scikit_learn_fitted_on_training_rows(scaling, peer):
    scaler = Scaler.fit(head(SERIES, 60), PLAIN, Preparation(scaling=scaling))
    np.testing.assert_allclose(scaler.apply(SERIES), peer().fit(VALUES[:60]).transform(VALUES).T)


def test_the_margin_is_a_tenth_or_with_a_trend_a_half():
    rising = Series("", MONTHLY, 0, np.arange(50.0)[:, None])
    for series, low in ((rising, 0.5 / 2), (SERIES, 0.1 / 1.2)):
        scaled = Scaler.fit(series, PLAIN, Preparation(scaling="minmax", margin=None)).apply(series)
        assert (scaled[0].min(), scaled[0].max()) == pytest.approx((low, 1 - low))


def test_seasonal_standardisation_equals_a_groupby():
    values = VALUES / VALUES.mean() + np.random.default_rng(1).normal(size=VALUES.shape)
    series = Series("", MONTHLY, 5, values)
    months = pd.DataFrame(values).groupby(np.arange(120) % 12)
    expected = (values - months.transform("mean")) / months.transform("std", ddof=0)
    found = Scaler.fit(series, YEARLY, Preparation(seasonal="standard")).apply(series)
    np.testing.assert_allclose(found, expected.T, atol=1e-9)


@pytest.mark.parametrize("offset", [0, -30])
def test_every_preparation_is_undone_exactly(offset):
    values = VALUES + offset
    values[[3, 50], 0] = offset, np.nan
    series = Series("", MONTHLY, 7, values)
    modes = product([1.0, 0.5, 0.0], ["none", "mean", "recent", "standard"], ["standard", "level"])
    for power, seasonal, scaling in modes:
        scaler = Scaler.fit(series, YEARLY, Preparation(power, 0.5, seasonal, scaling))
        shift, factor = scaler.affine(7 + np.arange(120))
        restored = unbend(scaler.apply(series)[0] * factor + shift, power, scaler.shifts[0])
        np.testing.assert_allclose(restored, values[:, 0], atol=1e-9)


def test_a_constant_column_scales_to_zero():
    series = Series("", MONTHLY, 0, np.column_stack([VALUES[:, 0], np.full(120, 0.1)]))
    assert not Scaler.fit(series, PLAIN, Preparation()).apply(series)[1].any()


@pytest.mark.parametrize(
    ("test", "first"), [(0.25, 90), (18, 102), ("2008-04-01", 96), (2009, 105), (0, 120)]
)
def test_the_test_period_is_a_fraction_a_count_or_a_time(test, first):
    split = split_series(SERIES, Task("x"), test, 10)
    assert split[1:] == (first - 10, first, 120)
    assert 0 < split.calibration < split.validation


def test_the_recent_profile_follows_a_season_that_has_changed():
    wave = np.sin(2 * np.pi * np.arange(240) / 12)
    series = Series("", MONTHLY, 0, (wave * np.where(np.arange(240) < 140, 1, 3))[:, None])
    mean, recent = (
        Scaler.fit(series, YEARLY, Preparation(seasonal=mode)).swings[0].max()
        for mode in ("mean", "recent")
    )
    assert (mean, recent) == pytest.approx((1.8, 2.75), abs=0.1)
