"""The networks of the street world, put together for Stable-Baselines3."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ridehail_env.learning.streets.actions import TERMS
from ridehail_env.learning.streets.demand import REGIONS
from ridehail_train.streets.actor import StreetNetwork
from ridehail_train.streets.critic import StreetCritic
from ridehail_train.training_options import OFF_POLICY


def policy_options(algo: str, group: int, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The actor and, for PPO and A2C, the critic and the noise. The features come scaled, so nothing is measured."""
    policy: dict[str, Any] = {"network": partial(StreetNetwork, settings["width"])}
    if algo in OFF_POLICY:
        return policy | {"net_arch": {"pi": [], "qf": [settings["critic_width"]] * 2}}
    noise = math.exp(settings["log_std_init"]) * np.repeat([1, 0.5], [len(TERMS), REGIONS])
    critic = partial(StreetCritic, settings["critic_width"], group)
    return policy | {"net_arch": [], "critic": critic, "noise": noise}
