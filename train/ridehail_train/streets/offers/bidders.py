"""The vector env of training, in which every vehicle counts as an env of its own.

The city's reward says little about any one of several hundred weights. So each vehicle is paid its own reward, less the
price of its request in the matching: what the other vehicles lost by not getting it. As in a second-price auction, it
then does best to bid what an offer is worth to the whole fleet.
"""

from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvObs, VecEnvStepReturn

from ridehail_env.learning.streets.offers.day import Arrays
from ridehail_env.learning.streets.offers.env import RideHailOffersEnv
from ridehail_env.learning.streets.offers.features import PLACES
from ridehail_env.learning.streets.vehicles.choices import Menu
from ridehail_env.plumbing.arrays import FloatArray

HIGHEST_BID = 100.0  # in mean rewards. Stable-Baselines3 needs a bound.


class Bidders(VecEnv):
    """A vehicle sees a row for each action of the `menu`, and gives each a weight.

    A row has the menu's features, then the three regions, and last a 1 if the action is possible.
    """

    def __init__(self, env: RideHailOffersEnv, menu: Menu) -> None:
        self.env = env
        self.day_rewards: list[float] = []  # the city's true reward of each day played
        self._menu = menu
        self._next_seed: int | None = None
        rows = len(menu.actions)
        seen = spaces.Box(-np.inf, np.inf, (rows, len(menu.features) + len(PLACES) + 1), np.float32)
        super().__init__(env.view.vehicles, seen, spaces.Box(-HIGHEST_BID, HIGHEST_BID, (rows,), np.float32))

    def seed(self, seed: int | None = None) -> list[int | None]:
        """Fix the days that are drawn from the next reset on."""
        self._next_seed = seed
        return [seed] * self.num_envs

    def reset(self) -> VecEnvObs:
        """Start a day."""
        obs, _ = self.env.reset(seed=self._next_seed)
        self._next_seed = None
        self._earned = 0.0
        return self._observe(obs)

    def step_async(self, actions: np.ndarray) -> None:
        """Note the bids."""
        self._bids = actions

    def step_wait(self) -> VecEnvStepReturn:
        """Play one epoch."""
        obs, reward, over, _, info = self.env.step(self._menu.offers_action(self._choices, self._bids))
        self._earned += reward
        chosen = info["chosen"]
        paid = np.bincount(self._offer_vehicle[chosen], info["prices"][chosen], self.num_envs)
        rewards = info["vehicle_rewards"] / self.env.view.unit - paid
        if over:
            self.day_rewards.append(self._earned)
        seen = self.reset() if over else self._observe(obs)
        return seen, rewards.astype(np.float32), np.full(self.num_envs, over), [{}] * self.num_envs

    def close(self) -> None:
        """Close the env."""
        self.env.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """The env's attribute, once for each vehicle."""
        return [getattr(self.env, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Set the attribute of the one env."""
        setattr(self.env, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **options: Any) -> list[Any]:
        """Call the env's method, once."""
        result = getattr(self.env, method_name)(*args, **options)
        return [result for _ in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type[Any], indices: VecEnvIndices = None) -> list[bool]:
        """The env has no wrappers."""
        return [False for _ in self._get_indices(indices)]

    def _observe(self, obs: Arrays) -> FloatArray:
        self._offer_vehicle = obs["offer_vehicle"]
        self._choices = choices = self._menu.choices(obs)
        rows = np.column_stack([choices.rows, choices.regions.astype(np.float32), np.ones_like(choices.rows[:, 0])])
        table: FloatArray = self._menu.table(choices, rows)
        return table
