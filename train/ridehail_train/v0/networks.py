"""The networks of RideHailValues-v0, put together for Stable-Baselines3."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ridehail_env.learning.v0.view import ZoneView
from ridehail_train.same_day_envs import BatchPolicy, SameDayEnvs
from ridehail_train.training_options import Options
from ridehail_train.v0.actor import FlatNetwork, Normalise, ZoneNetwork


def policy_options(
    view: ZoneView, start: BatchPolicy, options: Options, envs: SameDayEnvs, settings: Mapping[str, Any]
) -> dict[str, Any]:
    """The `policy_kwargs` of a policy of format 1. Its checkpoint brings the features' means and deviations."""
    noise = np.full(view.action_size, math.exp(settings["log_std_init"]))
    size = envs.calibrate(start, noise, settings["gamma"], view.unit).shape[1]
    critic = [settings["critic_width"]] * 2
    shape = view.neighbours, len(view.city_features), len(view.zone_features), view.rules.reposition
    network = (
        partial(ZoneNetwork, *shape) if options.policy == "zones" else partial(FlatNetwork, size, view.action_size)
    )
    return {
        "network": partial(network, width=settings["width"]),
        "net_arch": {"pi": [], "vf": critic, "qf": critic},
        "features_extractor_class": Normalise,
        "features_extractor_kwargs": {"mean": np.zeros(size, np.float32), "std": np.ones(size, np.float32)},
    }
