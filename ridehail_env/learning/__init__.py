"""The simulator as learners want it: flat float32 vectors, for one agent or for one agent in each zone."""

from typing import TYPE_CHECKING, Any

from ridehail_env.errors import import_extra
from ridehail_env.learning.env import RideHailValuesEnv

if TYPE_CHECKING:
    from ridehail_env.files import PathLike
    from ridehail_env.learning.parallel import ZoneAgents
    from ridehail_env.scenario import Scenario

__all__ = ["RideHailValuesEnv", "parallel_env"]


def parallel_env(scenario: "Scenario | PathLike | None" = None, *args: Any, **options: Any) -> "ZoneAgents":
    """A PettingZoo env with an agent in each active zone. It takes `shared_reward` and `RideHailEnv`'s options."""
    import_extra("pettingzoo", "rl", "The multi-agent environment")
    from ridehail_env.learning.parallel import ZoneAgents

    return ZoneAgents(scenario, *args, **options)
