import numpy as np
import pytest
from numpy.testing import assert_allclose

from neuroevo import NeuroevoError, evolve
from neuroevo.genomes import GeneGenome
from neuroevo.operators import cmaes

BOX = {"size": 5, "bounds": [-5, 5]}
ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(5, 5)))[0]


def solve(fitness, genome=BOX, generations=600, target=1e-8, **options):
    search = {"name": "cmaes", "generations": generations, "target_error": target}
    return evolve(fitness, genome=genome, search=search | {"mutation": options}, workers=1)


def test_the_updates_are_those_of_the_cmaes_package(monkeypatch):
    """With its learning rates, as the tutorial's editions differ a little in those."""
    monkeypatch.setattr(cmaes, "_MOST_STEP", np.inf)
    theirs = pytest.importorskip("cmaes").CMA(np.full(5, 0.5), 0.2, population_size=10)
    own = cmaes._rates(5, 10, False)
    assert_allclose(own.weights[:5], theirs._weights[:5])
    assert_allclose([own.path, own.rank_one], [theirs._cc, theirs._c1])
    rates = {"step_path": theirs._c_sigma, "damping": theirs._d_sigma, "rank_mu": theirs._cmu}
    monkeypatch.setattr(cmaes, "_rates", lambda *_: own._replace(weights=theirs._weights, **rates))
    state, rng = cmaes.CovarianceAdaptation()._start(np.full(5, 0.5), 0), np.random.default_rng(0)
    for _ in range(30):
        draws = rng.normal(size=(10, 5))
        points = state["mean"] + state["sigma"] * draws @ state["root"]
        fitness = ((points - 3) @ ROTATION) ** 2 @ [1, 3, 10, 30, 100]
        theirs.tell(list(zip(points, fitness, strict=True)))
        state = cmaes._updated(state | {"sample": draws, "fitness": fitness})
        assert_allclose(state["mean"], theirs._mean, rtol=1e-5)
        ours, expected = state["sigma"] ** 2 * state["covariance"], theirs._sigma**2 * theirs._C
        assert_allclose(ours, expected, atol=1e-5 * expected.max())


def test_it_learns_a_rotated_shape_that_the_diagonal_variant_cannot():
    def ellipsoid(x):
        return (ROTATION @ (x - 1)) ** 2 @ np.logspace(0, 6, 5)

    full = solve(ellipsoid)
    assert full.fitness < 1e-8 and full.metrics["evaluations"] < 2500
    last = full.history.iloc[-1]
    assert 300 < last["widest_step"] / last["narrowest_step"] < 3000  # the root of 1e6
    assert solve(ellipsoid, generations=250, diagonal=True).fitness > 1e-3


def test_many_dimensions_take_the_diagonal_variant():
    scales = np.logspace(0, 2, 120)
    result = solve(lambda x: (x - 1) ** 2 @ scales, BOX | {"size": 120}, 1000, target=1e-2)
    assert result.fitness < 1e-2
    assert cmaes.CovarianceAdaptation()._start(np.zeros(120), 0)["covariance"].shape == (120,)


def test_a_minimum_beyond_the_bounds_is_found_on_them_and_none_is_crossed():
    seen = []

    def beyond(x):
        seen.append(x)
        return ((x - [9, -9, 1, 2, 9]) ** 2).sum() - 48

    assert_allclose(solve(beyond).best, [5, -5, 1, 2, 5], atol=1e-3)
    assert np.abs(seen).max() <= 5


def test_restarts_leave_a_local_minimum():
    def rastrigin(x):
        return (x**2 + 10 * (1 - np.cos(2 * np.pi * x))).sum()

    settings = {"genome": BOX | {"size": 3}, "generations": 3000, "sigma": 0.1}
    result = solve(rastrigin, **settings)
    assert result.fitness < 1e-8 and result.history["restarts"].iloc[-1] > 0
    assert solve(rastrigin, **settings | {"generations": 400}, restarts=0).fitness > 0.9


def test_steps_do_not_outgrow_the_bounds():
    def bumpy(x):
        return ((x - 1) ** 2 + 10 * (1 - np.cos(2 * np.pi * (x - 1)))).sum()

    assert solve(bumpy, {"size": 10}, generations=200).history["narrowest_step"].max() <= 0.25


@pytest.mark.parametrize("restarts", [0, 9])
@pytest.mark.parametrize("fitness", [lambda x: 1.0, lambda x: x[0], lambda x: x @ x])
def test_it_stays_finite_long_after_there_is_nothing_to_gain(fitness, restarts):
    search = {"name": "cmaes", "generations": 500, "population_size": 4}
    search["mutation"] = {"restarts": restarts}
    result = evolve(fitness, genome={"size": 2}, search=search, workers=1)
    assert np.isfinite(result.history["widest_step"]).all() and not result.metrics["failures"]


def test_it_serves_genes_and_values_that_fail():
    wanted = (3, 17, 8, 0, 19, 11)

    def distance(genes):
        return np.nan if genes[0] > 12 else (np.subtract(genes, wanted) ** 2).sum()

    assert solve(distance, GeneGenome([20] * 6), target=0).best == wanted


@pytest.mark.parametrize("options", [{"sigma": 0}, {"diagonal": "some"}, {"restarts": -1}])
def test_a_bad_option_is_named(options):
    with pytest.raises(NeuroevoError, match=next(iter(options))):
        solve(sum, **options)
