"""The control tasks and their stopwatch, which the peers' environment imports too."""

import time
from collections.abc import Callable
from typing import Any

import gymnasium as gym

GOALS = {
    "CartPole-v1": 475,
    "Acrobot-v1": -100,
    "MountainCarContinuous-v0": 90,
    "Pendulum-v1": -200,
}
_UNSEEN = range(2**33, 2**33 + 100)


class Stopwatch:
    """CPU seconds until a search first offers a policy that reaches the goal on unseen episodes.

    It stands still during those, so no search pays for knowing when it is done.
    """

    def __init__(self, env: str, limit: float) -> None:
        self._env, self._goal, self._limit = gym.make(env), GOALS[env], limit
        self.solved: float | None = None
        self._start = time.process_time()

    @property
    def seconds(self) -> float:
        return time.process_time() - self._start

    @property
    def running(self) -> bool:
        return self.solved is None and self.seconds < self._limit

    def offer(self, policy: Callable[[Any], Any]) -> None:
        seconds = self.seconds
        if self.solved is None and self._reaches_goal(policy):
            self.solved = seconds
        self._start = time.process_time() - seconds

    def _reaches_goal(self, policy: Callable[[Any], Any]) -> bool:
        total, size = 0.0, abs(self._goal)
        for count, seed in enumerate(_UNSEEN, 1):
            observation, over = self._env.reset(seed=seed)[0], False
            while not over:
                observation, reward, ended, cut, _ = self._env.step(policy(observation))
                total, over = total + float(reward), ended or cut
            if total < count * self._goal - (4 + count / 5) * size:  # hopeless
                return False
        return total / len(_UNSEEN) >= self._goal
