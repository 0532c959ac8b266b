"""Every key, under every search, changes the fit or is said to have no effect."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest

from neuroevo import Forecaster, groups
from neuroevo.data.builtin import load_builtin
from neuroevo.problems.forecast.settings import ForecastSettings
from neuroevo.settings import typed
from neuroevo.training.job import Trainer

SMALL = {"search.population_size": 6, "search.generations": 3, "trainer.epochs": 6, "workers": 1}
SMALL |= {"horizon": 2, "window.lags": 4}
# For each key, another value.
CHANGES = {
    "horizon": 3,
    "quantiles": [0.5],
    "totals": True,  # of one series, where it is said to have no effect
    "seed": 1,
    "window.lags": 2,
    "window.fixed": True,
    "window.autoregressive": False,
    "window.stride": 2,
    "window.iterate": 2,
    "prepare.scaling": "minmax",
    "prepare.margin": 0.5,
    "split.test": 0.3,
    "split.validation": 0.4,
    "split.refit": False,
    "fitness.metric": "mae",
    "fitness.period": "train",
    "fitness.screen": False,
    "fitness.inherit": False,
    "ensemble.pick": "ensemble",  # or the best, where that is the search's own
    "ensemble.size": 2,
    "ensemble.shared": False,
    "ensemble.local": False,
    "search.population_size": 7,
    "search.generations": 2,
    "search.target_error": 1e9,
    "search.patience": 1,
    "search.informed_start": None,  # the opposite of the search's own
    "search.minimise_size": None,
    "search.selection": {"name": "tournament", "size": 5},
    "search.crossover": None,
    "search.mutation": "resample",
    "search.pruning": {"name": "cluster", "rate": 1.0},
    "search.survival": "contest",
    "trainer.epochs": 2,
    "trainer.patience": 1,
    "trainer.weight_decay": 0.1,
    "trainer.skip_decay": 0.1,
    "trainer.tolerance": 0.5,
    "trainer.learning_rate": 0.2,
    "trainer.batch_size": 7,
    "trainer.final_rate": 0.1,
    "time_budget": 1e-9,
}
# The policy of auto, which other searches lack: each key with a kind of record that it acts on.
POLICY = {
    "effort.trainers": (["lm"], "long"),
    "effort.noise_free": (1, "exact"),
    "effort.shortcut_rows": (10**6, "long"),
    "effort.screening.effort": (0.6, "long"),
    "effort.screening.promoted": (1, "long"),
    "effort.polishing.rounds": (0, "exact"),
    "effort.polishing.ratio": (0, "exact"),
    "effort.polishing.first": (0, "exact"),
    "effort.polishing.rows": (10**6, "exact"),
    "effort.refit": (2, "long"),
    "effort.long_refit": (1, "exact"),
    "effort.series_generations": (1, "many"),
    "effort.batch_rows": (10**6, "batches"),
    "effort.batch_horizon": (3, "batches"),
    "effort.batch_weights": (50, "many"),
    "effort.shared.search": (1, "many"),
    "effort.shared.sample": (2, "four"),
    "effort.shared.refit": (2, "many"),
    "effort.portfolio.fewest": (2, "many"),
    "effort.portfolio.sample": (2, "cohort"),
    "effort.portfolio.generations": (1, "cohort"),
    "effort.portfolio.designs": (0.2, "cohort"),
    "effort.portfolio.members": (0.2, "cohort"),
    "effort.stepwise.rows": (None, "free"),
    "effort.stepwise.pairs": (100, "free"),
    "effort.memory.rows": (None, "stored"),
    "effort.memory.gain": (1, "stored"),
    "effort.memory.alone": (100, "stored"),
    "effort.memory.warm_up": (30, "stored"),
    "effort.memory.population": (1.5, "stored"),
    "effort.memory.generations": (1, "stored"),
    "effort.memory.members": (0.2, "stored"),
    "effort.memory.refit": (2, "stored"),
    "effort.origins.judged_steps": (10, "longer"),
    "effort.origins.search": (100, "long"),
    "effort.origins.shared_search": (40, "many"),
    "effort.origins.refit": (100, "long"),
    "ensemble.crowding": (0, "long"),
    "ensemble.tolerated": (1, "long"),
    "ensemble.calibrated": (2, "long"),
    "shared_search.generations": (1, "many"),
    "shared_search.population": (2, "many"),
    "shared_search.members": (1, "many"),
}
# No search alters what these do. The reader's and the comparators' own tests give them effect,
# the groups are walked by name, and the place of work must change no result.
ELSEWHERE = ("data.", "comparators.", "baselines", "model.", "executor.", "workers", "device")
ELSEWHERE += ("engine", "search.name", "trainer.name")
# These draw random numbers, and so change the result, though to no purpose.
BY_CHANCE = {("random", "search.selection"), ("random", "search.crossover")}


def record(rows):
    rng = np.random.default_rng(0)
    rain = rng.gamma(0.5, 6, rows)
    flow = 1 + np.convolve(rain, [0, 0.5, 0.3, 0.2])[:rows] ** 1.5 * rng.lognormal(0, 0.2, rows)
    return pd.DataFrame({"flow": flow, "rain": rain}, pd.date_range("2001", periods=rows))


def record_for(search):
    """Long enough for the shortcuts, where there are any."""
    return record(720 if groups.compose({"search": search})["trainer"]["name"] == "auto" else 120)


def fit(data, **settings):
    """All that the fit gave, and what it said has no effect."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = Forecaster(**settings).fit(data, "flow")
    said = [str(each.message) for each in caught if "no effect" in str(each.message)]
    assert set(said) <= set(model.notes)
    figures = model.metrics | {"search_seconds": 0}
    history = [each.fitness.tolist() for each in model._result.history]
    return (model.predict().iloc[:, 3:].to_numpy().tolist(), figures, history), " ".join(said)


