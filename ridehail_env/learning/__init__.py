"""The simulators as learners want them: float32 observations and actions of a fixed shape.

What both worlds share is on top. `zones/`, `streets/` and `v0/` each have an `env.py`, the `view.py` that translates
between the simulator and the learner, its `features.py`, and the `demand.py` that it reads from the history days.
"""

from typing import TYPE_CHECKING, Any

from ridehail_env.learning.raw_env import named_world
from ridehail_env.learning.streets.env import RideHailStreetValuesEnv
from ridehail_env.learning.streets.offers.env import RideHailOffersEnv
from ridehail_env.learning.streets.offers.vector_env import RideHailOffersVectorEnv
from ridehail_env.learning.streets.vehicles.vector_env import RideHailVehiclesVectorEnv
from ridehail_env.learning.v0.env import RideHailValuesEnv
from ridehail_env.learning.zones.env import RideHailValuesEnvV1
from ridehail_env.learning.zones.vector_env import RideHailValuesVectorEnv
from ridehail_env.plumbing.aliases import keep_old_paths
from ridehail_env.plumbing.errors import import_extra

if TYPE_CHECKING:
    from gymnasium.vector import VectorEnv

    from ridehail_env.learning.sb3_envs import SB3Envs
    from ridehail_env.learning.streets.vehicles.parallel import VehicleAgents
    from ridehail_env.learning.zones.parallel import ZoneAgents
    from ridehail_env.plumbing.files import PathLike
    from ridehail_env.scenario import Scenario

__all__ = [
    "RideHailOffersEnv",
    "RideHailOffersVectorEnv",
    "RideHailStreetValuesEnv",
    "RideHailValuesEnv",
    "RideHailValuesEnvV1",
    "RideHailValuesVectorEnv",
    "RideHailVehiclesVectorEnv",
    "for_sb3",
    "parallel_env",
]
keep_old_paths(__name__)


def parallel_env(
    scenario: "Scenario | PathLike | None" = None, *args: Any, **options: Any
) -> "ZoneAgents | VehicleAgents":
    """A PettingZoo env with an agent in each active zone, or on streets with an agent for each vehicle.

    It takes `shared_reward`, and the options of `RideHailValuesEnv` or of `RideHailVehiclesVectorEnv`.
    It plays on streets with `streets=True`, with `StreetRules`, or with a task on streets.
    """
    import_extra("pettingzoo", "rl", "The multi-agent environment")
    if named_world(options.pop("streets", None), options) == "streets":
        from ridehail_env.learning.streets.vehicles.parallel import VehicleAgents

        return VehicleAgents(scenario, *args, **options)
    from ridehail_env.learning.zones.parallel import ZoneAgents

    return ZoneAgents(scenario, *args, **options)


def for_sb3(envs: "VectorEnv[Any, Any, Any]") -> "SB3Envs":
    """One of our Gymnasium vector envs as a `VecEnv` of Stable-Baselines3."""
    import_extra("stable_baselines3", "rl", "A VecEnv")
    from ridehail_env.learning.sb3_envs import SB3Envs

    return SB3Envs(envs)
