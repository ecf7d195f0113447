"""Training on RideHailValues-v1."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium.vector import VectorEnv

from ridehail_agents import Agent, GreedyAgent, SurplusAgent, fit_values
from ridehail_agents.surplus import surplus_actions
from ridehail_env import RideHailEnv, Rules
from ridehail_env.learning.zones.vector_env import RideHailValuesVectorEnv
from ridehail_env.learning.zones.view import ValuesView
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_train.sb3_setup import SB3Setup
from ridehail_train.training_data import TrainingData
from ridehail_train.training_options import Options
from ridehail_train.zones.layout import Layout
from ridehail_train.zones.numpy_actor import NumpyActor

if TYPE_CHECKING:
    from ridehail_train.same_day_envs import SameDayEnvs


class ZoneSetup(SB3Setup):
    """The policy is a correction to `surplus`, or with a warm start to `value-table`."""

    env_id = ValuesView.env_id

    def __init__(self, data: TrainingData, options: Options) -> None:
        super().__init__(data, options)
        self._surplus = SurplusAgent(data.training.city, data.training, data.fleet, rules=options.rules)
        self._env_options = dict(data.env_options)
        if options.warm_start:
            values = fit_values(data.training, data.fleet, Rules(options.rules.objective))
            self._env_options["base_values"] = np.stack([values.weekday, values.weekend])
            self._weight_and_price = np.array([0, 0])
        else:
            self._weight_and_price = np.array([self._surplus.weight, self._surplus.price])
        self.view = self._one_env.view
        self.zones = len(self.view.zones)
        self.day_steps = data.training.epochs

    def vector_env(self, count: int) -> VectorEnv[Any, Any, Any]:
        return RideHailValuesVectorEnv(count, **self._env_options)

    def reset_options(self, episodes: int) -> dict[str, Any]:
        return {"episode": episodes}

    def validation_env(self) -> RideHailEnv:
        return RideHailEnv(self.data.history, self.data.fleet, rules=self.options.rules)

    def baselines(self) -> dict[str, Agent]:
        return {"greedy": GreedyAgent(), "surplus": self._surplus}

    def untrained_actions(self, seen: FloatArray) -> FloatArray:
        actions = surplus_actions(self.view, seen, np.tile(self._weight_and_price, (len(seen), 1)))
        return np.pad(actions, [(0, 0), (0, self.view.action_size - actions.shape[1])])

    def policy_options(self, envs: "SameDayEnvs", settings: Mapping[str, Any]) -> dict[str, Any]:
        from ridehail_train.zones.networks import policy_options

        return policy_options(self.view, self._weight_and_price, self.untrained_actions, self.options, envs, settings)

    @staticmethod
    def stored_actor(weights: Mapping[str, FloatArray], view: Any, network: Any) -> Callable[[Any], Any]:
        if network is None:
            return NumpyActor(weights, Layout.of(view))
        from ridehail_train.zones.networks import own_actor

        return own_actor(weights, Layout.of(view), network)

    @cached_property
    def _one_env(self) -> Any:
        return self.vector_env(1)
