import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from benchmarks.problems.functions import hypervolume, zdt1
from neuroevo import evolve
from neuroevo.genomes.vector import VectorGenome
from neuroevo.operators import Context, Individual, nsga2


def member(*objectives):
    return Individual(None, objectives[0], objectives=objectives)


@pytest.mark.parametrize("seed", range(6))
def test_fronts_are_peeled_off_one_by_one(seed):
    figures = np.random.default_rng(seed).integers(6, size=(40, 2 + seed % 3)).astype(float)
    expected, left = np.zeros(40), set(range(40))
    while left:
        left = {
            a
            for a in left
            if any(
                (figures[b] <= figures[a]).all() and (figures[b] < figures[a]).any() for b in left
            )
        }
        expected[list(left)] += 1
    assert nsga2.fronts_of(figures).tolist() == expected.tolist()


def test_crowding_on_a_worked_example():
    front = np.array([[0, 10], [1, 6], [4, 5], [10, 0]], dtype=float)
    assert nsga2.crowding_of(front).tolist() == [np.inf, 0.4 + 0.5, 0.9 + 0.6, np.inf]


def test_the_ranking_puts_ends_first_and_copies_and_failures_last():
    ends, inner = [member(0, 10), member(10, 0)], [member(4, 5), member(1, 6)]
    beaten, copy, failed = member(5, 6), member(4, 5), member(np.inf, np.inf)
    ranked = nsga2.ranked([failed, beaten, *inner, copy, *ends])
    assert set(ranked[:2]) == set(ends) and ranked[2:] == [*inner, beaten, copy, failed]


def test_the_operators_draw_from_debs_distributions():
    genome = VectorGenome(size=4000, bounds=[0, 1])
    context = Context(genome, np.random.default_rng(0), [], 1)
    parents = [Individual(np.full(4000, each), 0) for each in (0.49, 0.51)]
    first, second = nsga2.SimulatedBinary(eta=3).cross(parents, context)
    assert np.allclose(first + second, 1)
    spread = np.abs(first - second)[first != 0.49] / 0.02
    assert 1800 < len(spread) < 2200
    assert stats.kstest(spread, lambda b: np.where(b < 1, b**4 / 2, 1 - b**-4 / 2)).pvalue > 0.01
    steps = nsga2.Polynomial(rate=1, eta=20).mutate(np.full(4000, 0.5), context) - 0.5
    assert stats.kstest(np.abs(steps), stats.beta(1, 21).cdf).pvalue > 0.01


def test_the_front_of_zdt1_is_found():
    search = {"name": "nsga2", "population_size": 30, "generations": 60}
    result = evolve(zdt1, genome={"size": 6, "bounds": [0, 1]}, search=search, workers=1)
    whole = 2 / 3 + 1.1**2 - 1  # above the curve 1 - sqrt(x)
    assert 0.98 * whole < hypervolume(np.array(result.metrics["front"])) < whole


def test_a_forecast_trades_error_against_connections(command, river_csv):
    words = [river_csv, "data.target=flow", "search=nsga2", "genome=bitstring", "workers=1"]
    words += ["search.generations=6", "trainer.epochs=5"]
    command(*words, "hydra.run.dir=both")
    command(*words, "search.minimise_size=false", "hydra.run.dir=error")
    errors, sizes = np.array(json.loads(Path("both/metrics.json").read_text())["front"]).T
    assert len(errors) > 2 and (np.diff(errors) < 0).all() and (np.diff(sizes) > 0).all()
    assert "Pareto front" in Path("both/report.html").read_text()
    both, error = (
        np.genfromtxt(f"{name}/history.csv", names=True, delimiter=",")["mean_connections"][-1]
        for name in ("both", "error")
    )
    assert both < error
