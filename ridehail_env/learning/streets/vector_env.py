"""RideHailStreetValues-v0 as a vector env."""

import copy
from functools import partial
from typing import Any

from gymnasium.vector import AutoresetMode, SyncVectorEnv

from ridehail_env.learning.streets.env import RideHailStreetValuesEnv
from ridehail_env.learning.vector_options import checked_count, checked_mode


class RideHailStreetValuesVectorEnv(SyncVectorEnv):
    """`num_envs` of `RideHailStreetValuesEnv`, with its options, stepped in turn on one copy of the scenario."""

    def __init__(
        self,
        num_envs: int = 1,
        *args: Any,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **options: Any,
    ) -> None:
        count = checked_count(num_envs)
        mode = checked_mode(autoreset_mode)
        first = RideHailStreetValuesEnv(*args, **options)
        first.metadata = dict(first.metadata)  # SyncVectorEnv writes its mode there.
        super().__init__([partial(copy.copy, first)] * count, autoreset_mode=mode)
        self.scenario = first.scenario
        self.city = first.city
        self.history = first.history
        self.rules = first.rules
        self.view = first.view
        self.fleet = first.fleet
        self.starts = first.starts
        self.dates = first.dates
        self.task = first.task
