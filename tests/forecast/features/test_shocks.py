import json
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pytest

from neuroevo.arrays import FloatArray
from neuroevo.data.calendar import Frequency
from neuroevo.data.table import Series
from neuroevo.problems.forecast.features.shocks import Shock, describe, find_shocks, repaired
from neuroevo.problems.forecast.features.windows import head

pytestmark = pytest.mark.filterwarnings("error")

Rng = np.random.Generator
SEEDS = range(20)
ROWS = {"MS": (72, 200), "QS": (40, 80), "7D": (170, 330), "D": (760, 1200), "h": (700, 1500)}
PLAIN = [*ROWS, "price"]


def series_of(values: FloatArray, frequency: str = "D") -> Series:
    grid = Frequency.named(frequency)
    start = 0 if frequency == "index" else grid.ordinal_at("2015-01-01")
    return Series("", grid, start, np.array(values, dtype=float).reshape(len(values), -1))


def plain(rng: Rng, kind: str) -> Series:
    """Sales with a trend, seasons and noise, or a price that walks at random."""
    if kind == "price":
        steps = rng.normal(2e-4, rng.uniform(0.002, 0.015), rng.integers(300, 2000))
        return series_of(50 * np.exp(steps.cumsum()), "B")
    rows = np.arange(rng.integers(*ROWS[kind]))
    logs = rng.uniform(-0.2, 0.7) * rows / len(rows)
    logs += rng.normal(0, rng.uniform(0.01, 0.06), len(rows))
    for period in Frequency.named(kind).seasons:
        logs += rng.uniform(0.05, 0.25) * np.sin(2 * np.pi * (rows / period + rng.random()))
    return series_of(np.round(10 ** rng.uniform(2, 4) * np.exp(logs), 2), kind)


def copy_of(series: Series) -> tuple[Series, FloatArray]:
    values = series.values.copy()
    return replace(series, values=values), values[:, 0]


def mended(spoilt: Series, truth: Series, kinds: set[str], within: float) -> bool:
    shocks = find_shocks(spoilt)
    clean = repaired(spoilt, shocks)
    assert not find_shocks(clean)
    error = np.nanmax(np.abs(clean.values / truth.values - 1))
    return {shock.kind for shock in shocks} == kinds and bool(error < within)


