"""Training on RideHailStreetValues-v0."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ridehail_env.learning.streets.demand import REGIONS
from ridehail_env.learning.streets.vector_env import RideHailStreetValuesVectorEnv
from ridehail_env.learning.streets.view import StreetView
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.streets import schedule
from ridehail_train.sb3_setup import SB3Setup
from ridehail_train.streets.base_setup import BaseStreetSetup
from ridehail_train.streets.numpy_actor import StreetActor
from ridehail_train.training_data import TrainingData
from ridehail_train.training_options import Options

if TYPE_CHECKING:
    from ridehail_train.same_day_envs import SameDayEnvs

HOLD_SECONDS = 600  # An action's effect grows faster with its length than the noise of the reward does.
# A default training plays for about `WORK` seconds of CPU time, as estimated from the three costs below.
WORK = 150.0
LEAST_DAYS = 12
MOST_DAYS = 100
EPOCH_COST = 1e-3  # seconds
REQUEST_COST = 1e-5  # seconds
VEHICLE_COST = 5e-7  # seconds, in each epoch
ROLLOUTS = 4  # in a day
_ROLLOUT = {"envs": 4, "log_std_init": -1.2, "gamma": 0.99, "gae_lambda": 0.75, "critic_width": 16}
_REPLAY = {"envs": 4, "gamma": 0.8, "learning_rate": 2e-3, "batch_size": 64}
TUNED: dict[str, dict[str, Any]] = {
    "ppo": _ROLLOUT | {"learning_rate": 0.015, "n_epochs": 4},
    "a2c": _ROLLOUT | {"learning_rate": 0.01, "n_steps": 12},
    "sac": _REPLAY,
    "td3": _REPLAY,
}


class StreetSetup(BaseStreetSetup, SB3Setup):
    """The policy starts at the zero action, which plays much like `batch`."""

    env_id = StreetView.env_id
    zones = REGIONS

    def __init__(self, data: TrainingData, options: Options) -> None:
        super().__init__(data, options)
        days = data.training
        self._hold = options.hold or max(round(HOLD_SECONDS / days.city.epoch_seconds), 1)
        env = self.vector_env(1)
        self.view = env.view
        self.starts = env.starts
        self.day_steps = math.ceil(schedule.decisions(days) / self._hold)
        self._daily_requests = float(np.mean([len(day) for day in days.days.values()]))
        day_cost = days.epochs * (EPOCH_COST + VEHICLE_COST * data.fleet.sum()) + REQUEST_COST * self._daily_requests
        self.default_steps = int(np.clip(WORK / day_cost, LEAST_DAYS, MOST_DAYS)) * self.day_steps
        self.default_settings = TUNED[options.algo]
        if options.algo == "ppo":
            rollout = math.ceil(self.day_steps / ROLLOUTS)
            self.default_settings = TUNED["ppo"] | {"n_steps": rollout, "batch_size": 2 * rollout}

    def vector_env(self, count: int) -> RideHailStreetValuesVectorEnv:
        return RideHailStreetValuesVectorEnv(count, hold=self._hold, **self.data.env_options)

    def untrained_actions(self, seen: FloatArray) -> FloatArray:
        return np.zeros((len(seen), self.view.action_size))

    def policy_options(self, envs: "SameDayEnvs", settings: Mapping[str, Any]) -> dict[str, Any]:
        from ridehail_train.streets.networks import policy_options

        # An env leads its group by about the square root of a step's requests. That is scaled to 1.
        unit = self.view.survey.income if self.view.rules.objective == "income" else 1.0
        envs.reward_scale = 1 / unit / math.sqrt(max(self._daily_requests / self.day_steps, 1))
        return policy_options(self.options.algo, envs.group, settings)

    @staticmethod
    def stored_actor(weights: Mapping[str, FloatArray], view: Any, network: Any) -> Callable[[Any], Any]:
        return StreetActor(weights)
