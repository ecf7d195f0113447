"""One day, played and kept as the arrays of an episode."""

import copy
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import create_empty_array

from ridehail_agents.common.actions import action_for
from ridehail_agents.evaluation.recording.nearest_values import decision
from ridehail_env import Observation, RideHailError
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
        _put(actions, row, in_action_space(env, step.observation, step.action))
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


def in_action_space(env: Any, obs: Observation, action: Any) -> Any:
    """The env also accepts some actions outside its action space. This is the one inside that has the same effect."""
    if _within(env.action_space, action):
        return action
    if env.rules.world == "zones":
        served, moved = decision(env.city, obs, action)
        return action_for(obs, served, moved if env.rules.reposition else None)
    parts = {}
    for name, space in env.action_space.items():
        parts[name] = np.full(space.shape, 1 if name == "surge" else -1, space.dtype)  # These change nothing.
        if name == "assign":
            _put_rows(parts[name], _real_pairs(env, obs, action.get(name, ()), len(parts[name])))
        elif name == "routes":
            rows = np.reshape(action.get(name, ()), (-1, space.shape[1]))
            parts[name][:, 1:] = 0
            _put_rows(parts[name], rows[rows[:, 0] != -1])
        elif name in action:
            parts[name][:] = action[name]
    return parts


def _real_pairs(env: Any, obs: Observation, given: Any, room: int) -> Any:
    """The pairs without their padding. If they are more than there is room for, only those that find a place."""
    pairs = np.reshape(given, (-1, 2)).astype(np.int64)
    pairs = pairs[(pairs >= 0).all(axis=1) & (pairs[:, 0] < obs["count"])]
    if len(pairs) <= room:
        return pairs
    dispatch = env.dispatch(obs)
    slots = dispatch.accept(*pairs.T)
    return np.column_stack([slots, dispatch.vehicle_of[slots]])


def _put_rows(padded: Any, rows: Any) -> None:
    padded[: len(rows)] = rows
