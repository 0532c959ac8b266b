import json
import re
import sys
from dataclasses import dataclass

import numpy as np
import pytest
import yaml

from neuroevo import groups
from neuroevo.errors import NeuroevoError
from neuroevo.operators.mutation import Point
from neuroevo.problems.forecast import comparators
from neuroevo.problems.forecast.settings import ForecastSettings
from neuroevo.settings import make_settings, typed
from neuroevo.training.job import Trainer


def test_a_search_brings_its_genome_and_trainer_unless_they_are_given():
    ecpa = make_settings(search="ecpa")
    assert (ecpa.genome["name"], ecpa.make_trainer().name) == ("neurons", "lm")
    other = make_settings(search="ga", genome="digits", trainer="adam")
    assert (other.genome["name"], other.make_trainer().name) == ("digits", "adam")
    assert make_settings().search.name == "auto"


def test_dotted_keys_and_mappings_mean_the_same():
    nested = make_settings(search={"name": "de", "generations": np.int64(5)})
    assert nested == make_settings(search="de", **{"search.generations": 5})
    assert nested.search.generations == 5 and nested.search.crossover["name"] == "differential"


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"search.mutation.rate": 0.2}, {"name": "point", "rate": 0.2}),
        ({"search.mutation": "resample"}, "resample"),
        ({"search.mutation.name": "resample"}, {"name": "resample"}),
        ({"search.mutation._target_": Point}, {"_target_": Point}),
        ({"search.mutation": None}, None),
    ],
)
def test_another_operator_drops_the_old_ones_arguments(change, expected):
    assert make_settings(search="ga", **change).search.mutation == expected


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"horizn": 2}, "Did you mean horizon"),
        ({"target": "flow"}, "Did you mean data.target"),
        ({"search": {"genrations": 2}}, "Did you mean search.generations"),
        ({"trainer": {"epoch": 2}}, "Did you mean trainer.epochs"),
        ({"genome": {"colour": 2}}, "no option 'colour'"),
        ({"horizon": 0}, "horizon is 0"),
        ({"horizon": 10**9}, "horizon is"),
        ({"horizon": 1.5}, "horizon must be a whole number"),
        ({"horizon": True}, "horizon must be a whole number"),
        ({"horizon": None}, "not null"),
        ({"seed": -1}, "seed is -1"),
        ({"workers": 0}, "workers is 0"),
        ({"time_budget": 0}, "time_budget is 0"),
        ({"time_budget": float("nan")}, "finite number"),
        ({"device": "gpu"}, "one of auto, cpu, cuda"),
        ({"trainer": {"epochs": "many"}}, "trainer.epochs must be a whole number"),
        ({"baselines": ["arima"]}, "baselines=arima is not known"),
        ({"model": "lstm"}, "model=lstm is not known"),
        ({"search": "pso"}, "Choose from auto, cmaes, de"),
        ({"genome": "tree"}, "no genome named 'tree'"),
        ({"fitness": {"metric": "luck"}}, "no metric named 'luck'"),
        ({"fitness": {"metric": ["rmse", "mae"]}}, "is no metric, which must be one function"),
        ({"fitness": {"metric": 3}}, "3 is no metric"),
        ({"search": {"selection": ["tournament", "in_turn"]}}, "is no operator"),
        ({"window": {"lags": 100_000_000}}, "window.lags is 100000000. Give a whole number from"),
        ({"window": {"lags": {"flow": 10**8}}}, "window.lags is"),
        ({"window": {"iterate": 10**9}}, "window.iterate is"),
        ({"window": {"stride": 10**30}}, "window.stride is"),
        ({"horizon": np.arange(500)}, "must be a whole number, not a long list.$"),
        ({"split": 0.3}, "split must be a mapping"),
        ({"search": {"name": "ga", "crossover": "network_mean"}}, "does not fit"),
    ],
)
def test_a_mistake_is_refused_with_its_key(change, message):
    with pytest.raises(NeuroevoError, match=message):
        make_settings(**change)


@pytest.mark.parametrize("value", [None, -1, 0.5, "x", [[]], {"x": None}])
def test_any_value_gives_settings_or_a_clear_error(value):
    for key in typed.leaf_types(ForecastSettings):
        try:
            settings = ForecastSettings().override({key: value})
            settings.check_plugins()
        except NeuroevoError:
            continue
        assert (
            typed.build(ForecastSettings, json.loads(json.dumps(settings.state()))) == settings
        ), key


def test_text_is_not_interpreted():
    data = {"target": "${horizon}", "inputs": ["???", "01013500"], "first": 1900, "time": 2020}
    made = make_settings(data=data).data
    assert (made.target, made.inputs) == ("${horizon}", ["???", "01013500"])
    assert (made.first, made.time) == (1900, "2020")


def test_a_trainer_may_be_an_object_with_fields_of_its_own():
    @dataclass(frozen=True)
    class Heavy(Trainer):
        momentum: float = 0.9

    for trainer in (Heavy(name="Heavy", epochs=3, momentum=0.5), Trainer(name="adam", epochs=2)):
        assert make_settings(search="ecpa", trainer=trainer).make_trainer() == trainer
    assert make_settings(trainer=Heavy).make_trainer() == Heavy(name="Heavy")


def test_portable_settings_cannot_import_code(tmp_path, monkeypatch):
    (tmp_path / "stowaway.py").write_text("class Thing: pass")
    monkeypatch.syspath_prepend(tmp_path)
    for key in ("genome", "trainer", "fitness.metric", "search.mutation"):
        for spec in ("stowaway.Thing", {"_target_": "stowaway:Thing"}):
            state = (
                ForecastSettings().override({key: spec, "data.path": "/home/me/flow.csv"}).state()
            )
            loaded = ForecastSettings.from_saved(state, portable=True)
            assert loaded.data.path is None
            with pytest.raises(NeuroevoError, match="named 'Thing'"):
                loaded.check_plugins()
    assert "stowaway" not in sys.modules


def test_every_comparator_is_an_option_of_model():
    assert groups.options("model") == sorted(["evolved", *comparators.NAMES])


def test_the_manual_lists_every_key_and_its_default(repository):
    page = (repository / "docs" / "configuration.md").read_text(encoding="utf-8")
    listed = dict(re.findall(r"^\| `([\w.]+)` \| (.*?) \|", page, re.MULTILINE))
    keys = typed.leaf_types(ForecastSettings) | typed.leaf_types(Trainer, "trainer.")
    recipe = yaml.safe_load((repository / "conf/search/auto.yaml").read_text(encoding="utf-8"))
    in_recipe = {key for key in keys if groups.select(recipe, key) is not None}
    listed_keys = listed.keys() - set(groups.default_choices())
    assert listed_keys | in_recipe == keys.keys() - {"problem", "genome", "trainer"}
    defaults = ForecastSettings().state() | {"trainer": typed.shallow(Trainer())}
    for key, stated in listed.items():
        if stated.startswith("`") and key not in groups.default_choices():
            value = defaults
            for part in key.split("."):
                value = value[part]
            assert stated == f"`{json.dumps(value, separators=(',', ':'))}`".replace('"', ""), key
