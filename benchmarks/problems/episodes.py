"""The control tasks and their stopwatch, which the peers' environment imports too."""

import time
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import gymnasium as gym
import numpy as np

GOALS = {
    "CartPole-v1": 475,
    "Acrobot-v1": -100,
    "MountainCarContinuous-v0": 90,
    "Pendulum-v1": -200,
}
_UNSEEN, _STAGES = 2**33, (0, 6, 25, 100)  # the first seed, and the episodes played by each stage


class Stopwatch:
    """CPU seconds until a search first offers a policy that reaches the goal on unseen episodes.

    It stands still during those, so no search pays for knowing when it is done.
    """

    def __init__(self, env: str, limit: float) -> None:
        self._envs, self._goal, self._limit = (
            [gym.make(env) for _ in range(_STAGES[-1])],
            GOALS[env],
            limit,
        )
        self.solved: float | None = None
        self._start = time.process_time()

    @property
    def seconds(self) -> float:
        return time.process_time() - self._start

    @property
    def running(self) -> bool:
        return self.solved is None and self.seconds < self._limit

    def offer(self, policy: Callable[[Any], Any]) -> None:
        """`policy` takes a batch of observations."""
        seconds = self.seconds
        if self.solved is None and self._reaches_goal(policy):
            self.solved = seconds
        self._start = time.process_time() - seconds

    def _reaches_goal(self, policy: Callable[[Any], Any]) -> bool:
        total = 0.0
        for first, end in pairwise(_STAGES):
            seen = {
                env: env.reset(seed=_UNSEEN + at)[0]
                for at, env in enumerate(self._envs[first:end], first)
            }
            while seen:
                actions, playing = policy(np.array(list(seen.values()))), list(seen)
                for env, action in zip(playing, actions, strict=True):
                    seen[env], reward, ended, cut, _ = env.step(action)
                    total += float(reward)
                    if ended or cut:
                        del seen[env]
            if total < end * self._goal - min(4 + end / 5, end * 0.8) * abs(self._goal):  # hopeless
                return False
        return total / _STAGES[-1] >= self._goal
