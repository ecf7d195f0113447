"""The vector env of training. All that is done to the reward for the learner's sake is done here."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn

from ridehail_env.learning.sb3_envs import SB3Envs
from ridehail_env.plumbing.arrays import FloatArray

BatchPolicy = Callable[[FloatArray], FloatArray]  # from a batch of observations to their actions


class SameDayEnvs(SB3Envs):
    """Groups of envs that play the same day side by side, each rewarded for how far it is ahead of its group.

    Most of the variation in a reward is the day's demand, which no action changes. Taking away the group's mean
    removes it and leaves the best policy as it is. The envs of a group get one seed, so any vector env will do.

    A replay buffer needs rewards that keep their meaning as the policy changes. Given a `rival`, all envs are one
    group. The last of them plays that policy and is hidden from the learner, and its reward is taken from the others'.
    """

    def __init__(self, env: VectorEnv[Any, Any, Any], group: int, rival: BatchPolicy | None = None) -> None:
        super().__init__(env)
        self.num_envs -= rival is not None
        self.group = env.num_envs if rival else group
        self._rival = rival
        self.reward_scale = 1.0
        self.day_rewards: list[float] = []  # The true reward of each day played, as a mean over the envs.
        self._next_reset: dict[str, Any] = {}

    def seed(self, seed: int | None = None) -> list[int | None]:
        """Fix the days that are drawn from the next reset on."""
        self._next_reset = {"seed": [(seed or 0) + env // self.group for env in range(self.env.num_envs)]}
        return [seed] * self.num_envs

    def set_options(self, options: Any = None) -> None:
        """Give the next reset these options."""
        self._next_reset["options"] = options

    def reset(self) -> VecEnvObs:
        """Start a day in each group."""
        self._seen = self.env.reset(**self._next_reset)[0]
        self._next_reset = {}
        self._earned = 0.0
        return np.asarray(self._seen[: self.num_envs])

    def step_wait(self) -> VecEnvStepReturn:
        """Play one epoch in every env."""
        count = self.num_envs
        actions = np.vstack([self._actions, self._rival(self._seen[count:])]) if self._rival else self._actions
        self._seen, rewards, over, _, _ = self.env.step(actions)
        self._earned += rewards[:count].mean()
        grouped = rewards.reshape(-1, self.group)
        baseline = rewards[-1] if self._rival else grouped.mean(axis=1, keepdims=True)
        ahead = (grouped - baseline).ravel()[:count]
        seen: Any = self._seen[:count]
        infos: list[dict[str, Any]] = [{"terminal_observation": last} if over[0] else {} for last in seen]
        if over[0]:
            self.day_rewards.append(self._earned)
            seen = self.reset()
        return seen, (ahead * self.reward_scale).astype(np.float32), over[:count], infos

    def calibrate(self, rule: BatchPolicy, noise: FloatArray, gamma: float, unit: float) -> FloatArray:
        """Play a day by `rule` with noise, and scale returns to about 1. Give a sample of the observations."""
        self.seed(0)
        self.reward_scale = 1.0
        self.day_rewards = []
        rng = np.random.default_rng(0)
        seen = np.asarray(self.reset())
        sample = []
        rewards = []
        while not self.day_rewards:
            sample.append(seen[:: self.group][:4].copy())
            after, ahead, _, _ = self.step(rule(seen) + rng.normal(0, noise, (self.num_envs, len(noise))))
            seen = np.asarray(after)
            rewards.append(ahead)
        self.reward_scale = np.sqrt(max(1 - gamma**2, 0.01)) / (float(np.std(rewards)) or unit)
        return np.concatenate(sample)
