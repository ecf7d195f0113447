"""The entry points of RideHailValues-v1 and the tasks' ids, which choose between zones and streets."""

from typing import Any

import gymnasium
from gymnasium.vector import VectorEnv

from ridehail_env.learning.raw_env import named_world
from ridehail_env.learning.streets.env import RideHailStreetValuesEnv
from ridehail_env.learning.streets.vector_env import RideHailStreetValuesVectorEnv
from ridehail_env.learning.zones.env import RideHailValuesEnvV1
from ridehail_env.learning.zones.vector_env import RideHailValuesVectorEnv


def values_env(*, streets: bool | None = None, **options: Any) -> gymnasium.Env[Any, Any]:
    """The single env of the world that `streets`, the rules or the task name."""
    if named_world(streets, options) == "streets":
        return RideHailStreetValuesEnv(**options)
    return RideHailValuesEnvV1(**options)


values_env.metadata = RideHailValuesEnvV1.metadata  # type: ignore[attr-defined]  # Gymnasium reads the render modes.


def values_envs(*, streets: bool | None = None, **options: Any) -> VectorEnv[Any, Any, Any]:
    """The vector env of the world that `streets`, the rules or the task name."""
    if named_world(streets, options) == "streets":
        return RideHailStreetValuesVectorEnv(**options)
    return RideHailValuesVectorEnv(**options)
