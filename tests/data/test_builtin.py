import numpy as np
import pytest
from scipy.integrate import quad

from neuroevo.data.builtin import load_builtin, mackey_glass
from neuroevo.errors import NeuroevoError


@pytest.mark.parametrize(
    ("name", "first", "last", "first_value"),
    [
        ("mackey_glass", "0", "1200", 1.2),
        ("sunspots", "1700-01-01", "2008-01-01", 5),
        ("nile", "1871-01-01", "1970-01-01", 1120),
        ("co2", "1958-03-29", "2001-12-29", 316.1),
    ],
)
def test_spans(name, first, last, first_value):
    (series,) = load_builtin(name).series
    ends = [series.start, series.start + len(series.values) - 1]
    assert series.frequency.labels(ends) == [first, last]
    assert series.values[0, 0] == first_value


def test_mackey_glass_matches_the_exact_solution_over_two_delays():
    def forcing(s):
        past = 1.2 * np.exp(-0.1 * (s - 17))
        return 0.2 * past / (1 + past**10) * np.exp(-0.1 * (34 - s))

    x = mackey_glass(34)
    assert x[17] == pytest.approx(1.2 * np.exp(-1.7), abs=1e-9)
    assert x[34] == pytest.approx(1.2 * np.exp(-3.4) + quad(forcing, 17, 34)[0], abs=1e-8)


def test_mackey_glass_follows_the_matlab_series(shared_data):
    path = shared_data / "series" / "mackey_glass_mgdata.csv"
    published, ours = np.loadtxt(path, delimiter=",", skiprows=1)[:, 1], mackey_glass()
    assert np.abs(published - ours)[:100].max() < 0.02  # chaos parts the two later on
    assert ours.std() == pytest.approx(published.std(), rel=0.01)


def test_an_unknown_name_lists_the_choices():
    with pytest.raises(NeuroevoError, match="sunspots"):
        load_builtin("moonspots")
