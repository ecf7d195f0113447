"""One day, played and kept as the arrays of an episode."""

import copy
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import create_empty_array

from ridehail_agents.common.actions import action_for
from ridehail_agents.recording.nearest_values import decision
from ridehail_env import Observation, RideHailError, StreetRules

Policy = Callable[[Any], Any]  # from an observation to an action
MOST_BYTES = 2e9  # of an episode, which Minari holds in memory whole


def earned(env: Any, day: str, seed: int, policy: Policy) -> float:
    """The reward of a day that is not kept."""
    obs, total, over = env.reset(seed=seed, options={"day": day})[0], 0.0, False
    while not over:
        obs, reward, over, *_ = env.step(policy(obs))
        total += reward
    return total


def take(env: Any, day: str, seed: int, policy: Policy) -> dict[str, Any]:
    """Play a day, and return the fields of Minari's `EpisodeBuffer`. Every kept action is in the action space."""
    epochs, obs = env.scenario.epochs, env.reset(seed=seed, options={"day": day})[0]
    observations: Any = create_empty_array(env.observation_space, epochs + 1)
    actions, rewards = create_empty_array(env.action_space, epochs), np.zeros(epochs)
    for epoch in range(epochs):
        _put(observations, epoch, obs)
        action = policy(copy.deepcopy(obs))
        following, rewards[epoch], *_ = env.step(action)
        _put(actions, epoch, action if _within(env.action_space, action) else _equivalent(env, obs, action))
        obs = following
    _put(observations, epochs, obs)
    ends = {"terminations": np.arange(epochs) == epochs - 1, "truncations": np.zeros(epochs, bool)}
    return dict(seed=seed, options={"day": day}, observations=observations, actions=actions, rewards=rewards, **ends)


def check_size(env: Any) -> None:
    """Refuse episodes that are too large, before any is played."""
    size = (env.scenario.epochs + 1) * (_bytes(env.observation_space) + _bytes(env.action_space))
    if size > MOST_BYTES:
        raise RideHailError(
            f"One day would take {size / 1e9:,.1f} GB of memory, and the limit is {MOST_BYTES / 1e9:g}. "
            "Record fewer hours, or on streets a smaller fleet."
        )


def _bytes(space: Any) -> int:
    if isinstance(space, spaces.Dict):
        return sum(map(_bytes, space.values()))
    return int(np.prod(space.shape) * space.dtype.itemsize)


def _put(arrays: Any, row: int, value: Any) -> None:
    if isinstance(arrays, dict):
        for name, array in arrays.items():
            array[row] = value[name]
    else:
        arrays[row] = value


def _within(space: Any, action: Any) -> bool:
    if isinstance(space, spaces.Dict):
        return isinstance(action, Mapping) and all(_within(part, action.get(name)) for name, part in space.items())
    return isinstance(action, np.ndarray) and action in space


def _equivalent(env: Any, obs: Observation, action: Any) -> Any:
    """The member of the action space that does what a looser action, which the env has accepted, did."""
    if not isinstance(env.rules, StreetRules):
        served, moved = decision(env.city, obs, action)
        return action_for(obs, served, moved if env.rules.reposition else None)
    dispatch, pairs = env.dispatch(obs), np.reshape(action["assign"], (-1, 2))
    dispatch.accept(*pairs[(pairs >= 0).all(axis=1) & (pairs[:, 0] < obs["count"])].T)
    dispatch.move[:] = action.get("move", -1)
    return dispatch.action()
