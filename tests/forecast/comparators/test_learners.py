import numpy as np
import pytest
import torch

from neuroevo.problems.forecast.comparators.anfis import Anfis, Sugeno
from neuroevo.problems.forecast.comparators.gp import Gp
from neuroevo.problems.forecast.comparators.sce import minimise
from neuroevo.problems.forecast.comparators.settings import (
    AnfisSettings,
    AnnSettings,
    ComparatorSettings,
    GpSettings,
    SvrSettings,
)
from neuroevo.problems.forecast.comparators.svr import Svr
from neuroevo.problems.forecast.comparators.trees import Evaluator, Tree, TreeGenome
from neuroevo.problems.forecast.comparators.windowed import Samples
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import head


def samples_of(function, inputs, rows=200):
    return [Samples(x, function(x)) for x in np.random.default_rng(0).random((2, rows, inputs))]


@pytest.mark.parametrize("name", ["ann", "anfis", "gp", "svr"])
@pytest.mark.parametrize("stride", [1, 2])
def test_the_logistic_map_is_learnt_and_iterated(name, stride, monthly, fit):
    values = [0.3, 0.6][:stride]
    while len(values) < 260:
        values.append(3.8 * values[-stride] * (1 - values[-stride]))
    series, task = monthly(values), Task("y", stride=stride)
    budgets = {
        "ann": AnnSettings(hidden=[1, 4], epochs=500),
        "anfis": AnfisSettings(rules=[4], epochs=10),
        "gp": GpSettings(population_size=300, generations=12),
        "svr": SvrSettings(evaluations=40),
    }
    model = fit(name, head(series, 200), task, lags=1, **budgets)
    origins = np.arange(200, 250)
    expected = series.values[origins[:, None] + task.offsets(3), 0]
    assert np.abs(model.forecast(series, origins, 3) - expected).mean() < 0.02


def test_lags_reach_the_last_significant_partial_autocorrelation(monthly, fit):
    from scipy.signal import lfilter
    from statsmodels.tsa.stattools import pacf

    shocks = np.random.default_rng(1).normal(size=400)
    series = monthly(lfilter([1], [1, 0, 0, 0, 0, -0.8], shocks))
    significant = np.abs(pacf(series.values[:, 0], 12, "ldb")) > 1.96 / 20
    assert 5 <= fit("anfis", series).windows.lags == np.flatnonzero(significant)[-1] < 12


def test_anfis_recovers_a_sugeno_system():
    def two_rules(x):
        low, high = (np.exp(-0.5 * ((x[:, 0] - centre) / 0.2) ** 2) for centre in (0.25, 0.75))
        return (low * (0.9 * x[:, 0] + 0.1) + high * (1.0 - 0.7 * x[:, 0])) / (low + high)

    train, validation = samples_of(two_rules, 1)
    options = ComparatorSettings(anfis=AnfisSettings(rules=[2], epochs=150))
    design = Anfis.choose(train, validation, 0, options)
    found = Anfis.learn(design, train)
    rules = found["consequents"][np.argsort(found["centres"][:, 0])]
    assert rules == pytest.approx(np.array([[0.9, 0.1], [-0.7, 1.0]]), abs=0.03)
    untuned = Sugeno(**Anfis.learn(design | {"epochs": 0}, train))
    error = validation.error(Sugeno(**found).predict(validation.x))
    assert error < min(1e-3, validation.error(untuned.predict(validation.x)) / 5)


def test_anfis_is_a_module_that_prints_its_rules(monthly, fit):
    model = fit("anfis", monthly(np.sin(np.arange(80))), Task("flow"), lags=2)
    assert isinstance(model.module(), torch.nn.Module)
    _, *rules = model.describe().splitlines()
    assert len(rules) == 2
    assert rules[0].startswith("if flow(t) is ")
    assert f"then flow(t+1) = {model.parameters['consequents'][0, -1]:.3f}" in rules[0]


def test_gp_recovers_a_formula():
    train, validation = samples_of(lambda x: (x[:, 0] * x[:, 1] + np.sin(x[:, 2])) / 2, 4, 60)
    options = ComparatorSettings(gp=GpSettings(population_size=1000, generations=20))
    design = Gp.choose(train, validation, 0, options)
    far = np.random.default_rng(1).uniform(0.1, 9, (50, 4))
    formula = Evaluator(far)(Tree.from_state(design["formula"]))
    line = Gp.learn(design, train)
    expected = (far[:, 0] * far[:, 1] + np.sin(far[:, 2])) / 2
    assert line["constant"] + line["slope"] * formula == pytest.approx(expected)


def test_a_printed_formula_computes_what_the_tree_does_and_grafts_keep_the_depth():
    rng, genome = np.random.default_rng(0), TreeGenome(inputs=2, max_depth=4)
    x = np.array([[0.31, 0.77]])
    names = {"a": x[0, 0], "b": x[0, 1], "sin": np.sin, "cos": np.cos}
    tree = genome.sample(rng)
    for _ in range(100):
        position, other = rng.integers(tree.size), genome.grow(2, 0.3, rng)
        assert tree.grafted(position, other).at(position) == other
        tree = genome.graft(tree, position, other)
        assert tree.depth <= 4
        assert Tree.from_state(tree.state()) == tree
        if "/" not in (text := tree.text(["a", "b"])):  # division is protected, Python's is not
            with np.errstate(all="ignore"):
                assert eval(text.replace("^", "**"), names) == pytest.approx(Evaluator(x)(tree)[0])


def test_svr_forecasts_from_its_saved_arrays_as_scikit_learn_does():
    from sklearn.svm import SVR

    train, other = samples_of(lambda x: np.sin(5 * x[:, 0]) * x[:, 1], 2)
    design = {"c": 3.0, "epsilon": 0.01, "sigma": 0.5}
    expected = SVR(C=3, epsilon=0.01, gamma=2).fit(*train).predict(other.x)
    assert Svr(None, design, Svr.learn(design, train)).predict(other.x) == pytest.approx(expected)


def goldstein_price(point):
    x, y = point
    first = 1 + (x + y + 1) ** 2 * (19 - 14 * x + 3 * x**2 - 14 * y + 6 * x * y + 3 * y**2)
    rest = 18 - 32 * x + 12 * x**2 + 48 * y - 36 * x * y + 27 * y**2
    return first * (30 + (2 * x - 3 * y) ** 2 * rest)


@pytest.mark.parametrize("seed", range(3))
def test_sce_finds_the_global_minimum_within_its_bounds_and_budget(seed):
    tried = []

    def recorded(point):
        tried.append(point.copy())
        return np.nan if point[0] < -1.5 else goldstein_price(point)

    bound = np.full(2, 2.0)
    point, value = minimise(recorded, -bound, bound, 1000, np.random.default_rng(seed), complexes=5)
    assert point == pytest.approx([0, -1], abs=1e-3)
    assert value == pytest.approx(3, abs=1e-4)
    assert len(tried) == 1000
    assert np.abs(tried).max() <= 2
