"""What the setups that learn with Stable-Baselines3 share."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium.vector import VectorEnv

from ridehail_env.plumbing.arrays import FloatArray
from ridehail_train.base_setup import Ranges, Setup
from ridehail_train.training_options import OFF_POLICY, SB3_ALGOS, Options

if TYPE_CHECKING:
    from ridehail_train.base_learner import BaseLearner
    from ridehail_train.same_day_envs import SameDayEnvs


class SB3Setup(Setup):
    """An env with one flat action, in which groups of envs play the same day."""

    algos = SB3_ALGOS
    zones: int  # how many zones or regions an action values. The default steps are scaled by it.
    day_steps: int  # the steps of an episode
    default_steps: int | None = None  # of a training, in place of those in `algorithms.py`
    default_settings: Mapping[str, Any] = {}  # in place of those in `algorithms.py`

    @classmethod
    def settable(cls, algo: str) -> Ranges:
        from ridehail_train.algorithms import settable

        return settable(algo)

    def tuned_settings(self) -> dict[str, Any]:
        from ridehail_train.algorithms import settings_for

        days = self.data.training
        requests = np.mean([len(day) for day in days.days.values()]) / days.epochs
        return settings_for(self.options.algo, self.default_settings, self.zones, float(requests))

    def tuned_steps(self) -> int:
        from ridehail_train.algorithms import steps_for

        return self.default_steps or steps_for(self.options.algo, self.zones)

    def learner(self, options: Options, steps: int) -> "BaseLearner":
        from ridehail_train.algorithms import build_model, group_size
        from ridehail_train.rounds import Learner
        from ridehail_train.same_day_envs import SameDayEnvs

        settings = options.settings
        count = settings["envs"]
        if options.algo in OFF_POLICY:  # They are one group, with one more env for the untrained policy.
            envs = SameDayEnvs(self.vector_env(count + 1), count, self.untrained_actions)
        else:
            envs = SameDayEnvs(self.vector_env(count), group_size(count))
        model = build_model(options.algo, settings, self.policy_options(envs, settings), envs, options.seed)
        return Learner(model, envs, options, steps, self.day_steps, self.reset_options)

    @abstractmethod
    def vector_env(self, count: int) -> VectorEnv[Any, Any, Any]:
        """Training envs. Those with one seed must play the same days, and all days must end together."""

    def reset_options(self, episodes: int) -> dict[str, Any]:
        """The options of a reset that follows so many episodes."""
        return {}

    @abstractmethod
    def untrained_actions(self, seen: FloatArray) -> FloatArray:
        """The untrained policy's actions for a batch of observations."""

    @abstractmethod
    def policy_options(self, envs: "SameDayEnvs", settings: Mapping[str, Any]) -> dict[str, Any]:
        """The `policy_kwargs` of the policies in `sb3_policies.py`: at least `network`, which makes the actor."""
