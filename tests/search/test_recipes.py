"""Searches, trainers, operators and experiments, composed as a user composes them."""

import json
from pathlib import Path

import pytest

from neuroevo import groups
from neuroevo.data.builtin import load_builtin
from neuroevo.data.reading import read_table
from neuroevo.genomes import GeneGenome
from neuroevo.problems.forecast.fit.pipeline import Fitting
from neuroevo.search import Population, SearchSettings
from neuroevo.settings import make_settings
from neuroevo.training.job import METHODS

SMALL = {"search.population_size": 6, "search.generations": 3, "workers": 1}


def fit(table, settings):
    return Fitting(table, settings, from_frame=True).run()


@pytest.fixture(scope="module")
def river(river_csv):
    return read_table(river_csv, make_settings().data.read_options())


def beats_persistence(river, changes=(), **groups):
    changes = {**SMALL, "data.target": "flow", "window.lags": 2, **dict(changes)}
    metrics = fit(river, make_settings(**groups).override(changes)).metrics
    return metrics["test"]["rmse"] < metrics["baselines"]["naive"]["rmse"]


@pytest.mark.parametrize("trainer", METHODS)
@pytest.mark.parametrize("search", groups.options("search"))
def test_every_search_learns_with_every_trainer(river, search, trainer):
    assert beats_persistence(river, {"trainer.epochs": 25}, search=search, trainer=trainer)


@pytest.mark.parametrize(
    ("search", "genome", "changes"),
    [
        ("ga", "bitstring", {"search.survival": "age", "search.pruning": "cluster"}),
        ("ga", "digits", {"search.pruning": "cluster"}),
        ("ga", "mixed", {}),
        ("de", "bitstring", {"search.crossover.variant": "rand/2/bin"}),
        ("de", "mixed", {"search.survival": "age"}),
        ("ecpa", "neurons", {"genome.layers": 2}),
        ("ecpa", "neurons", {"search.survival": "pairwise", "horizon": 2}),
        ("random", "neurons", {}),
    ],
)
def test_operators_mix_across_recipes(river, search, genome, changes):
    assert beats_persistence(river, changes, search=search, genome=genome, trainer="lm")


def test_random_search_has_the_budget_genome_and_trainer_of_auto():
    auto, control = (make_settings(search=name) for name in ("auto", "random"))
    assert (control.genome, control.trainer) == (auto.genome, auto.trainer)
    assert control.search.population_size == auto.search.population_size
    assert control.search.generations == auto.search.generations


def test_eann_reaches_the_papers_error_on_mackey_glass(command, no_reports):
    command("experiment=eann_mackey_glass", "hydra.run.dir=run")
    metrics = json.loads(Path("run/metrics.json").read_text())
    assert metrics["test"]["rmse"] <= 4.3e-4
    assert metrics["network"]["connections"] < 200
    assert not metrics["selected_on_test"]


@pytest.mark.parametrize(
    ("experiment", "first", "last"),
    [
        ("ecpa_mackey_glass", "624", "1123"),
        ("ecpa_no_pruning", "624", "1123"),
        ("ecpa_no_age", "624", "1123"),
        ("ecpa_sunspots", "1921", "1955"),
        ("ga_vs_de_mackey_glass", "735", "790"),
    ],
)
def test_an_experiment_is_tested_on_its_papers_period(experiment, first, last):
    settings = make_settings(experiment=experiment).override({**SMALL, "trainer.epochs": 5})
    times = fit(load_builtin(settings.data.builtin), settings).scored.test["time"]
    assert [str(times.iloc[at])[:4] for at in (0, -1)] == [first, last]


@pytest.mark.parametrize(
    ("case", "scaling", "inputs"),
    [
        (2, "standard", ["flow(t)", "precip(t)", "precip(t-1)"]),
        (3, "standard", ["flow(t)"]),
        (5, "seasonal", ["flow(t)", "precip(t)", "precip(t-1)"]),
        (6, "seasonal", ["flow(t)"]),
    ],
)
def test_the_fixed_reservoir_cases_use_their_inputs(shared_data, case, scaling, inputs):
    changes = {**SMALL, "trainer.epochs": 5, "baselines": [], "data.first": "2000-01-01"}
    settings = make_settings(experiment=f"eann_reservoir_{case}").override(changes)
    path = shared_data / "rivers" / "tenday" / "uz_charvak_inflow.csv"
    result = fit(read_table(path, settings.data.read_options()), settings)
    assert (settings.prepare.scaling, result.metrics["network"]["inputs"]) == (scaling, inputs)


@pytest.mark.parametrize("name", groups.options("search"))
def test_a_searchs_name_brings_its_recipe(name):
    named = SearchSettings(name, generations=3)
    plain = {"problem": {"name": "function", "fitness": sum}} if name in ("cmaes", "nsga2") else {}
    assert named == make_settings(search={"name": name, "generations": 3}, **plain).search
    assert named.crossover or named.mutation


def test_a_recipe_is_tailored_to_the_problem_and_the_user_has_the_last_word(command):
    function = ["problem=function", "problem.fitness=scipy.optimize.rosen"]
    for words, size in [([], 24), (function, 100), (["search.population_size=100"], 100)]:
        assert f"population_size: {size}\n" in command("search=nsga2", *words, "--cfg", "job")
    assert make_settings(search="nsga2").search.population_size == 24
    assert (
        make_settings(search={"name": "nsga2", "population_size": 100}).search.population_size
        == 100
    )


def test_a_search_that_cannot_change_anything_says_so():
    with pytest.warns(UserWarning, match="each child is a copy"):
        Population(GeneGenome([2] * 4), SearchSettings(name="mine"))
