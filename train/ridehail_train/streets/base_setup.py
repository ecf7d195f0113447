"""What all setups on streets share."""

import numpy as np

from ridehail_agents import Agent
from ridehail_agents.streets.batch import BatchAgent
from ridehail_agents.streets.priced import PricedAgent
from ridehail_env import RideHailStreetsEnv
from ridehail_env.plumbing.arrays import IntArray
from ridehail_train.base_setup import Setup


class BaseStreetSetup(Setup):
    """The policy is validated in `RideHailStreets-v0`, beside `batch` and `priced`."""

    starts: IntArray  # (vehicles, 3) where the fleet starts in the training envs

    def validation_env(self) -> RideHailStreetsEnv:
        fleet = self.options.fleet if np.ndim(self.options.fleet) else int(self.data.fleet.sum())
        return RideHailStreetsEnv(self.data.history, fleet, **self.options.game)

    def baselines(self) -> dict[str, Agent]:
        days = self.data.training
        rules = self.options.rules
        return {
            "batch": BatchAgent(days.city, days, self.data.fleet, rules=rules),
            "priced": PricedAgent(days.city, days, self.data.fleet, rules=rules, starts=self.starts),
        }
