import numpy as np
import pytest

from neuroevo.data.calendar import Index
from neuroevo.data.table import Series, Table
from neuroevo.errors import NeuroevoError


def table_of(**columns):
    values = np.array(list(columns.values()), dtype=float).T
    return Table(tuple(columns), (Series("", Index(), 0, values),))


def test_columns_are_found_whatever_their_case_accents_or_unit():
    table = table_of(**{"Débit (m³/s)": [1], "q": [2], "Q": [3]})
    assert [table.column(name, "data.target") for name in ("debit", "q", "Q")] == [0, 1, 2]
    with pytest.raises(NeuroevoError, match=r"'rain'.*data\.target.*'q', 'Q'"):
        table.column("rain", "data.target")


def test_the_target_is_found_only_where_one_column_makes_sense():
    assert table_of(flow=[5, 5]).default_target() == "flow"
    assert table_of(area=[5, 5], flow=[1, 2]).default_target() == "flow"
    assert table_of(price=[3, 4], y=[1, 2]).default_target() == "y"
    with pytest.raises(NeuroevoError, match="'rain', 'flow'"):
        table_of(rain=[3, 4], flow=[1, 2]).default_target()
