"""The entry points of RideHailValues-v1, which choose between zones and streets."""

from typing import Any

import gymnasium
from gymnasium.vector import VectorEnv

from ridehail_env import tasks
from ridehail_env.learning.streets.env import RideHailStreetValuesEnv, RideHailStreetValuesVectorEnv
from ridehail_env.learning.zones.env import RideHailValuesEnvV1
from ridehail_env.learning.zones.vector_env import RideHailValuesVectorEnv
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.rules import refuse_street_options


def values_env(*, streets: bool | None = None, **options: Any) -> gymnasium.Env[Any, Any]:
    """The single env of the world that `streets` or the task names."""
    return (RideHailStreetValuesEnv if on_streets(streets, options) else RideHailValuesEnvV1)(**options)


values_env.metadata = RideHailValuesEnvV1.metadata  # type: ignore[attr-defined]  # Gymnasium reads the render modes.


def values_envs(*, streets: bool | None = None, **options: Any) -> VectorEnv[Any, Any, Any]:
    """The vector env of the world that `streets` or the task names."""
    return (RideHailStreetValuesVectorEnv if on_streets(streets, options) else RideHailValuesVectorEnv)(**options)


def on_streets(streets: bool | None, options: dict[str, Any]) -> bool:
    """Whether single vehicles are meant. If not, their options are refused."""
    if streets not in (None, True, False):
        raise RideHailError(f"streets must be True or False, not {streets!r:.60}.")
    if streets is None and options.get("task") is not None:
        streets = tasks.task(options["task"]).streets
    if not streets:
        refuse_street_options(options)
        if "hold" in options:
            raise RideHailError("hold applies to single vehicles only. Add --streets, or streets=True.")
    return bool(streets)
