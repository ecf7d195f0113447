"""One day, played and kept as the arrays of an episode."""

import copy
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import create_empty_array

from ridehail_agents.common.actions import action_for
from ridehail_agents.evaluation.recording.nearest_values import decision
from ridehail_env import Observation, RideHailError, StreetRules
from ridehail_env.play import steps

Policy = Callable[[Any], Any]  # from an observation to an action
MOST_BYTES = 2e9  # of an episode, which Minari holds in memory whole


def day_length(env: Any, day: str) -> int:
    """The steps of a day. On streets there may be one more than it has epochs, for the last epoch's requests."""
    env.reset(options={"day": day})
    return int(env.simulator.epochs)


def play_episode(env: Any, policy: Policy, day: str, seed: int, length: int) -> dict[str, Any]:
    """Play a day of `length` steps, and return the fields of Minari's `EpisodeBuffer`.

    Every stored action is in the action space. The policy is handed copies, so it cannot change what is stored.
    """
    observations: Any = create_empty_array(env.observation_space, length + 1)
    actions = create_empty_array(env.action_space, length)
    rewards = np.zeros(length)
    terminations = np.zeros(length, bool)
    truncations = np.zeros(length, bool)

    first, _ = env.reset(seed=seed, options={"day": day})
    _put(observations, 0, first)
    for row, step in enumerate(steps(env, lambda obs: policy(copy.deepcopy(obs)), first)):
        action = step.action
        if not _within(env.action_space, action):
            action = _equivalent(env, step.observation, action)
        _put(actions, row, action)
        _put(observations, row + 1, step.next_observation)
        rewards[row] = step.reward
        terminations[row] = step.terminated
        truncations[row] = step.truncated
    return {
        "seed": seed,
        "options": {"day": day},
        "observations": observations,
        "actions": actions,
        "rewards": rewards,
        "terminations": terminations,
        "truncations": truncations,
    }


def check_size(env: Any, length: int) -> None:
    """Refuse episodes that are too large, before any is played."""
    size = (length + 1) * (_bytes(env.observation_space) + _bytes(env.action_space))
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
    """The env also accepts some actions outside its action space. This is the one inside that has the same effect."""
    if not isinstance(env.rules, StreetRules):
        served, moved = decision(env.city, obs, action)
        return action_for(obs, served, moved if env.rules.reposition else None)
    pairs = np.reshape(action["assign"], (-1, 2))
    is_real = (pairs >= 0).all(axis=1) & (pairs[:, 0] < obs["count"])  # The others are padding.
    dispatch = env.dispatch(obs)
    dispatch.accept(*pairs[is_real].T)
    dispatch.move[:] = action.get("move", -1)
    return dispatch.action()
