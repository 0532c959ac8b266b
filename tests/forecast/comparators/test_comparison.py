from itertools import product
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from neuroevo.metrics import diebold_mariano
from neuroevo.problems.forecast.comparators.comparison import _test, comparison_table

RNG = np.random.default_rng(0)
OBSERVED = RNG.gamma(9, size=60)
ERRORS = RNG.normal(size=(2, 60)) * [[1], [1.5]]


def record(name, errors, steps=1):
    origin, step = np.divmod(np.arange(60), steps)
    columns = {"series": "", "origin": origin, "step": step + 1, "observed": OBSERVED}
    test = pd.DataFrame(columns | {"forecast": OBSERVED + errors})
    train = test.assign(forecast=OBSERVED + errors / 2)
    return SimpleNamespace(name=name, train=train, test=test, error=None)


def test_the_table_holds_scores_extremes_gain_and_significance():
    failed = SimpleNamespace(name="svr", train=pd.DataFrame(), test=pd.DataFrame(), error="short")
    records = [record("evolved", ERRORS[0]), record("arma", ERRORS[1]), failed]
    table = comparison_table(records).set_index("model")
    ours, theirs = np.sqrt((ERRORS**2).mean(axis=1))
    p_value = stats.ttest_rel(*ERRORS**2).pvalue

    assert list(table.index) == ["evolved", "arma", "svr", "observed"]
    row = table.loc["evolved"]
    assert [row.train_rmse, row.test_rmse] == pytest.approx([ours / 2, ours])
    assert row.gain_over_arma == pytest.approx(100 * (theirs - ours) / theirs)
    assert [row.p_vs_arma, table.p_vs_model["arma"]] == pytest.approx([p_value, p_value])
    assert row.highest == (OBSERVED + ERRORS[0]).max()
    assert table.lowest["observed"] == OBSERVED.min()
    assert table.loc["svr"].dropna().to_dict() == {"error": "short"}


def test_several_steps_are_tested_by_origin_with_their_overlap():
    table = comparison_table([record("evolved", ERRORS[0], 3), record("arma", ERRORS[1], 3)])
    expected = diebold_mariano(*ERRORS.reshape(2, 20, 3), horizon=3)
    assert table.p_vs_arma[0] == pytest.approx(expected.p_value)


def panel_errors(rng, keys, worse):
    """Two models' errors, which add up over the steps and are mostly common to the series."""
    series, origin, step = keys.T
    shocks = 2 * rng.normal(size=(2, 1, 200)) + rng.normal(size=(2, 8, 200))
    walks = shocks.cumsum(axis=2) * np.array([1, worse])[:, None, None]
    return walks[:, series, origin + step] - walks[:, series, origin]


def rejected(layout, steps, worse=1.0, trials=120):
    rng = np.random.default_rng(0)
    keys = np.array(list(product(range(8), range(80), range(1, steps + 1))))
    if layout == "staggered":
        keys[:, 1] += 9 * keys[:, 0]
    if layout == "gappy":
        keys = keys[(rng.random((8, 80)) < 0.7)[keys[:, 0], keys[:, 1]] & (keys[:, 1] // 10 != 3)]
    frame = pd.DataFrame(keys, columns=["series", "origin", "step"])
    if layout == "interleaved":  # weeks that end on different days
        frame["origin"] = 7 * frame["origin"] + frame["series"] % 7
    sizes = 10.0 ** keys[:, 0] if layout == "sizes" else 1
    index = pd.MultiIndex.from_frame(frame)
    p_values = [
        _test(*(pd.Series((sizes * one) ** 2, index) for one in errors), stride=1).p_value
        for errors in (panel_errors(rng, keys, worse) for _ in range(trials))
    ]
    return np.mean(np.array(p_values) < 0.05)


@pytest.mark.parametrize(
    ("layout", "steps"),
    [
        ("aligned", 1),
        ("sizes", 6),
        ("staggered", 3),
        ("gappy", 3),
        ("interleaved", 3),
    ],
)
def test_correlated_series_keep_the_level_and_the_power_of_the_test(layout, steps):
    assert 0.01 <= rejected(layout, steps) <= 0.1
    assert rejected(layout, steps, worse=2, trials=10) >= 0.7


def test_copies_of_a_series_add_no_evidence_and_sizes_no_weight():
    def p_value(*series):
        records = [record("evolved", ERRORS[0]), record("arma", ERRORS[1])]
        for one in records:
            values = one.test[["observed", "forecast"]]
            one.test = pd.concat(
                one.test.assign(series=str(name), **size * values.apply(np.roll, shift=shift))
                for name, (size, shift) in enumerate(series)
            )
        return comparison_table(records).p_vs_arma[0]

    assert p_value((1, 0), (1, 0), (0, 0)) == pytest.approx(p_value((1, 0)))
    assert p_value((1, 0), (1000, 7)) == pytest.approx(p_value((1, 0), (1, 7)))


def test_without_arma_or_a_test_period_those_figures_are_blank():
    alone = record("evolved", ERRORS[0])
    assert comparison_table([alone]).gain_over_arma.isna().all()
    alone.test = pd.DataFrame()
    [row] = comparison_table([alone]).itertuples()
    assert np.isnan(row.test_rmse)
    assert row.train_rmse > 0
