"""The simulator as learners want it: flat float32 vectors, for one agent or for one agent in each zone."""

from typing import TYPE_CHECKING, Any

from ridehail_env.learning.values_env import RideHailValuesEnv
from ridehail_env.plumbing.aliases import keep_old_paths
from ridehail_env.plumbing.errors import import_extra

if TYPE_CHECKING:
    from ridehail_env.learning.parallel import ZoneAgents
    from ridehail_env.plumbing.files import PathLike
    from ridehail_env.scenario import Scenario

__all__ = ["RideHailValuesEnv", "parallel_env"]
keep_old_paths(__name__)


def parallel_env(scenario: "Scenario | PathLike | None" = None, *args: Any, **options: Any) -> "ZoneAgents":
    """A PettingZoo env with an agent in each active zone. It takes `shared_reward` and `RideHailEnv`'s options."""
    import_extra("pettingzoo", "rl", "The multi-agent environment")
    from ridehail_env.learning.parallel import ZoneAgents

    return ZoneAgents(scenario, *args, **options)
