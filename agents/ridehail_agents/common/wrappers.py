"""Reads the wrappers around a learners' env, so that an agent can repeat what they do without the env.

A wrapper that may change how the day is played, and that cannot be repeated, is refused.
"""

import copy
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

import gymnasium
import numpy as np

from ridehail_agents.common.raw_view import RawStreetView
from ridehail_env import RideHailError, RideHailStreetsEnv
from ridehail_env.learning import RideHailOffersVectorEnv, RideHailValuesVectorEnv, RideHailVehiclesVectorEnv
from ridehail_env.learning.base_env import EnvDescription
from ridehail_env.learning.views import VIEWS

Change = Callable[[Any], Any]

LIBRARIES = ("gymnasium.", "stable_baselines3.")
PLAYING_METHODS = ("step", "reset", "step_async", "step_wait")
# Classes of those libraries whose playing methods change neither the observations nor the actions.
NEUTRAL = {
    *("Wrapper", "OrderEnforcing", "PassiveEnvChecker", "Autoreset", "TimeLimit", "Monitor", "RecordEpisodeStatistics"),
    *("RecordVideo", "RenderCollection", "HumanRendering"),
    *("RewardWrapper", "VectorRewardWrapper", "NormalizeReward", "TransformReward", "ClipReward"),
    *("VectorWrapper", "SyncVectorEnv", "AsyncVectorEnv", "DictInfoToList"),
    *("VecEnv", "VecEnvWrapper", "DummyVecEnv", "SubprocVecEnv", "VecMonitor", "VecCheckNan", "VecVideoRecorder"),
}
# Those whose playing methods do only what `observation_change` and `action_change` repeat.
REPEATABLE = {
    *("ObservationWrapper", "ActionWrapper", "VectorObservationWrapper", "VectorActionWrapper"),
    *("NormalizeObservation", "VectorizeTransformObservation", "VecNormalize"),
}


@dataclass(frozen=True)
class WrappedEnv:
    """A learners' env, and what its wrappers do."""

    description: EnvDescription
    observation_changes: list[Change]  # from the env to the policy
    action_changes: list[Change]  # from the policy to the env


def read_env(env: Any) -> WrappedEnv:
    """Read an env or a vector env of Gymnasium or Stable-Baselines3."""
    layers = _layers(env)
    description = _describe(layers[-1])
    for layer in layers:
        _check_layer(layer, description)
        _check_alike(vars(layer).get("envs", []))
        if isinstance(layers[-1], RideHailVehiclesVectorEnv) and "wrapper" in vars(layer):
            raise _cannot_repeat(layer)  # It changes one vehicle's part at a time, and the policy takes them all.
    observation_changes = [change for layer in reversed(layers) if (change := observation_change(layer))]
    action_changes = [change for layer in layers if (change := action_change(layer))]
    return WrappedEnv(description, observation_changes, action_changes)


def _layers(env: Any) -> list[Any]:
    """The env and each that it wraps, from the outside in. Of the envs in a vector env, the first is followed."""
    layers = []
    while env is not None:
        layers.append(env)
        own = getattr(env, "__dict__", {})
        env = own.get("venv") or own.get("env") or own.get("envs", [None])[0]
    return layers


def _describe(innermost: Any) -> EnvDescription:
    if isinstance(innermost, RideHailStreetsEnv):
        return RawStreetView.describe(innermost)
    if isinstance(description := getattr(innermost, "description", None), EnvDescription):
        return description
    if isinstance(innermost, RideHailValuesVectorEnv | RideHailOffersVectorEnv):
        return cast(EnvDescription, innermost.get_attr("description")[0])
    if isinstance(innermost, gymnasium.vector.AsyncVectorEnv):
        return _describe_remote(innermost.call, innermost)
    if hasattr(innermost, "remotes"):  # Stable-Baselines3's SubprocVecEnv
        return _describe_remote(innermost.env_method, innermost)
    raise _not_a_learners_env(innermost)


def _describe_remote(call: Callable[..., Any], envs: Any) -> EnvDescription:
    """The description of envs in other processes. Their wrappers cannot be fetched, so they must all be neutral."""
    if not all(call("has_wrapper_attr", "description")):
        raise _not_a_learners_env(envs)
    descriptions = envs.get_attr("description")
    _check_descriptions_agree(descriptions)
    first: EnvDescription = descriptions[0]
    for text in call("__str__"):  # like <Monitor<OrderEnforcing<RideHailValuesEnvV1<RideHailValues-v1>>>>
        for name in re.findall(r"<(\w+)", text.partition("<RideHail")[0]):
            if name not in NEUTRAL:
                raise RideHailError(
                    f"as_agent cannot read {name} in the other processes of a {type(envs).__name__}. Pass as env one "
                    "that is made the same way in this process, with the same wrappers."
                )
    if all(call("has_wrapper_attr", "_max_episode_steps")):
        _check_time_limit(min(envs.get_attr("_max_episode_steps")), first)
    return first


