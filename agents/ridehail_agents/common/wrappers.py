"""What the wrappers around a learners' env do to observations and actions, taken off the env to be done without it."""

import copy
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import gymnasium
import numpy as np

from ridehail_env import RideHailError

Change = Callable[[Any], Any]


def layers(env: Any) -> Iterator[Any]:
    """An env or vector env of Gymnasium or Stable-Baselines3, and each that it wraps."""
    while env is not None:
        yield env
        own = getattr(env, "__dict__", {})
        env = own.get("venv") or own.get("env") or own.get("envs", [None])[0]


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
    if "stacked_obs" in own or "obs_queue" in own:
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
        if np.shape(values) != seen.mean.shape:
            raise RideHailError(
                f"The normalisation is for observations of shape {seen.mean.shape}, not {np.shape(values)}. "
                "Evaluate the policy in the city and under the rules that it was trained for."
            )
        standard = (values - seen.mean) / np.sqrt(seen.var + self.epsilon)
        return standard.clip(-self.clip, self.clip).astype(np.float32)


def _without_env(layer: Any) -> Any:
    twin = copy.copy(layer)
    twin.observation_space, twin.action_space, twin.env = layer.observation_space, layer.action_space, None
    return twin


def _cannot_repeat(layer: Any) -> RideHailError:
    return RideHailError(
        f"as_agent cannot repeat what {type(layer).__name__} does. "
        "Pass the env without it, and a function that does the same before it calls the policy."
    )