@cache
def usual(search, **more):
    outcome, said = fit(record_for(search), search=search, **SMALL | more)
    assert not said
    return outcome


def test_the_walk_leaves_no_key_out():
    keys = typed.leaf_types(ForecastSettings) | typed.leaf_types(Trainer, "trainer.")
    walked = {key for key in keys if not key.startswith(ELSEWHERE)} - {"genome", "trainer"}
    assert walked - {"problem"} == CHANGES.keys() | POLICY.keys()


@cache
def under_auto(kind, **change):
    data = record({"longer": 1200}.get(kind, 720))
    if kind == "exact":
        data = load_builtin("mackey_glass").series[0].values[:400, 0]
        data = pd.DataFrame({"flow": data})
    elif kind == "many":
        data = data[:120].assign(unique_id=list("ab") * 60).reset_index()
    elif kind in ("four", "cohort"):
        data = data[:240].assign(unique_id=list("abcd") * 60).reset_index()
        change |= {"effort.portfolio.fewest": 2, "ensemble.shared": kind == "four"}
    elif kind == "batches":
        change = {"effort.batch_rows": 100, "effort.batch_horizon": 2} | change
    elif kind == "stored":
        change = {"window.lags": None, "effort.memory.rows": 100, "effort.memory.gain": -1} | change
        change |= {"window.autoregressive": False}
    elif kind == "free":
        change = {"window.lags": None, "effort.stepwise.rows": 100} | change
    change = {key: list(it) if isinstance(it, tuple) else it for key, it in change.items()}
    return fit(data, **SMALL | {"ensemble.size": 4} | change)


@pytest.mark.parametrize("key", POLICY)
def test_a_key_of_the_policy_takes_effect(key):
    value, kind = POLICY[key]
    outcome, _ = under_auto(kind, **{key: tuple(value) if isinstance(value, list) else value})
    assert outcome != under_auto(kind)[0]


@pytest.mark.parametrize("search", groups.options("search"))
def test_a_key_takes_effect_or_is_said_not_to(search):
    own, faults = groups.compose({"search": search})["search"], []
    for key, value in CHANGES.items():
        if key == "search.informed_start":
            value = not own.get("informed_start", True)
        elif key == "search.minimise_size":
            value = not own.get("minimise_size")
        elif (
            key == "ensemble.pick"
            and groups.compose({"search": search})["genome"]["name"] == "mixed"
        ):
            value = "best"
        elif own.get(key.removeprefix("search."), "") in (value, {"name": value}):
            continue
        elif key == "search.crossover" and not {"crossover", "mutation"} <= own.keys():
            value = {"name": "uniform"}
        # These show only in a search that is long enough to settle.
        longer = {"search.generations": 12} if key in ("search.patience", "search.pruning") else {}
        longer |= {"trainer.epochs": 40} if key == "trainer.patience" else {}
        outcome, said = fit(record_for(search), search=search, **SMALL | longer | {key: value})
        if (outcome != usual(search, **longer)) == (key in said) and (search, key) not in BY_CHANCE:
            faults.append((key, said))
    assert not faults


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"trainer.weight_decay": 0}, "trainer.weight_decay has no effect: genome=mixed evolves"),
        ({"model": "ar", "search": "ga"}, "search, "),
        ({"model": "ar", "window.lags": 3}, "window.lags, "),
        ({"comparators.gp.generations": 3}, "gp is neither the model nor among the baselines"),
        ({"comparators.lags": 3}, "comparators.lags has no effect"),
        ({"comparators.ar": {"order": 1, "max_order": 3}}, "comparators.ar.order is given"),
        ({"data.separator": ";"}, "data.separator has no effect"),
        ({"window.lags": [0, 5000]}, "window.lags has no effect from lag 68 on"),
        ({"search": "ga", "effort.refit": 2}, "effort.trainers does not list this trainer"),
        ({"fitness.screen": False}, "shortcuts are taken from 400 training rows on"),
    ],
)
def test_the_warning_names_the_key_and_the_cause(settings, words):
    assert words in fit(record(120), **SMALL | settings)[1]


def test_the_command_warns_before_it_searches(command, no_reports):
    printed = command(
        "data=nile", "search.generations=2", "trainer.weight_decay=0", "data.header=1"
    )
    assert "Warning: trainer.weight_decay has no effect" in printed
    assert "Warning: data.header has no effect" in printed
