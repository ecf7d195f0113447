"""The one loop that plays a day."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import gymnasium


class Step(NamedTuple):
    """One decision and what came of it."""

    observation: Any
    action: Any
    reward: float
    next_observation: Any
    terminated: bool
    truncated: bool
    info: dict[str, Any]


def steps(env: gymnasium.Env[Any, Any], act: Callable[[Any], Any], observation: Any) -> Iterator[Step]:
    """Play from `observation`, which `env.reset` gave, until the episode ends."""
    over = False
    while not over:
        action = act(observation)
        following, reward, terminated, truncated, info = env.step(action)
        yield Step(observation, action, float(reward), following, terminated, truncated, info)
        observation = following
        over = terminated or truncated


def play_day(env: gymnasium.Env[Any, Any], act: Callable[[Any], Any], day: str, seed: int | None = None) -> float:
    """Play one day, and return its total reward. Reset the agent first."""
    observation, _ = env.reset(seed=seed, options={"day": day})
    total = 0.0
    for step in steps(env, act, observation):
        total += step.reward
    return total
