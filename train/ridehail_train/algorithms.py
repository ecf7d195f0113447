"""The four algorithms, their tuned settings, and the models built from them."""

import inspect
import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from stable_baselines3 import A2C, PPO, SAC, TD3
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.noise import NormalActionNoise

from ridehail_env import RideHailError
from ridehail_env.plumbing.errors import one_of
from ridehail_train import torch_networks
from ridehail_train.vector import SameDayEnvs

ALGORITHMS: dict[str, tuple[Any, Any]] = {
    "ppo": (PPO, torch_networks.OnPolicy),
    "a2c": (A2C, torch_networks.OnPolicy),
    "sac": (SAC, torch_networks.SoftPolicy),
    "td3": (TD3, torch_networks.DeterministicPolicy),
}
OFF_POLICY = ("sac", "td3")
STEPS = {"ppo": 300_000, "a2c": 300_000, "sac": 80_000, "td3": 80_000}

# `envs`, `width` (of the hidden layers), `critic_width` and `log_std_init` are ours; the rest go to Stable-Baselines3.
_SIZES = {"envs": 16, "width": 32, "critic_width": 64}
_ROLLOUT = _SIZES | {"log_std_init": -3.0, "gamma": 0.98, "gae_lambda": 0.92}
# A critic must tell actions apart before its gradient is of use: that takes wide noise and a short horizon.
_REPLAY = _SIZES | {"log_std_init": -1.2, "gamma": 0.8, "learning_rate": 5e-4, "tau": 0.05, "batch_size": 256}
_REPLAY |= {"buffer_size": 50_000, "train_freq": 1, "gradient_steps": 1}
DEFAULTS: dict[str, dict[str, Any]] = {
    "ppo": _ROLLOUT | {"learning_rate": 1.5e-3, "n_steps": 48, "batch_size": 256, "n_epochs": 2, "target_kl": 0.03},
    "a2c": _ROLLOUT | {"learning_rate": 1e-3, "n_steps": 24},
    "sac": _REPLAY | {"ent_coef": 0.02},
    "td3": _REPLAY | {"policy_delay": 10, "target_policy_noise": 0.05, "target_noise_clip": 0.1},
}
TUNED_ZONES = 20  # the active zones for which the learning rates of PPO and A2C are given
REPLAY_ZONE_STEPS = 7_000_000  # steps times zones in a replay buffer: about 700 MB
_SETTABLE = {  # and the range of each
    "envs": (2, 1024),
    "width": (1, 4096),
    "critic_width": (1, 4096),
    "log_std_init": (-20.0, 2.0),
    "gamma": (0.0, 1.0),
    "learning_rate": (0.0, 1.0),
    "n_steps": (1, 100_000),
    "batch_size": (2, 1_000_000),
    "n_epochs": (1, 1000),
    "gae_lambda": (0.0, 1.0),
    "clip_range": (0.0, 10.0),
    "ent_coef": (0.0, 10.0),
    "vf_coef": (0.0, 100.0),
    "max_grad_norm": (0.0, 1000.0),
    "target_kl": (0.0, 100.0),
    "buffer_size": (1024, 10_000_000),
    "tau": (0.0, 1.0),
    "train_freq": (1, 100_000),
    "gradient_steps": (1, 100_000),
    "policy_delay": (1, 1000),
    "target_policy_noise": (0.0, 2.0),
    "target_noise_clip": (0.0, 2.0),
}
_OURS = ("envs", "width", "critic_width", "log_std_init")


def settings_for(algo: str, given: Mapping[str, Any], zones: int) -> dict[str, Any]:
    """The tuned settings with those `given` in their place.

    One step of the weights moves every zone's action, so PPO and A2C take smaller steps where there are more zones.
    """
    accepted = [*_OURS, *inspect.signature(ALGORITHMS[one_of("algorithm", algo, ALGORITHMS)][0]).parameters]
    for name, value in given.items():
        least, most = _SETTABLE[one_of(f"{algo} setting", name, [name for name in _SETTABLE if name in accepted])]
        whole = isinstance(least, int)
        if (
            isinstance(value, bool)
            or not isinstance(value, int if whole else int | float)
            or not least <= value <= most
        ):
            kind = "a whole number" if whole else "a number"
            raise RideHailError(f"The setting {name} must be {kind} from {least:,} to {most:,}, not {value!r}.")
    tuned = dict(DEFAULTS[algo])
    if algo in OFF_POLICY:
        tuned["buffer_size"] = max(min(tuned["buffer_size"], REPLAY_ZONE_STEPS // zones), 1024)
    else:
        tuned["learning_rate"] = round(tuned["learning_rate"] * min(math.sqrt(TUNED_ZONES / zones), 1), 6)
    return tuned | dict(given)


def build_model(algo: str, policy: str, settings: Mapping[str, Any], envs: SameDayEnvs, seed: int) -> BaseAlgorithm:
    """An untrained model, normalised for `envs`."""
    algorithm, policy_class = ALGORITHMS[algo]
    view, noise = envs.view, math.exp(settings["log_std_init"])
    mean, std = envs.calibrate(noise, settings["gamma"], pooled=policy == "zones")
    shape = view.neighbours, len(view.city_features), len(view.zone_features), view.rules.reposition
    network = (
        partial(torch_networks.ZoneNetwork, *shape)
        if policy == "zones"
        else partial(torch_networks.FlatNetwork, len(mean), view.action_size)
    )
    options = {name: value for name, value in settings.items() if name not in _OURS}
    critic = [settings["critic_width"]] * 2
    options["policy_kwargs"] = {
        "network": partial(network, width=settings["width"]),
        "net_arch": {"pi": [], "vf": critic, "qf": critic},
        "features_extractor_class": torch_networks.Normalise,
        "features_extractor_kwargs": {"mean": mean, "std": std},
    }
    if algo == "td3":
        options["action_noise"] = NormalActionNoise(np.zeros(view.action_size), np.full(view.action_size, noise))
    else:
        options["policy_kwargs"]["log_std_init"] = settings["log_std_init"]
    if algo == "a2c":
        options["normalize_advantage"] = True
    if algo in OFF_POLICY:
        options["learning_starts"] = 0  # Uniform actions would strand the fleet. Training fills the buffer itself.
    model: BaseAlgorithm = algorithm(policy_class, envs, seed=seed, device="cpu", **options)
    return model
