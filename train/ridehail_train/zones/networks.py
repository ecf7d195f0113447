"""The networks of the zone world, put together for Stable-Baselines3."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import torch

from ridehail_agents.common.one_torch_thread import one_thread
from ridehail_env.learning.zones.view import ValuesView
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_train.own_network import stored_network
from ridehail_train.same_day_envs import BatchPolicy, SameDayEnvs
from ridehail_train.training_options import OFF_POLICY, Options
from ridehail_train.zones.actor import Actor, Features, SharedNetwork, WholeNetwork
from ridehail_train.zones.critic import GroupCritic
from ridehail_train.zones.layout import Layout

LEAST_DEVIATION = 0.1  # Features that barely vary while they are measured are not blown up.
SEND_NOISE = 0.4  # A share must reach a half to move a lone vehicle, so it is explored at least this widely.


def policy_options(
    view: ValuesView,
    pair: FloatArray,
    start: BatchPolicy,
    options: Options,
    envs: SameDayEnvs,
    settings: Mapping[str, Any],
) -> dict[str, Any]:
    """The actor and, for PPO and A2C, the critic and the noise. All zones' features are standardised alike."""
    layout = Layout.of(view)
    noise = np.full(view.action_size, math.exp(settings["log_std_init"]))
    noise[layout.zones + 1 :] = max(noise[0], SEND_NOISE)
    sample = envs.calibrate(start, noise, settings["gamma"], view.unit)
    first = len(view.city_features)
    city = sample[:, :first]
    zones = sample[:, first:].reshape(-1, len(view.zone_features))
    mean = np.r_[city.mean(axis=0), zones.mean(axis=0, dtype=np.float64)]
    std = np.r_[city.std(axis=0), zones.std(axis=0, dtype=np.float64)].clip(min=LEAST_DEVIATION)
    for name in "weekend", "fleet":  # One day cannot measure them.
        std[view.city_features.index(name)] = 1
    ours = partial(SharedNetwork if options.policy == "zones" else WholeNetwork, width=settings["width"])
    policy: dict[str, Any] = {"network": partial(Actor, layout, options.network_class or ours, mean, std, pair)}
    if options.algo in OFF_POLICY:
        return policy | {"net_arch": {"pi": [], "qf": [settings["critic_width"]] * 2}}
    scale = float(envs.reward_scale * view.unit)
    critic = partial(
        GroupCritic, layout, settings["critic_width"], partial(Features, layout, mean, std), pair, envs.group, scale
    )
    return policy | {"net_arch": [], "critic": critic, "noise": noise}


def own_actor(weights: Mapping[str, FloatArray], layout: Layout, network: Any) -> Callable[[FloatArray], FloatArray]:
    """The mean action of a user's network with stored weights."""
    build = partial(Actor, layout, network, weights["features.mean"], weights["features.std"], weights["start"])
    actor = stored_network(build, weights, network)

    def play(flat: FloatArray) -> FloatArray:
        with torch.no_grad(), one_thread():
            action = actor(torch.from_numpy(flat)[None])[0]
        return np.asarray(action.tanh() if weights["squashed"] else action)

    return play
