from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from neuroevo.comparators.comparison import comparison_table
from neuroevo.metrics import diebold_mariano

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


def test_without_arma_or_a_test_period_those_figures_are_blank():
    alone = record("evolved", ERRORS[0])
    assert comparison_table([alone]).gain_over_arma.isna().all()
    alone.test = pd.DataFrame()
    [row] = comparison_table([alone]).itertuples()
    assert np.isnan(row.test_rmse)
    assert row.train_rmse > 0
