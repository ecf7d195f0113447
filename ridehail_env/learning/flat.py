"""Single vectors in place of dicts, for libraries that need them."""

import math
from functools import partial
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces


def flat_action_space(space: spaces.Space[Any]) -> spaces.Space[Any]:
    """The parts of a dict of boxes, joined in the order of their names. Any other space stays as it is."""
    return spaces.flatten_space(space) if isinstance(space, spaces.Dict) else space


def in_parts(space: spaces.Space[Any], action: Any) -> Any:
    """The dict of `space` for a vector of `flat_action_space`, or for a batch of them. All else stays as it is."""
    if not isinstance(space, spaces.Dict) or np.shape(action)[-1:] != (spaces.flatdim(space),):
        return action
    action = np.asarray(action)
    parts = {}
    first = 0
    for name, part in space.items():
        shape = part.shape or ()
        last = first + math.prod(shape)
        parts[name] = action[..., first:last].reshape(action.shape[:-1] + shape)
        first = last
    return parts


def flattened(env: gymnasium.Env[Any, Any]) -> gymnasium.Env[Any, Any]:
    """The env with one float32 vector as its observation, and one as its action."""
    joined: Any = spaces.flatten_space(env.observation_space)
    seen = spaces.Box(joined.low.astype(np.float32), joined.high.astype(np.float32))
    env = gymnasium.wrappers.TransformObservation(env, partial(_joined, env.observation_space), seen)
    actions = env.action_space
    return gymnasium.wrappers.TransformAction(env, partial(in_parts, actions), flat_action_space(actions))


def _joined(space: spaces.Space[Any], obs: Any) -> Any:
    return np.asarray(spaces.flatten(space, obs), np.float32)