def _check_layer(layer: Any, description: EnvDescription) -> None:
    """Refuse a layer with a `step` or `reset` whose effect is not known."""
    for method in PLAYING_METHODS:
        owner = next((kind for kind in type(layer).__mro__ if method in vars(kind)), None)
        if owner is None or owner.__module__.startswith("ridehail_env."):
            continue
        if not (owner.__module__.startswith(LIBRARIES) and owner.__name__ in NEUTRAL | REPEATABLE):
            raise _cannot_repeat(layer)
    if isinstance(layer, gymnasium.wrappers.TimeLimit):
        _check_time_limit(layer._max_episode_steps, description)


def _check_time_limit(steps: int, description: EnvDescription) -> None:
    day_steps = math.ceil(description.home.epochs / description.settings.get("hold", 1))
    if steps < day_steps:
        raise RideHailError(
            f"The env's TimeLimit ends a day of {day_steps:,} steps after {steps:,}, and an agent plays whole days. "
            "Pass the env without it."
        )


def _check_alike(envs: list[Any]) -> None:
    """Refuse a vector env whose envs differ, since an agent can follow only one of them."""
    stacks = [_layers(env) for env in envs]
    if len({tuple(type(layer) for layer in stack) for stack in stacks}) > 1:
        raise _envs_differ()
    _check_descriptions_agree([_describe(stack[-1]) for stack in stacks])


def _check_descriptions_agree(descriptions: list[EnvDescription]) -> None:
    for other in descriptions[1:]:
        first = descriptions[0]
        same_settings = first.settings.keys() == other.settings.keys() and all(
            np.array_equal(value, other.settings[name]) for name, value in first.settings.items()
        )
        if not same_settings or (first.env_id, first.rules) != (other.env_id, other.rules):
            raise _envs_differ()


def observation_change(layer: Any) -> Change | None:
    """What one wrapper does to an observation, with its statistics as they are now. None if it does nothing."""
    own = getattr(layer, "__dict__", {})
    if "norm_obs" in own:  # Stable-Baselines3's VecNormalize
        if not layer.norm_obs:
            return None
        by_key = layer.obs_rms if isinstance(layer.obs_rms, dict) else {None: layer.obs_rms}
        return _Standardise(copy.deepcopy(by_key), layer.epsilon, layer.clip_obs)
    if "obs_rms" in own:  # Gymnasium's NormalizeObservation
        return _Standardise({None: copy.deepcopy(layer.obs_rms)}, layer.epsilon, np.inf)
    if isinstance(layer, gymnasium.ObservationWrapper):
        return _without_env(layer).observation  # type: ignore[no-any-return]
    if isinstance(layer, gymnasium.vector.VectorObservationWrapper):
        if "wrapper" in own:
            return observation_change(own["wrapper"])
        raise _cannot_repeat(layer)
    return None


def action_change(layer: Any) -> Change | None:
    """What one wrapper does to an action. None if it does nothing."""
    if isinstance(layer, gymnasium.vector.VectorActionWrapper):
        if not hasattr(layer, "wrapper"):
            raise _cannot_repeat(layer)
        layer = layer.wrapper
    return _without_env(layer).action if isinstance(layer, gymnasium.ActionWrapper) else None


@dataclass(frozen=True, eq=False)
class _Standardise:
    statistics: dict[str | None, Any]  # by part of the observation, or under None for the whole
    epsilon: float
    clip: float

    def __call__(self, obs: Any) -> Any:
        if None in self.statistics:
            return self._part(obs, self.statistics[None])
        return obs | {key: self._part(obs[key], part) for key, part in self.statistics.items()}

    def _part(self, values: Any, seen: Any) -> Any:
        if seen.mean.shape not in (np.shape(values), np.shape(values)[1:]):  # Vehicles come as a batch.
            raise RideHailError(
                f"The normalisation is for observations of shape {seen.mean.shape}, not {np.shape(values)}. "
                "Evaluate the policy in the city and under the rules that it was trained for."
            )
        standard = (values - seen.mean) / np.sqrt(seen.var + self.epsilon)
        return standard.clip(-self.clip, self.clip).astype(np.float32)


def _without_env(layer: Any) -> Any:
    """A copy of a wrapper that does not hold its env, so that it is small and sees nothing of that env's day."""
    twin = copy.copy(layer)
    twin.observation_space = layer.observation_space
    twin.action_space = layer.action_space
    twin.env = _AbsentEnv(type(layer).__name__)
    return twin


class _AbsentEnv:
    """Stands in for the env of a wrapper, and says so if the wrapper uses it."""

    def __init__(self, wrapper: str) -> None:
        self._wrapper = wrapper

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # Copying and pickling look for such names.
            raise AttributeError(name)
        raise RideHailError(
            f"{self._wrapper} reads its env's {name}, and an agent plays without that env. "
            "Let the wrapper keep what it needs when it is made."
        )


def _not_a_learners_env(env: Any) -> RideHailError:
    ids = ", ".join([*VIEWS, RawStreetView.env_id])
    return RideHailError(
        f"env must be one of {ids}, or its id, or an env with an agent for each vehicle, not a {type(env).__name__}."
    )


def _envs_differ() -> RideHailError:
    return RideHailError(
        "The envs of this vector env differ in their rules, settings or wrappers. Pass as env the one to play as."
    )


def _cannot_repeat(layer: Any) -> RideHailError:
    return RideHailError(
        f"as_agent cannot repeat what {type(layer).__name__} does. "
        "Pass the env without it, and a function that does the same before it calls the policy."
    )
