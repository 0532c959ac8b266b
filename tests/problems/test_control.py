import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from neuroevo import Forecaster, NeuroevoError, Policy, evolve, testing
from neuroevo.problems.control.problem import TEST_SEEDS

gym = pytest.importorskip("gymnasium")
SHORT = ["problem=control", "problem.env=Pendulum-v1", "problem.steps=10", "workers=1"]
GAME = """
import gymnasium as gym
import numpy as np

class Dial(gym.Env):
    '''Shows a reading far from zero. The best action is its distance from 1000, plus `offset`.'''

    observation_space = gym.spaces.Box(0, 2000, (1, 1))

    def __init__(self, offset=20, choices=False):
        self.offset, self.choices = offset, choices
        dial = gym.spaces.Box(15, 25, (1, 1))
        self.action_space = gym.spaces.Discrete(2, start=5) if choices else dial

    def reset(self, seed=None, options=None):
        super().reset(seed=seed)
        self.reading = self.np_random.uniform(998, 1002, (1, 1)).astype(np.float32)
        return self.reading, {}

    def step(self, action):
        assert self.action_space.contains(action)
        wanted = 5 + (self.reading > 1000) if self.choices else self.reading - 1000 + self.offset
        return self.reading, -abs(action - wanted).item(), True, False, {}

class Keys(Dial):
    def __init__(self):
        self.action_space = gym.spaces.MultiBinary(3)

gym.register("Dial-v0", Dial)
gym.register("Keys-v0", Keys)
"""


@pytest.fixture
def game(command):
    Path("game.py").write_text(GAME)
    sys.path.append(".")
    yield
    sys.modules.pop("game", None)
    for name in ("Dial-v0", "Keys-v0"):
        gym.registry.pop(name, None)


def metrics(folder):
    return json.loads(Path(folder, "metrics.json").read_text())


def mean_return(policy, name, seeds):
    env, total = gym.make(name), 0.0
    for seed in seeds:
        observation, over = env.reset(seed=seed)[0], False
        while not over:
            with torch.no_grad():
                observation, reward, *ends, _ = env.step(policy(observation).numpy())
            total, over = total + reward, any(ends)
    return total / len(seeds)


def test_the_default_solves_a_task_and_its_saved_policy_earns_the_stated_return(command):
    name = "MountainCarContinuous-v0"
    command("problem=control", f"problem.env={name}", "workers=1", "hydra.run.dir=run")
    found, policy = metrics("run"), Policy.load("run")
    assert found["stop_reason"] == "target_error" and found["test"]["return"] >= 90
    assert isinstance(policy, torch.nn.Module) and len(TEST_SEEDS) == 100
    assert mean_return(policy, name, TEST_SEEDS) == pytest.approx(found["test"]["return"])
    assert "each unseen episode" in Path("run/report.html").read_text()
    board = EventAccumulator("run/tensorboard").Reload()
    assert board.Scalars("result/test_return")[0].value == pytest.approx(found["test"]["return"])


@pytest.mark.parametrize(
    "search",
    [
        {"name": "cmaes", "generations": 60},
        {"name": "de", "generations": 15},
        {"name": "ecpa", "generations": 4},
    ],
)
@pytest.mark.parametrize("choices", [False, True])
def test_each_search_learns_either_kind_of_action_in_any_units(game, search, choices):
    problem = {"name": "control", "env": "game:Dial-v0", "options": {"choices": choices}}
    result = evolve(problem | {"episodes": 4}, search=search, workers=1)
    # A constant action loses 1, or half the choices.
    assert result.metrics["test"]["return"] > (-0.15 if choices else -0.5)
    low, high = result.best(np.array([[998.5], [1001.5]])).flatten().tolist()
    assert (low, high) == (5, 6) if choices else 15 <= low < 20 < high <= 25


def test_ecpa_changes_the_structure_and_inherits_the_tuned_weights(game):
    problem = {"name": "control", "env": "game:Dial-v0"}
    search = {"name": "ecpa", "generations": 5, "population_size": 6}
    sizes = evolve(problem, search=search, genome="neurons", workers=1).history["mean_neurons"]
    assert sizes.iloc[0] == 1 < sizes.max()
    testing.check_problem(problem, search="ecpa")


def test_observations_may_be_discrete():
    problem = {"name": "control", "env": "FrozenLake-v1", "steps": 12}
    problem["options"] = {"desc": ["SFF", "HHF", "HHG"], "is_slippery": False}
    assert evolve(problem, workers=1).metrics["test"]["return"] == 1


def test_a_run_extends_exactly_and_a_sweep_shows_the_returns(command):
    command(*SHORT, "search.generations=13", "hydra.run.dir=whole")
    command(*SHORT, "search.generations=11", "hydra.run.dir=halves")
    assert "imports" not in command("resume", "halves", "search.generations=13", "workers=1")
    assert metrics("halves") | {"search_seconds": 0} == metrics("whole") | {"search_seconds": 0}
    sweep = ["search=de,nsga2", "search.generations=2", "hydra.sweep.dir=sweep"]
    assert "test return" in command("-m", *SHORT, *sweep)
    assert len(metrics(next(Path("sweep").glob("*nsga2")))["front"][0]) == 2
    command("compare", "sweep", "--output", "table.csv")
    returns = [metrics(folder)["test"]["return"] for folder in Path("sweep").glob("*_*")]
    assert sorted(pd.read_csv("table.csv")["test_mean"]) == pytest.approx(sorted(returns))


@pytest.mark.parametrize("name", ["CartPole-v1", "Pendulum-v1"])
def test_the_export_acts_as_the_policy_does(command, name):
    onnxruntime = pytest.importorskip("onnxruntime")
    command(*SHORT, f"problem.env={name}", "search.generations=2", "hydra.run.dir=run")
    command("export", "run", "--onnx", "policy.onnx")
    seen = np.random.default_rng(0).normal(size=(50, gym.make(name).observation_space.shape[0]))
    (actions,) = onnxruntime.InferenceSession("policy.onnx").run(None, {"observation": seen})
    np.testing.assert_allclose(actions, Policy.load("run")(seen).detach(), atol=1e-9)
    assert "Policy.load" in command("predict", "run", "policy.onnx", status=1)
    with pytest.raises(NeuroevoError, match="no forecast"):
        Forecaster.load("run/model.safetensors")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "such as problem.env=CartPole-v1"),
        (["problem.env=Cartpole-v1"], "Did you mean: `CartPole`"),
        (["problem.env=game:Keys-v0"], "a Discrete or a Box"),
        (["problem.env=antigravity:Fly-v0"], "part of Python itself"),
        (["problem.env=CartPole-v1", "problem.options.colour=red"], "colour"),
        (["problem.env=CartPole-v1", "problem.episodes=0"], "problem.episodes is 0"),
        (
            ["problem.env=CartPole-v1", "problem.tuning.rounds=3"],
            "no setting problem.tuning.rounds",
        ),
        (["problem.env=CartPole-v1", "genome=layers"], "Choose genome=policy"),
        (["problem.env=Pendulum-v1", "problem.options.g=abc"], "An episode of Pendulum-v1 failed"),
        (["problem.env=CartPole-v1", "search=ga"], "does not fit PolicyGenome"),
    ],
)
def test_a_mistake_is_explained(command, game, words, message):
    assert message in command("problem=control", *words, status=1)


def test_without_gymnasium_the_extra_is_named(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    assert 'pip install ".[control]"' in command(*SHORT, status=1)
