"""What `train` asks of the world of single vehicles."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ridehail_agents import Agent
from ridehail_agents.streets.batch import BatchAgent
from ridehail_agents.streets.priced import PricedAgent
from ridehail_env import RideHailStreetsEnv
from ridehail_env.learning.streets.demand import REGIONS
from ridehail_env.learning.streets.env import RideHailStreetValuesVectorEnv
from ridehail_env.learning.streets.features import TERMS
from ridehail_env.learning.streets.view import StreetView
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.streets import schedule
from ridehail_train.streets.numpy_actor import StreetActor
from ridehail_train.training_options import OFF_POLICY

if TYPE_CHECKING:
    from ridehail_train.same_day_envs import SameDayEnvs
    from ridehail_train.zones.setup import Ground

HOLD_SECONDS = 600  # An action's effect grows faster with its length than the noise of the reward does.
WORK, DAYS = 150.0, (12, 100)  # about the CPU seconds of play in a default training; and its least and most days
EPOCH_COST, REQUEST_COST, VEHICLE_COST = 1e-3, 1e-5, 5e-7  # seconds; a vehicle's is for each epoch
ROLLOUTS = 4  # in a day
_ROLLOUT = {"envs": 4, "log_std_init": -1.2, "gamma": 0.99, "gae_lambda": 0.75, "critic_width": 16}
_REPLAY = {"envs": 4, "gamma": 0.8, "learning_rate": 2e-3, "batch_size": 64}
TUNED: dict[str, dict[str, Any]] = {
    "ppo": _ROLLOUT | {"learning_rate": 0.015, "n_epochs": 4},
    "a2c": _ROLLOUT | {"learning_rate": 0.01, "n_steps": 12},
    "sac": _REPLAY,
    "td3": _REPLAY,
}


class StreetWorld:
    """`RideHailStreetValues-v0`. The policy starts at the zero action, which plays much like `batch`."""

    zones = REGIONS

    def __init__(self, ground: "Ground") -> None:
        self._ground, options, days = ground, ground.options, ground.training
        hold = options.hold or max(round(HOLD_SECONDS / days.city.epoch_seconds), 1)
        self._fleet = options.fleet if np.ndim(options.fleet) else int(ground.fleet.sum())
        self._options = {"placement": options.placement, "start": options.start, **vars(options.rules)}
        self.view: Any = StreetView(days, options.rules, hold)
        self.day_steps = math.ceil(schedule.decisions(days) / hold)
        self._requests = float(np.mean([len(day) for day in days.days.values()]))
        cost = days.epochs * (EPOCH_COST + VEHICLE_COST * ground.fleet.sum()) + REQUEST_COST * self._requests
        self.usual_steps: int | None = int(np.clip(WORK / cost, *DAYS)) * self.day_steps
        self.tuned = dict(TUNED.get(options.algo, {}))
        if options.algo == "ppo":
            rollout = math.ceil(self.day_steps / ROLLOUTS)
            self.tuned |= {"n_steps": rollout, "batch_size": 2 * rollout}

    def vector_env(self, count: int) -> RideHailStreetValuesVectorEnv:
        ground, hold = self._ground, self.view.hold
        days = replace(ground.training, days={**ground.training.days, **ground.after.days})
        if ground.task:
            return RideHailStreetValuesVectorEnv(count, task=ground.task, hold=hold)
        return RideHailStreetValuesVectorEnv(
            count, days, self._fleet, test_days=ground.after.dates, hold=hold, **self._options
        )

    def skip(self, episodes: int) -> dict[str, Any]:
        return {}

    def validation_env(self) -> RideHailStreetsEnv:
        return RideHailStreetsEnv(self._ground.history, self._fleet, **self._options)

    def baselines(self) -> dict[str, Agent]:
        days, fleet, rules = self._ground.training, self._ground.fleet, self.view.rules
        return {
            "batch": BatchAgent(days.city, days, fleet, rules=rules),
            "priced": PricedAgent(days.city, days, fleet, rules=rules),
        }

    def start(self, seen: FloatArray) -> FloatArray:
        return np.zeros((len(seen), self.view.action_size))

    def policy_options(self, envs: "SameDayEnvs", settings: Mapping[str, Any]) -> dict[str, Any]:
        """Nothing is measured: the features come scaled, and a lead is about the root of a step's requests."""
        from ridehail_train.streets.actor import StreetCritic, StreetNetwork

        unit = self.view.survey.income if self.view.rules.objective == "income" else 1.0
        envs.reward_scale = 1 / unit / math.sqrt(max(self._requests / self.day_steps, 1))
        policy: dict[str, Any] = {"network": partial(StreetNetwork, settings["width"])}
        if self._ground.options.algo in OFF_POLICY:
            return policy | {"net_arch": {"pi": [], "qf": [settings["critic_width"]] * 2}}
        noise = math.exp(settings["log_std_init"]) * np.repeat([1, 0.5], [len(TERMS), REGIONS])
        critic = partial(StreetCritic, settings["critic_width"], envs.group)
        return policy | {"net_arch": [], "critic": critic, "noise": noise}

    @staticmethod
    def player(weights: Mapping[str, FloatArray], view: Any, network: Any) -> Callable[[Any], Any]:
        return StreetActor(weights)