def slips(rng: Rng, kind: str) -> bool:
    truth = plain(rng, kind)
    spoilt, values = copy_of(truth)
    rows = [len(values) - rng.integers(1, 4), *rng.choice(len(values) // 5 - 2, 2, False) * 5 + 3]
    for row in rng.choice(rows, rng.integers(1, 4), replace=False):
        values[row : row + rng.choice([1, 1, 2])] *= rng.choice([10, 100, 1e3, 0.1, 0.01, 1e-3, -1])
    return mended(spoilt, truth, {"slip"}, 0.3)


def collapse(rng: Rng, kind: str) -> bool:
    truth = plain(rng, kind)
    spoilt, values = copy_of(truth)
    shortest, longest = {"MS": (3, 22), "QS": (3, 7), "7D": (4, 50)}.get(kind, (21, 90))
    length = rng.integers(shortest, longest)
    depth = rng.choice([0, 0.05, 0.2, 0.3, 0.45]) * rng.uniform(rng.choice([0.5, 1]), 1, length)
    factors = np.append(depth, np.linspace(depth[-1], 1, rng.integers(2, 6))[1:-1])
    start = rng.integers(len(values) // 3, len(values) - len(factors) - shortest)
    values[start : start + len(factors)] *= factors
    return mended(spoilt, truth, {"collapse"}, 0.4)


def units(rng: Rng, kind: str) -> bool:
    truth = plain(rng, kind)
    spoilt, values = copy_of(truth)
    factor = rng.choice([10, 100, 1e3, 1e6, 7.5345, 1936.27]) ** rng.choice([1, -1])
    values[: len(values) - rng.choice([4 if factor in (1e3, 1e6) else 12, len(values) // 3])] /= (
        factor
    )
    if rng.random() < 0.3:
        values[: len(values) // 4] *= 1000
    return mended(spoilt, truth, {"unit"}, 0.15)


def code(rng: Rng, kind: str) -> bool:
    truth = plain(rng, kind)
    truth = replace(truth, values=truth.values / truth.values.mean() * 100)
    spoilt, values = copy_of(truth)
    value, longest = rng.choice([-200, -1, 9999, 32767, 0]), rng.choice([1, len(values) // 80 + 1])
    for row in rng.choice(len(values) - 1, rng.integers(4, 9), replace=False):
        values[row : row + rng.integers(1, longest + 1)] = value
    return mended(spoilt, truth, {"code"}, 1e-9)


@pytest.mark.parametrize(
    ("trial", "kind"),
    [
        (trial, kind)
        for trial in (slips, collapse, units, code)
        for kind in PLAIN
        if (trial, kind) != (collapse, "h")  # a few days' dip may be a holiday
    ],
)
def test_shocks_are_found_and_repaired(trial: Callable[[Rng, str], bool], kind: str) -> None:
    assert np.mean([trial(np.random.default_rng(seed), kind) for seed in SEEDS]) >= 0.8


def river(rng: Rng) -> Series:
    rows = np.arange(rng.integers(400, 3000))
    wet = rng.random(len(rows)) < 0.1 * (1.05 + np.sin(2 * np.pi * rows / 365.25))
    rain = wet * rng.lognormal(1, rng.uniform(0.8, 1.5), len(rows))
    flow = np.convolve(rain, rng.uniform(0.4, 0.95) ** np.arange(200))[: len(rows)]
    return series_of(np.round(flow + rng.choice([0, 0.3]), 2))


def rain(rng: Rng) -> Series:
    return series_of(np.round((rng.random(900) < 0.4) * rng.gamma(0.6, 9, 900), 1))


def counts(rng: Rng) -> Series:
    sizes = rng.poisson(rng.choice([0.1, 1, 4, 12]), 300) * rng.choice([1, 1, 1, 6], 300)
    return series_of(sizes, rng.choice(["D", "7D", "MS"]))


def labels(rng: Rng) -> Series:
    marks = rng.choice([0, 1, rng.choice([2, 99])], 800, p=[0.02, 0.96, 0.02])
    spend = rng.normal(1000, 30, 800) * (rng.random(800) < 0.85)
    return series_of(np.column_stack([rng.random(800) < 0.03, marks, spend]))


def closed(rng: Rng) -> Series:
    series, values = copy_of(plain(rng, kind := rng.choice(["D", "h", "MS"])))
    period = int(series.frequency.seasons[0])
    values[series.ordinals % period < (11 if kind == "h" else rng.integers(1, 3))] = 0
    return series


def electricity(rng: Rng) -> Series:
    series, values = copy_of(plain(rng, "h"))
    values *= np.where(rng.random(len(values)) < 0.02, 1 + rng.lognormal(0.7, 1, len(values)), 1)
    values *= np.where(rng.random(len(values)) < 0.01, rng.uniform(-1.5, 0.5, len(values)), 1)
    return series


def promotions(rng: Rng) -> Series:
    series, values = copy_of(plain(rng, rng.choice(["D", "7D"])))
    for row in rng.choice(len(values) // 8, rng.integers(1, 15), replace=False) * 8:
        values[row : row + rng.integers(1, 8)] *= rng.uniform(2, 5)
    return series


def growth(rng: Rng) -> Series:
    rates = 1e4 / (1 + np.exp(-rng.uniform(0.05, 0.8) * (np.arange(150) - 60)))
    return series_of(rng.poisson(rates), rng.choice(["D", "MS"]))


def holidays(rng: Rng) -> Series:
    series, values = copy_of(plain(rng, "D"))
    fixed, depth = rng.choice(365, 6), rng.choice([0, 0.1])
    shutdown = np.arange(rng.choice([1, 14])) + rng.integers(350)
    for year in range(4):
        moving = 85 + rng.integers(30) + np.array([0, 3, 41, 52])
        days = np.concatenate([fixed, shutdown, moving]) + int(365.25 * year + 0.5)
        values[days[days < len(values)]] *= depth
    return series


def yearly_events(rng: Rng) -> Series:
    series, values = copy_of(plain(rng, "D"))
    factor, length = [(12, 1), (12, 3), (0, 28), (0.2, 40)][rng.integers(4)]
    values[(np.arange(len(values)) - rng.integers(30, 90)) % 365 < length] *= factor
    return series


def paydays(rng: Rng) -> Series:
    series, values = copy_of(plain(rng, "D"))
    days = series.frequency.times(series.ordinals).day
    values[np.isin(days, rng.choice(28, rng.integers(1, 3)) + 1)] *= rng.choice([10, 30])
    return series


def new_level(rng: Rng) -> Series:
    series, values = copy_of(plain(rng, rng.choice(PLAIN)))
    rest = values[rng.integers(len(values) // 2, len(values) - 3) :]
    rest *= rng.choice([0, 0.25, 0.5, 3])
    return series


def any_plain(rng: Rng) -> Series:
    return plain(rng, rng.choice(PLAIN))


HARMLESS = [
    *(any_plain, river, rain, counts, labels, closed, electricity, promotions, growth),
    *(holidays, yearly_events, paydays, new_level),
]


@pytest.mark.parametrize("make", HARMLESS)
def test_nothing_is_found_in(make: Callable[[Rng], Series]) -> None:
    for seed in SEEDS:
        series = make(np.random.default_rng(seed))
        assert not find_shocks(series), seed
        assert not find_shocks(head(series, len(series.values) * 3 // 4)), seed


@pytest.mark.parametrize("frequency", ["index", "D", "MS", "YS", "min"])
def test_odd_series_raise_nothing(frequency: str) -> None:
    rng = np.random.default_rng(0)
    for values in ([1, 1000, 1], [np.nan] * 40, [0] * 40, [-5] * 40, []):
        assert not find_shocks(Series("", Frequency.named(frequency), 0, np.c_[values] * 1.0))
    for _ in range(100):
        pool = [*rng.normal(100, 3, 20), np.nan, 0, -100, 1e5, 0.1]
        values = np.repeat(
            rng.choice(pool, 60, p=rng.dirichlet([0.4] * 25)), rng.integers(1, 4, 60)
        )
        series = series_of(values[: rng.integers(1, 120)], frequency)
        assert not np.isinf(repaired(series, find_shocks(series)).values).any()


def test_all_kinds_in_one_record_with_gaps_and_an_input() -> None:
    rng = np.random.default_rng(1)
    truth = plain(rng, "D")
    values = np.repeat(truth.values, 2, axis=1)
    values[rng.choice(len(values), 40), 0] = np.nan
    values[:200, 0] *= 1000
    values[400:450, 0] *= 0.3
    values[600, 0] = slip = 100 * truth.values[600, 0]
    values[[30, 31, 500], 1] = -200
    series = replace(truth, values=values)
    shocks = find_shocks(series)
    assert [Shock(*shock) for shock in json.loads(json.dumps(shocks))] == shocks
    assert abs(shocks[2].value - 0.3) < 0.05 and abs(shocks[2].last - series.start - 449) <= 1
    (end,) = series.frequency.labels([shocks[2].last])
    assert [describe(shock, series, "sales").split(":")[0] for shock in shocks] == [
        "sales holds -200 repeatedly from 2015-01-31 to 2016-05-15, far from its other values",
        "sales is 1,000 times smaller from 2015-07-20 on",
        f"sales fell to {shocks[2].value:.0%} of its usual level from 2016-02-05 to {end} "
        "and came back",
        f"sales is {slip:.12g} on 2016-08-23, far from the values around it",
    ]
    assert np.nanmax(np.abs(repaired(series, shocks).values / truth.values - 1)) < 0.25


def test_a_slip_is_found_in_a_series_of_either_sign() -> None:
    noise = np.random.default_rng(0).normal(0, 1, 400)
    for values in (noise - 50, noise + 8 * np.sin(np.arange(400) / 20)):
        values[350] *= 100
        series = series_of(values, "index")
        assert find_shocks(series) == [Shock("slip", 0, 350, 350, values[350])]
        assert abs(repaired(series, find_shocks(series)).values[350, 0] - values[350] / 100) < 4


def test_closed_days_stay_closed_in_a_repaired_collapse() -> None:
    series, values = copy_of(plain(np.random.default_rng(0), "D"))
    values[::7] = 0
    values[300:360] = 0
    clean = repaired(series, find_shocks(series)).values[:, 0]
    assert np.array_equal(clean == 0, np.arange(len(clean)) % 7 == 0)


def test_only_codes_reach_beyond_their_dates() -> None:
    series = series_of(np.array([1.0, 2, -200, 4]), "index")
    assert repaired(series, []) is series
    outside = [Shock(kind, 0, at, at, 10) for kind in ("slip", "unit") for at in (-3, 9)]
    clean = repaired(series, [*outside, Shock("code", 0, -9, -5, -200)])
    np.testing.assert_array_equal(clean.values[:, 0], [1, 2, np.nan, 4])
    assert series.values[2, 0] == -200
