"""Training on RideHailValues-v0. Only a training of format 1 that is resumed comes here."""

import copy
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium.vector import SyncVectorEnv, VectorEnv

from ridehail_env.learning.v0.env import RideHailValuesEnv
from ridehail_env.learning.v0.view import ZoneView
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_train.v0.numpy_actor import NumpyActor
from ridehail_train.zones.setup import ZoneSetup

if TYPE_CHECKING:
    from ridehail_train.same_day_envs import SameDayEnvs


class V0Setup(ZoneSetup):
    """The policy starts at the zero action, which is greedy dispatch."""

    env_id = ZoneView.env_id

    def vector_env(self, count: int) -> VectorEnv[Any, Any, Any]:
        return SyncVectorEnv([self._another_env] * count)

    def reset_options(self, episodes: int) -> dict[str, Any]:
        return {}

    def untrained_actions(self, seen: FloatArray) -> FloatArray:
        return np.zeros((len(seen), self.view.action_size))

    def policy_options(self, envs: "SameDayEnvs", settings: Mapping[str, Any]) -> dict[str, Any]:
        from ridehail_train.v0.networks import policy_options

        return policy_options(self.view, self.untrained_actions, self.options, envs, settings)

    @staticmethod
    def stored_actor(weights: Mapping[str, FloatArray], view: Any, network: Any) -> Callable[[Any], Any]:
        return NumpyActor(weights, view)

    @cached_property
    def _one_env(self) -> Any:
        return RideHailValuesEnv(**self._env_options)

    def _another_env(self) -> Any:
        """An env that shares the scenario and the view with the others, and plays its own day."""
        env = copy.copy(self._one_env)
        env.raw = copy.copy(env.raw)
        return env
