"""The vector env of training, with everything that is done to the reward for the learner's sake."""

import copy

import numpy as np
from stable_baselines3.common.vec_env import DummyVecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn

from ridehail_env.learning import RideHailValuesEnv
from ridehail_env.learning.outlook import kind_of
from ridehail_env.plumbing.arrays import FloatArray

LEAST_DEVIATION = 0.05  # Features that barely vary while they are measured are not blown up.


class SameDayEnvs(DummyVecEnv):
    """Copies of an env that play the same day side by side, each rewarded for how far it is ahead of the others.

    Most of the variation in a reward is the day's demand, which no action changes. Taking away the others' mean
    removes it and leaves the best policy as it is. With base values, the change in the fleet's worth by that table
    is added first, which pays for a good dispatch at once instead of hours later.

    A replay buffer needs rewards that keep their meaning as the policy changes. With `against_zeros`, one more copy
    plays the zero action, and its reward is taken away in place of the mean.
    """

    def __init__(self, env: RideHailValuesEnv, count: int, against_zeros: bool) -> None:
        self.copies = [copy.copy(env) for _ in range(count + against_zeros)]
        for each in self.copies:
            each.raw = copy.copy(env.raw)
        super().__init__([lambda each=each: each for each in self.copies[:count]])  # type: ignore[misc]
        self.view, self.reward_scale = env.view, 1.0
        self.day_rewards: list[float] = []  # The true reward of each day played, as a mean over the copies.
        self._base = (env.view.base * env.view.unit).astype(np.float32)
        self._rng, self._dates = np.random.default_rng(0), env.raw.dates
        self._zeros = [np.zeros(env.view.action_size)] * against_zeros
        self._worth: FloatArray = np.zeros(len(self.copies))
        self._earned = 0.0

    def seed(self, seed: int | None = None) -> list[int | None]:
        """Fix the days that are drawn."""
        self._rng = np.random.default_rng(seed)
        return [seed] * self.num_envs

    def reset(self) -> VecEnvObs:
        """Start a day drawn at random."""
        options = {"day": self._dates[self._rng.integers(len(self._dates))]}
        observations = np.array([env.reset(options=options)[0] for env in self.copies])
        self._worth, self._earned = self._fleet_worth(), 0.0
        return observations[: self.num_envs]

    def step_wait(self) -> VecEnvStepReturn:
        """Play one epoch in every copy."""
        count = self.num_envs
        steps = [env.step(action) for env, action in zip(self.copies, [*self.actions, *self._zeros], strict=True)]
        observations, rewards = np.array([step[0] for step in steps[:count]]), np.array([step[1] for step in steps])
        over, infos = steps[0][2], [step[4] for step in steps[:count]]
        self._earned += rewards[:count].mean()
        worth = self._fleet_worth()
        rewards, self._worth = rewards + worth - self._worth, worth
        ahead = (rewards[:count] - (rewards[-1] if self._zeros else rewards.mean())) * self.reward_scale
        if over:
            self.day_rewards.append(self._earned)
            for info, last in zip(infos, observations, strict=True):
                info["terminal_observation"] = last
        return self.reset() if over else observations, ahead.astype(np.float32), np.full(count, over), infos

    def calibrate(self, noise: float, gamma: float, pooled: bool) -> tuple[FloatArray, FloatArray]:
        """Play about a day with noisy zeros. Scale returns to about 1, and give the features' means and deviations.

        With `pooled`, all zones share them, so that shared weights can still tell a busy zone from a quiet one.
        """
        self.seed(0)
        self.reward_scale, rng, shape = 1.0, np.random.default_rng(0), (self.num_envs, self.view.action_size)
        self.reset()
        steps = [self.step(rng.normal(0, noise, shape))[:2] for _ in range(max(self._base.shape[1], 300))]
        seen, rewards = np.array([np.asarray(step[0])[0] for step in steps]), np.array([step[1] for step in steps])
        self.reward_scale = np.sqrt(max(1 - gamma**2, 0.01)) / (float(rewards.std()) or self.view.unit)
        self.day_rewards.clear()
        mean, std = seen.mean(axis=0), seen.std(axis=0)
        if pooled:
            rows = np.concatenate([self.view.parts(flat)[1] for flat in seen])
            self.view.parts(mean)[1][:], self.view.parts(std)[1][:] = rows.mean(axis=0), rows.std(axis=0)
        weekend = self.view.city_features.index("weekend")
        mean[weekend], std[weekend] = 0, 1  # One day cannot measure it.
        return mean, np.maximum(std, LEAST_DEVIATION)

    def _fleet_worth(self) -> FloatArray:
        if not self.view.has_base:
            return np.zeros(len(self.copies))
        now = self.copies[0].raw_obs
        table = self._base[kind_of(now["weekday"]), now["epoch"] : -1][: len(now["arriving"]) + 1]
        supplies = (env.raw.simulator.supply[now["epoch"] :][: len(table)] for env in self.copies)
        return np.array([np.vdot(supply.astype(np.float32), table) for supply in supplies], np.float64)
