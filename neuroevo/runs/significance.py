"""Whether a difference between two settings is more than chance.

Each function takes a column for each setting, and returns the p-value of every pair. These are
corrected for all the pairs, and not only for those with the best: the same figures chose it.
"""

import itertools
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

from neuroevo.arrays import FloatArray

LEVEL = 0.05
# With fewer, a verdict would rest on the assumption of a bell curve more than on the figures.
FEWEST_SEEDS = 4


def over_seeds(figures: pd.DataFrame) -> pd.DataFrame:
    """Paired t-tests on the rows that both have. NaN for a pair with too few of them."""
    return _every_pair(figures.loc[:, figures.count() >= FEWEST_SEEDS], _t_test).reindex(
        index=figures.columns, columns=figures.columns
    )


def over_problems(figures: pd.DataFrame) -> pd.DataFrame:
    """Sign tests, since each row has units of its own."""
    return _every_pair(figures, _sign_test)


def fewest_problems(settings: int) -> int:
    """Below this, even a win on every problem could be chance."""
    pairs = settings * (settings - 1) / 2
    return next(count for count in itertools.count(1) if pairs * 2 * 0.5**count < LEVEL)


def differences(first: FloatArray, second: FloatArray) -> FloatArray:
    """Of the logarithms where there are any, as errors may span orders of magnitude."""
    both = np.isfinite(first) & np.isfinite(second)
    first, second = first[both], second[both]
    positive = (first > 0).all() and (second > 0).all()
    return np.log(first) - np.log(second) if positive else first - second


def _every_pair(figures: pd.DataFrame, test: Callable[[FloatArray], float]) -> pd.DataFrame:
    columns, count = figures.to_numpy(float).T, figures.shape[1]
    table = np.full((count, count), np.nan)
    for first, second in itertools.combinations(range(count), 2):
        table[first, second] = test(differences(columns[first], columns[second]))
    if (tested := np.isfinite(table)).any():
        table[tested] = _holm(table[tested])
    return pd.DataFrame(np.fmin(table, table.T), figures.columns, figures.columns)


def _t_test(gaps: FloatArray) -> float:
    from scipy.stats import ttest_1samp

    if len(gaps) < FEWEST_SEEDS:
        return np.nan
    if not gaps.any():
        return 1.0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # Models with no randomness give one gap.
        return float(ttest_1samp(gaps, 0).pvalue)


def _sign_test(gaps: FloatArray) -> float:
    from scipy.stats import binomtest

    wins, untied = int((gaps > 0).sum()), int(np.count_nonzero(gaps))
    return float(binomtest(wins, untied).pvalue) if untied else 1.0


def _holm(p_values: FloatArray) -> FloatArray:
    order = np.argsort(p_values)
    corrected = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1)[np.argsort(order)]
