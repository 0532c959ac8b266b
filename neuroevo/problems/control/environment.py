"""A Gymnasium environment, as a space for networks and a place to try them."""

import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from neuroevo import plugins
from neuroevo.arrays import FloatArray
from neuroevo.errors import NeuroevoError
from neuroevo.genomes.design import NetworkSpace
from neuroevo.networks.architecture import Network
from neuroevo.problems.control.policy import Controller

_MOST_STEPS = 1000  # of an episode, where the environment sets no limit
_EXPLORED_STEPS, _EXPLORED_EPISODE = 400, 50
_last = threading.local()


class Environment(NetworkSpace):
    """An input is a place in the flat observation, and an output an action or a choice of one."""

    rows, fixed_inputs = 0, True

    def __init__(self, name: str, options: Mapping[str, Any], steps: int | None) -> None:
        try:
            import gymnasium as gym
        except ImportError:
            raise NeuroevoError(
                'problem=control needs Gymnasium. Run pip install ".[control]" in a clone of '
                "neuroevo, or pip install gymnasium."
            ) from None
        module, _, bare = name.rpartition(":")
        if module:  # Gymnasium would import it too, but without asking what it is.
            plugins.import_checked("environment", module)
        try:
            with gym.make(bare, steps, disable_env_checker=True, **options) as env:
                self.spec: Any = env.spec  # A worker may lack the registration, so it gets this.
                self.actions: Any = env.action_space
                self._scaled = isinstance(env.observation_space, gym.spaces.Box)
                flat: Any = gym.spaces.flatten_space(env.observation_space)
                self.inputs = tuple(range(flat.low.size))
                self._symmetric = (flat.low == -1.0 * flat.high) & (flat.high < 1e30)
        except Exception as error:  # the environment's own code
            reason = str(error).split(" was raised from")[0].rstrip(".")
            raise NeuroevoError(
                f"Cannot make problem.env={name}: {reason}. Check the id and problem.options."
            ) from error
        self.spec = replace(self.spec, max_episode_steps=self.spec.max_episode_steps or _MOST_STEPS)
        self.chooses = isinstance(self.actions, gym.spaces.Discrete)
        if not (self.chooses or isinstance(self.actions, gym.spaces.Box)):
            raise NeuroevoError(
                f"{name} takes actions of {self.actions}. Wrap it to take a Discrete or a Box."
            )

    @contextmanager
    def faults(self) -> Iterator[None]:
        """Around episodes outside the search, which has its own way with errors."""
        try:
            yield
        except Exception as error:  # the environment's own code
            raise NeuroevoError(
                f"An episode of {self.spec.id} failed: {type(error).__name__}: {error}. "
                "Check problem.options, and the environment's code."
            ) from error

    def outputs(self, inputs: Sequence[Any] = ()) -> int:
        return int(self.actions.n if self.chooses else self.actions.low.size)

    @cached_property
    def units(self) -> tuple[FloatArray, FloatArray]:
        """The centre and the spread of the observations under random actions."""
        seen: list[Any] = []
        with self._made() as env:
            env.action_space.seed(0)
            while self._scaled and len(seen) < _EXPLORED_STEPS:
                observation, over = env.reset(seed=len(seen))[0], False
                last = len(seen) + _EXPLORED_EPISODE
                while not over and len(seen) < last:
                    seen.append(np.array(observation, dtype=float))
                    observation, _, ended, cut, _ = env.step(env.action_space.sample())
                    over = ended or cut
        values = np.nan_to_num(seen or [np.zeros(len(self.inputs))], posinf=0, neginf=0)
        mean = values.mean(axis=0)
        # Zero often has a meaning, such as at rest, and stays the centre unless it is far off.
        centre = mean * ((np.abs(mean) > 2 * values.std(axis=0)) & ~self._symmetric)
        offsets = np.abs(values - centre)
        spread = np.maximum(np.sqrt((offsets**2).mean(axis=0)), offsets.max(axis=0) / 3)
        return centre, np.where(spread > 1e-9, spread, 1.0)

    def controller(self, network: Network, inputs: Sequence[int]) -> Controller:
        """The network works in standard units. The change of units goes into its weights."""
        (centre, spread), shape = self.units, network.architecture
        layers = list(network.parts.layers)
        first = np.zeros((len(layers[0][0]), len(self.inputs)))
        first[:, inputs] = layers[0][0]
        layers[0] = first / spread, layers[0][1] - first @ (centre / spread)
        bounds = None
        if not self.chooses:
            bounds = np.array([self.actions.low.ravel(), self.actions.high.ravel()], dtype=float)
            low, high = np.where((np.abs(bounds) < 1e30).all(axis=0), bounds, [[-1], [1]])
            half = (high - low) / 2
            layers[-1] = layers[-1][0] * half[:, None], layers[-1][1] * half + low + half
        whole = replace(shape, inputs=len(self.inputs), mask=None)
        first_choice = int(self.actions.start) if self.chooses else 0
        return Controller(Network(whole, whole.pack(layers)), bounds, first_choice)

    def returns(self, controller: Controller, seeds: Iterable[int]) -> list[float]:
        """The sum of the rewards of an episode for each seed."""
        totals, act = [], controller.actor(self.actions.shape, self.actions.dtype)
        # Making one can take longer than a poor policy's episode, so each thread keeps its last.
        if getattr(_last, "owner", None) is not self:
            _last.env, _last.owner = self._made(), self
        for seed in seeds:
            observation, total, over = _last.env.reset(seed=seed)[0], 0.0, False
            step = _last.env.step
            while not over:
                observation, reward, ended, cut, _ = step(act(observation))
                total, over = total + float(reward), ended or cut
            totals.append(total)
        return totals

    def _made(self) -> Any:
        import gymnasium as gym

        with warnings.catch_warnings(action="ignore"):  # It has given them once.
            env = gym.make(self.spec)
        flat = self._scaled and len(env.observation_space.shape or ()) == 1
        return env if flat else gym.wrappers.FlattenObservation(env)
