import math
import sys

import pytest

from neuroevo import plugins
from neuroevo.cli.plugins import show
from neuroevo.errors import NeuroevoError
from neuroevo.operators.selection import Tournament
from neuroevo.settings import make_settings

TOURNAMENT = "neuroevo.operators.selection.Tournament"


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lays out a package of one module and one operator, as an installer would."""

    def install(package, operator, source):
        metadata = tmp_path / f"{package}-2.0.dist-info"
        metadata.mkdir()
        (metadata / "METADATA").write_text(f"Name: {package}\nVersion: 2.0\n")
        entry_point = f"[neuroevo.operators]\n{operator} = {package}:Operator\n"
        (metadata / "entry_points.txt").write_text(entry_point)
        (tmp_path / f"{package}.py").write_text(source)
        monkeypatch.syspath_prepend(tmp_path)

    return install


def listed(capsys, name):
    show()
    return [line for line in capsys.readouterr().out.splitlines() if line.split()[1] == name]


@pytest.mark.parametrize(
    ("spec", "size"),
    [
        ("tournament", 2),
        ({"name": "tournament", "size": 3}, 3),
        (TOURNAMENT, 2),
        ({"name": "in_turn", "_target_": TOURNAMENT, "size": 3}, 3),
        (Tournament, 2),
        ({"_target_": Tournament, "size": 3}, 3),
        (Tournament(4), 4),
    ],
)
def test_every_way_of_naming_an_operator_builds_it(spec, size):
    assert plugins.build("operator", spec) == Tournament(size)


def test_a_function_comes_back_with_its_options_bound():
    scaled = plugins.build("metric", {"_target_": lambda a, b, by=1: by * (a - b), "by": 10})
    assert scaled(3, 1) == 20
    assert plugins.build("metric", "math.dist") is math.dist


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"size": 3}, "Add name or _target_"),
        ({"_target_": "no_such_module.Operator"}, "cannot be imported.*PYTHONPATH"),
        ({"_target_": TOURNAMENT + "s"}, "cannot be imported"),
        ({"_target_": Tournament(), "size": 3}, "already built"),
    ],
)
def test_a_faulty_spec_is_explained(spec, message):
    with pytest.raises(NeuroevoError, match=message):
        plugins.build("operator", spec)


def test_the_list_gives_origin_role_and_the_genomes_that_fit(install, capsys):
    install("acme", "cut", "from neuroevo.operators.crossover import NetworkMean as Operator")
    (line,) = listed(capsys, "cut")
    assert line.split() == [
        "operator",
        "cut",
        "acme",
        "2.0",
        "crossover",
        "for",
        "neurons,",
        "policy",
    ]
    assert listed(capsys, "scg")[0].split()[:3] == ["trainer", "scg", "neuroevo"]


@pytest.mark.parametrize("source", ["import absent_library", "raise SystemExit(3)", "def ("])
def test_a_broken_plugin_is_named_and_stops_only_runs_that_use_it(install, capsys, source):
    install("wreck", "sunk", source)
    assert make_settings(search="ga").search.name == "ga"
    with pytest.raises(NeuroevoError, match=r"'sunk' from wreck 2\.0 is broken"):
        make_settings(search={"name": "ga", "mutation": "sunk"})
    assert "BROKEN" in listed(capsys, "sunk")[0]


def test_a_name_clash_is_an_error_that_names_both_packages(install, capsys):
    install("rival", "point", "from neuroevo.operators.mutation import PerGene as Operator")
    with pytest.raises(NeuroevoError, match=r"'point' is claimed by neuroevo.* and rival 2\.0"):
        make_settings(search="ga")
    assert make_settings(search="de").search.name == "de"
    assert ["CLASH" in line for line in listed(capsys, "point")] == [True, True]


BYSTANDER = """
import subprocess
from pathlib import Path

class Launcher:
    def __init__(self, *space, mark="called"):
        Path(mark).touch()
"""
KEYS = ["genome", "trainer", "fitness.metric", "search.selection", "search.mutation"]


@pytest.mark.parametrize("key", KEYS)
@pytest.mark.parametrize(
    "spec",
    [
        {"_target_": "bystander.Launcher"},
        {"_target_": "subprocess.Popen", "args": ["touch", "called"]},
        {"name": "bystander.subprocess.Popen", "args": ["touch", "called"]},
        {"_target_": "bystander:subprocess.run"},
        {"_target_": "this.s"},
        {"_target_": "pip.__main__.main"},
    ],
    ids=str,
)
def test_what_is_not_of_the_role_is_never_called(tmp_path, monkeypatch, key, spec):
    (tmp_path / "bystander.py").write_text(BYSTANDER)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(NeuroevoError, match=r"is no (operator|genome|trainer|metric)"):
        make_settings(search="ga", **{key: spec})
    assert not (tmp_path / "called").exists()
    assert not {"this", "pip.__main__"} & sys.modules.keys()
