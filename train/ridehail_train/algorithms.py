"""The four algorithms, their tuned settings, and the models built from them."""

import inspect
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from stable_baselines3 import A2C, PPO, SAC, TD3
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.noise import NormalActionNoise

from ridehail_env.plumbing.errors import one_of
from ridehail_train import sb3_policies
from ridehail_train.base_setup import Ranges
from ridehail_train.same_day_envs import SameDayEnvs
from ridehail_train.training_options import OFF_POLICY
from ridehail_train.zones.critic import GroupBuffer

ALGORITHMS: dict[str, tuple[Any, Any]] = {
    "ppo": (PPO, sb3_policies.OnPolicy),
    "a2c": (A2C, sb3_policies.OnPolicy),
    "sac": (SAC, sb3_policies.SoftPolicy),
    "td3": (TD3, sb3_policies.DeterministicPolicy),
}
WORK = {"ppo": 66e6, "a2c": 66e6, "sac": 9e6, "td3": 9e6}  # the default steps, times the cost of a step
STEP_COST = 90  # A step costs this much, plus 1 for each zone.

# `envs`, `width` (of the hidden layers), `critic_width` and `log_std_init` are ours; the rest go to Stable-Baselines3.
_ROLLOUT = {"envs": 64, "width": 16, "critic_width": 32, "gamma": 0.998, "gae_lambda": 0.92, "n_steps": 16}
# A critic must tell actions apart before its gradient is of use: that takes wide noise and a short horizon.
_REPLAY = {"envs": 16, "width": 16, "critic_width": 64, "log_std_init": -1.2, "gamma": 0.8, "learning_rate": 5e-4}
_REPLAY |= {"tau": 0.05, "batch_size": 256, "buffer_size": 50_000, "train_freq": 1, "gradient_steps": 1}
DEFAULTS: dict[str, dict[str, Any]] = {
    "ppo": _ROLLOUT | {"learning_rate": 3e-3, "batch_size": 128, "n_epochs": 1},
    "a2c": _ROLLOUT | {"learning_rate": 2e-3, "n_steps": 8},
    "sac": _REPLAY | {"ent_coef": 0.02},
    "td3": _REPLAY | {"policy_delay": 10, "target_policy_noise": 0.05, "target_noise_clip": 0.1},
}
GROUP = 8  # envs that play the same day, at most
REPLAY_ZONE_STEPS = 7_000_000  # steps times zones in a replay buffer: about 700 MB
_SETTABLE: Ranges = {  # and the range of each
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


def settable(algo: str) -> Ranges:
    """The hyperparameters of this algorithm that may be set."""
    algorithm = ALGORITHMS[one_of("algorithm", algo, ALGORITHMS)][0]
    accepted = [*_OURS, *inspect.signature(algorithm).parameters]
    return {name: bounds for name, bounds in _SETTABLE.items() if name in accepted}


def settings_for(algo: str, given: Mapping[str, Any], zones: int, requests: float) -> dict[str, Any]:
    """The tuned settings with those `given` in their place.

    With more `requests` in an epoch, less noise is enough to change some dispatches, so PPO and A2C explore less.
    """
    tuned = dict(DEFAULTS[algo])
    if algo in OFF_POLICY:
        tuned["buffer_size"] = max(min(tuned["buffer_size"], REPLAY_ZONE_STEPS // zones), 1024)
    else:
        tuned["log_std_init"] = round(-2 - math.log(max(requests, 1)) / 5, 1)
    return tuned | dict(given)


def steps_for(algo: str, zones: int) -> int:
    """The default length of a training, which takes about as long in any city."""
    return max(int(round(WORK[algo] / (STEP_COST + zones), -4)), 10_000)


def group_size(count: int) -> int:
    """How many of `count` envs play the same day, so that the groups are equal."""
    return next((size for size in range(GROUP, 1, -1) if count % size == 0), count)


def build_model(
    algo: str, settings: Mapping[str, Any], policy: dict[str, Any], envs: SameDayEnvs, seed: int
) -> BaseAlgorithm:
    """An untrained model. `policy` has its `policy_kwargs`."""
    algorithm, policy_class = ALGORITHMS[algo]
    options = {name: value for name, value in settings.items() if name not in _OURS}
    options["policy_kwargs"] = dict(policy)
    if algo == "td3":
        zeros = np.zeros(envs.action_space.shape or ())
        options["action_noise"] = NormalActionNoise(zeros, zeros + math.exp(settings["log_std_init"]))
    else:
        options["policy_kwargs"]["log_std_init"] = settings["log_std_init"]
    if algo == "a2c":
        options["normalize_advantage"] = True
    if algo in OFF_POLICY:
        options["learning_starts"] = 0  # Uniform actions would strand the fleet. Training fills the buffer itself.
    else:
        options |= {"rollout_buffer_class": GroupBuffer, "rollout_buffer_kwargs": {"group": envs.group}}
    model: BaseAlgorithm = algorithm(policy_class, envs, seed=seed, device="cpu", **options)
    return model
